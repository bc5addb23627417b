"""The pilot's band and thresholds, set between the noise and the weakest fault on the line."""

import math

import numpy as np
from numpy.typing import NDArray

from ...golden.comms.link import longest_fibre_s
from ...golden.frontend.wavelet import IdealWavelet, Level, span_samples
from ...golden.protection.pilot.element import HOLD_SHIFT
from ...golden.protection.pilot.settings import LONGEST_US, MEMORY_S, pace
from ...golden.relay import adc_inputs
from ...grid.events import Event, Fault, Lightning
from ...moved import moved_names
from .study import Calculation, LineStudy

__all__ = ["calculate", "detail_noise", "weak_faults"]
__getattr__ = moved_names(__name__)

# A start by noise only takes the element out of service for 25 ms, a few times an hour.
_START_SIGMAS = 5.5
_FRONT_SIGMAS = 8.0
_WANTED_SIGMAS = 15.0
_SURE_SIGMAS = 5.0
_STROKE_FACTOR = 1.25
# The coarsest scale must have filled by then.
_EVENT_S = 1.5e-3
_AFTER_S = 1.5e-3

Values = NDArray[np.float64]


def calculate(study: LineStudy) -> Calculation:
    """The finest band, from the paper's down, in which the weakest fault stands clear of noise."""
    if reason := _unsuitable(study):
        return Calculation(off=reason)
    line, own = study.line, pace(study.config)
    weak = [_Waves(study, fault) for fault in weak_faults(study)]

    def noise_kv(mode: int, level: int) -> float:
        return study.wave_noise_kv(mode) / math.sqrt(own.group) * detail_noise(level)

    levels = range(max(1, own.levels - 2), own.levels + 1)
    weakest = {level: min(each.front_kv(level) for each in weak) for level in levels}
    clear = (each for each in levels if weakest[each] >= _WANTED_SIGMAS * noise_kv(1, each))
    level = next(clear, own.levels)
    weakest_kv, sigma_kv, sigma0_kv = weakest[level], noise_kv(1, level), noise_kv(0, own.levels)
    start_kv = max(_START_SIGMAS * sigma_kv, weakest_kv / 4)
    front_kv = max(_FRONT_SIGMAS * sigma_kv, weakest_kv / 2)

    hold_s, stroke_s = _hold_s(study, level, start_kv)
    if hold_s > LONGEST_US * 1e-6:
        return Calculation(off="at this noise and sample rate, lightning lasts as long as a fault")
    # The 0-mode comes late, and its scale takes 2**levels steps to reach its maximum.
    earth_s = 1.25 * 2**own.levels / own.rate_hz + 2 * max(0, line.travel0_s - line.travel1_s)
    window_s = min(max(hold_s, earth_s), LONGEST_US * 1e-6)
    earths_kv = [each.earth_kv(level, own.steps(window_s)) for each in weak]
    earth_kv = max(_START_SIGMAS * sigma0_kv, min(earths_kv) / 4)
    ratio = min(kv / each.front_kv(level) for kv, each in zip(earths_kv, weak, strict=True))
    both_kv = max(front_kv, (earth_kv + _SURE_SIGMAS * sigma0_kv) / ratio * 1.25)

    ohm = weak_faults(study)[0].ohm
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
        },
        {
            "station": "set this to 1 at the other end, or the link reports itself looped back",
            "band_khz": f"scale 2^{level}, where the rms noise is {sigma_kv:.3g} kV",
            "start_kv": f"{start_kv / front_kv:.2f} of front_kv, so the end that an external fault "
            "is behind always sees it",
            "front_kv": f"the weakest {ohm:g} ohm fault gives {weakest_kv:.3g} kV{reach}",
            "earth_kv": f"that fault gives {min(earths_kv):.3g} kV, noise {sigma0_kv:.3g} kV rms",
            "both_kv": f"an earth fault of this height has a 0-mode of {ratio * both_kv:.3g} kV",
            "hold_us": f"{lightning}; a wave crosses the line in {line.travel1_s * 1e6:.0f} us",
        },
    )


def weak_faults(study: LineStudy) -> list[Fault]:
    """The highest resistance to be covered, far away: with and without the far reactor's echo."""
    line = study.line
    ohm = 500.0 if line.kind == "overhead" else 100.0 if line.reactor_mh else 25.0
    return [Fault("line", at * line.length_km, "P", ohm, _EVENT_S) for at in (0.5, 0.8, 0.9, 0.99)]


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
    if 2 * line.travel1_s > MEMORY_S - LONGEST_US * 1e-6:
        return f"a wave's round trip outlasts the element's memory of {MEMORY_S * 1e3:g} ms"
    return None


def _hold_s(study: LineStudy, level: int, start_kv: float) -> tuple[float, float]:
    """The hold time, and the longest that a stroke of lightning keeps the wave down."""
    line, own = study.line, pace(study.config)
    smear_s = 2**level / own.rate_hz
    if line.kind != "overhead":
        # Until a solid fault's second wave undoes its first, at the end that is further from it.
        return min(0.85 * line.travel1_s + smear_s / 2, 500e-6 + smear_s), 0.0
    # The far reactor's echo gives a second pulse. The worst one comes just as the first ends.
    lags_s = np.linspace(0.5, 2.5, 7) * (50e-6 + smear_s)
    beyond_km = np.minimum(lags_s / 2 / line.travel1_s, 0.99) * line.length_km
    peak_ka = -8 * line.pole_voltage_kv / (line.z0_ohm + line.z1_ohm)  # twice the pole voltage
    strokes = (
        Lightning("line", line.length_km - km, "P", peak_ka, _EVENT_S, front_us=2.6)
        for km in beyond_km
    )
    stroke_s = max(_Waves(study, each).down(level, start_kv) for each in strokes) / own.rate_hz
    return _STROKE_FACTOR * stroke_s, stroke_s


class _Waves:
    """One event's incoming waves at end A, as the element sees them, clipping included."""

    def __init__(self, study: LineStudy, event: Event) -> None:
        own = pace(study.config)
        codes = study.chain.measure(study.terminal(event, _AFTER_S), quantise=False).codes
        signals = study.extend(adc_inputs(codes), ("calibration", "modes", "waves"))

        def transform(name: str) -> dict[int, Level]:
            values = signals[name][len(codes) % own.group :].reshape(-1, own.group).mean(axis=1)
            steady = np.full(span_samples(own.levels), values[0])
            every = tuple(range(1, own.levels + 1))
            return IdealWavelet(own.levels).step(np.concatenate((steady, values)), every)

        self._incoming, self._earth = transform("b1"), transform("b0")
        self._earth_level = own.levels

    def front_kv(self, level: int) -> float:
        """The first modulus maximum."""
        fall_kv = -self._incoming[level].detail
        return float(fall_kv[self._start(level, fall_kv.max() / 4) :][: 2**level].max())

    def earth_kv(self, level: int, steps: int) -> float:
        """The 0-mode's modulus maximum within `steps` of the earliest start."""
        start = self._start(level, self.front_kv(level) / 8)
        return float(-self._earth[self._earth_level].detail[start : start + steps].min())

    def down(self, level: int, start_kv: float) -> int:
        """The steps from the start until the wave first comes back up."""
        now, before, detail = self._incoming[level]
        start = self._start(level, min(start_kv, self.front_kv(level) / 4))
        least_kv = np.maximum.accumulate(np.abs(detail[start:])) / 2**HOLD_SHIFT
        return int(np.append(before[start] - now[start:] < least_kv, True).argmax())

    def _start(self, level: int, start_kv: float) -> int:
        return int((self._incoming[level].detail < -start_kv).argmax())
