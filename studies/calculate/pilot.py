"""The pilot's band and thresholds, set between the noise and the weakest fault on the line.

Both ends must judge in one band, and the end that has a fault behind it must start before the
other gives a verdict. So each end's calculation looks at the other's too.
"""

import math
from itertools import pairwise

import numpy as np

from ...golden.comms.link import longest_fibre_s
from ...golden.frontend.wavelet import IdealWavelet, span_samples
from ...golden.protection.pilot.element import EARTH_SHIFT
from ...golden.protection.pilot.settings import LONGEST_US, MEMORY_S, pace
from ...grid.events import Fault
from ...moved import moved_names  # pyright: ignore[reportMissingImports]  # it is in package/
from . import tolerances
from .pilot_waves import EVENT_S, Waves, safe_levels, strokes, strokes_over_wet_earth
from .study import Calculation, LineStudy

__all__ = ["calculate", "detail_noise", "weak_faults"]
__getattr__ = moved_names(__name__)

_START_SIGMAS = 5.5
"""A start by noise only takes the element out of service for 25 ms, a few times an hour."""
_FRONT_SIGMAS = 8.0
_WANTED_SIGMAS = 15.0
"""A band is good enough if the weakest fault stands this far above its noise."""
_SURE_SIGMAS = 5.0
_FRONT_SHARE = 0.5
"""Of the weakest front on the dullest line, which leaves room for the lowest running voltage."""
_START_SHARE = 0.5
"""Of the least wave that the other end judges, for gain errors and the growth of a slow wave."""
_EARTH_SHARE = 0.25
"""Of the weakest 0-mode, which a fault to a metallic return makes smaller still."""
_BOTH_MARGIN = 1.25
_STROKE_EARTH_SHARE = 0.5
"""A stroke that passes half of the hold has at least this much of a fault's 0-mode."""
_STROKE_MARGIN = 1.3
"""Over the longest modelled stroke. Echoes fall between the modelled ones, and the ADC's range
holds a stroke level for up to a fifth longer."""
_ARRESTED_GAPS = 1.3
"""A stroke that lasts until the next one comes passes any hold. Only the very worst may do so: on
towers those are the largest, at an arrester, but a cable draws out strokes of every size."""
_EARTH_RISEN = 0.8
"""The window ends once the latest 0-mode has this share of its height."""
_LARGEST_GAIN = 2.0
"""A wave at most doubles on its way from a cable into an overhead line."""


class _End:
    """The weakest faults as one end sees them on the dullest line, and its noise."""

    def __init__(self, study: LineStudy) -> None:
        self.study, built = study, tolerances.dullest(study.line)
        self.weak = [Waves(study, fault, built) for fault in weak_faults(study)]
        self.levels = safe_levels(study)

    def noise_kv(self, mode: int, level: int) -> float:
        group = pace(self.study.config).group
        return self.study.wave_noise_kv(mode) / math.sqrt(group) * detail_noise(level)

    def weakest_kv(self, level: int) -> float:
        return min(each.front_kv(level) for each in self.weak)

    def wanted_kv(self, level: int) -> float:
        """The front that this end would judge, were it alone."""
        return max(_FRONT_SIGMAS * self.noise_kv(1, level), _FRONT_SHARE * self.weakest_kv(level))

    def gain_to(self, other: "_End") -> float:
        """The most that a wave grows from here to there: it keeps its power at best."""
        return min(math.sqrt(other.study.line.z1_ohm / self.study.line.z1_ohm), _LARGEST_GAIN)


def calculate(study: LineStudy) -> Calculation:
    """The finest band, from the paper's down, that is secure and has the weakest fault clear."""
    if reason := _unsuitable(study):
        return Calculation(off=reason)
    own, here = pace(study.config), _End(study)
    ends = here, there = here, _far_end(here)
    levels = sorted(n for n in here.levels & there.levels if n >= own.levels - 2)
    if not levels:
        return _silent(
            "the transducers' skew, or a joint close to an end, makes a wave from behind look "
            "like one from the line"
        )

    def is_clear(level: int) -> bool:
        return all(end.weakest_kv(level) >= _WANTED_SIGMAS * end.noise_kv(1, level) for end in ends)

    level = next(filter(is_clear, levels), levels[-1])
    weakest_kv, sigma_kv = here.weakest_kv(level), here.noise_kv(1, level)
    heard_kv = _FRONT_SIGMAS * there.noise_kv(1, level) * there.gain_to(here)
    front_kv = max(here.wanted_kv(level), heard_kv)
    judged_kv = min(front_kv, there.wanted_kv(level) / here.gain_to(there))
    start_kv = max(_START_SIGMAS * sigma_kv, _START_SHARE * judged_kv)

    hold_s, stroke_s = _hold_s(study, level, start_kv)
    longest_s = 1e-6 * tolerances.STROKE_GAP_US * (1 if study.line.is_mixed else _ARRESTED_GAPS)
    vouches = stroke_s < longest_s
    if not vouches:
        if there is here or _hold_s(there.study, level, start_kv)[1] >= longest_s:
            return _silent("on this line, at this noise and rate, lightning lasts as a fault does")
        hold_s = 0.0
    earth_s = max(each.earth_steps(level, _EARTH_RISEN) for each in here.weak) / own.rate_hz
    window_s = min(max(hold_s, earth_s), LONGEST_US * 1e-6)
    earths_kv = [each.earth_kv(level, own.steps(window_s)) for each in here.weak]
    sigma0_kv = here.noise_kv(0, own.levels)
    earth_kv = max(_START_SIGMAS * sigma0_kv, _EARTH_SHARE * min(earths_kv))
    ratio = min(kv / each.front_kv(level) for kv, each in zip(earths_kv, here.weak, strict=True))
    ratio *= _STROKE_EARTH_SHARE if stroke_s else 1
    if ratio < _BOTH_MARGIN / 2**EARTH_SHIFT:
        return _silent("over rocky earth, a far fault's 0-mode is too weak to name its pole")
    both_kv = max(front_kv, _BOTH_MARGIN * (earth_kv + _SURE_SIGMAS * sigma0_kv) / ratio)

    crossing_us = study.line.travel1_s * 1e6
    reach = "" if weakest_kv > front_kv + 4 * sigma_kv else ", so noise shortens the reach"
    lightning = (
        f"lightning lasts {stroke_s * 1e6:.0f} us" if stroke_s else "no lightning on a cable"
    )
    return Calculation(
        {
            "band_khz": own.band_khz(level),
            "start_kv": start_kv,
            "front_kv": front_kv,
            "earth_kv": earth_kv,
            "both_kv": both_kv,
            "rise_us": 2**level / own.rate_hz * 1e6,
            "hold_us": hold_s * 1e6,
            "window_us": window_s * 1e6,
            "firm": bool(stroke_s),
            "vouches": vouches,
        },
        {
            "station": "set this to 1 at the other end, or the link reports itself looped back",
            "band_khz": f"scale 2^{level}, where the rms noise is {sigma_kv:.3g} kV",
            "start_kv": f"{start_kv / front_kv:.2f} of front_kv, so the end that an external fault "
            "is behind always sees it",
            "front_kv": f"the weakest fault on the dullest line gives {weakest_kv:.3g} kV{reach}",
            "earth_kv": f"that fault gives {min(earths_kv):.3g} kV, noise {sigma0_kv:.3g} kV rms",
            "both_kv": f"one pole's wave of this height has a 0-mode of {ratio * both_kv:.3g} kV",
            "hold_us": f"{lightning}; a wave crosses the line in {crossing_us:.0f} us",
            "window_us": f"over the rockiest earth the 0-mode takes {earth_s * 1e6:.0f} us",
        },
    )


def _silent(reason: str) -> Calculation:
    """With no rise time it gives no verdict, which the other end might otherwise act on."""
    return Calculation({"rise_us": 0.0}, off=reason)


def _far_end(here: _End) -> _End:
    """Only sections make the ends differ by more than the margins between them allow."""
    line = here.study.line.seen_from("b")
    if line.sections == here.study.line.sections:
        return here
    study = LineStudy(line, here.study.config)
    impedances = {"waves.z1_ohm": line.z1_ohm, "waves.z0_ohm": line.z0_ohm}
    scales = {
        "calibration.voltage_full_scale_kv": line.voltage_full_scale_kv,
        "calibration.current_full_scale_ka": line.current_full_scale_ka,
    }
    study.settings = here.study.settings.updated(impedances | scales)
    return _End(study)


def weak_faults(study: LineStudy) -> list[Fault]:
    """The highest resistance to be covered, far away: with and without the far reactor's echo."""
    line = study.line
    cable_ohm = 100.0 if line.reactor_mh else 25.0
    places_km = [share * line.length_km for share in (0.5, 0.8, 0.9, 0.99)]
    places_km += [(start + end) / 2 for start, end in pairwise(line.joints_km) if line.is_mixed]
    return [
        Fault("line", km, "P", cable_ohm if line.in_cable(km) else 500.0, EVENT_S)
        for km in places_km
    ]


def detail_noise(level: int) -> float:
    """The rms of a level's detail, for white noise of rms 1."""
    impulse = np.zeros(2 * span_samples(level))
    impulse[span_samples(level)] = 1
    return float(np.linalg.norm(IdealWavelet(level).step(impulse, (level,))[level].detail))


def _unsuitable(study: LineStudy) -> str | None:
    line, longest_s = study.line, longest_fibre_s(study.config.sample_rate_hz)
    if line.kind == "lumped":
        return "a lumped line has no travelling waves"
    if line.fibre_delay_s > longest_s:
        return (
            f"the link takes {line.fibre_delay_s * 1e3:.3g} ms, and frames that take over "
            f"{longest_s * 1e3:.3g} ms count as stale"
        )
    if 2 * tolerances.dullest(line).travel1_s > MEMORY_S - LONGEST_US * 1e-6:
        return f"a wave's round trip outlasts the element's memory of {MEMORY_S * 1e3:g} ms"
    return None


def _hold_s(study: LineStudy, level: int, start_kv: float) -> tuple[float, float]:
    """The hold time, and the longest that a stroke of lightning keeps the wave down."""
    line, own = study.line, pace(study.config)
    smear_s = 2**level / own.rate_hz
    steps = [each.down(level, start_kv) for each in strokes(study)]
    if not steps:
        # Until a solid fault's second wave undoes its first, at the end that is further from it.
        soonest_s = line.travel1_s * tolerances.LENGTH[0] * tolerances.INDUCTANCE[0]
        return min(soonest_s + smear_s / 2, 500e-6 + smear_s), 0.0
    stroke_s = (max(steps) + 1) / own.rate_hz
    if not line.is_mixed:
        steps += [each.down(level, start_kv) for each in strokes_over_wet_earth(study)]
    return min(_STROKE_MARGIN * (max(steps) + 1) / own.rate_hz, LONGEST_US * 1e-6), stroke_s
