"""Fault location's scale, thresholds and wave speed."""

from itertools import pairwise

import numpy as np

from ...golden.comms.link import longest_fibre_s
from ...golden.frontend.wavelet import IdealWavelet, span_samples
from ...golden.terminal.location import LEVELS
from ...golden.terminal.location_sections import CABLES
from ...grid.events import Fault
from ...grid.line import Line
from .pilot import detail_noise, weak_faults
from .study import Calculation, LineStudy

__all__ = ["calculate"]

# At the finest scale the anti-alias filter's overshoot looks like an echo.
_FINEST = 2
_SIGMAS = 6.0
_WANTED_SIGMAS = 12.0
_AFTER_S = 1.5e-3
# What a cable's losses, which delay a front's maximum, can put a result out by.
_LOSSES_KM = 1.0
# A cable whose L and C are both 15 % low is 18 % faster than filed.
_CABLE_SPEED_ERROR = 0.18
_LENGTH_ERROR = 0.02


def calculate(study: LineStudy) -> Calculation:
    """The finest scale at which the weakest fault's front stands clear of the noise."""
    line, full_kv = study.line, study.settings.base("kV")
    # A link too slow to be alive needs no compensation.
    delay_s = min(line.fibre_delay_s, longest_fibre_s(study.config.sample_rate_hz))
    values = {"length_km": line.length_km, "link_delay_ms": delay_s * 1e3}
    highest_kv = study.config.format("location.detail").high * _step_kv(study)
    if line.kind == "lumped":
        unreachable = {"front_kv": min(highest_kv, 2 * full_kv) * 0.99, "single_ended": False}
        return Calculation(
            values | unreachable, {"front_kv": "a lumped line has no fronts to time"}
        )

    middle, *_, far = faults = weak_faults(study)
    level, weakest_kv, sigma_kv = _finest_clear(study, faults, _FINEST)
    if len(line.sections) > 1:
        values |= _sections(line, 2**level * study.config.sample_s)
    else:
        values["speed_km_per_ms"] = _speed(study, far, level)
    least_kv = max(_SIGMAS * sigma_kv, 4 * _step_kv(study))
    return Calculation(
        values
        | {
            "scale": f"2^{level}",
            "front_kv": min(max(least_kv, weakest_kv / 3), 0.99 * highest_kv),
            "echo_kv": min(least_kv, 0.99 * highest_kv),
            "single_ended": min(line.reactors_mh) > 0 and len(line.sections) == 1,
        },
        {
            "link_delay_ms": "measure it on the installed fibre",
            "scale": f"the rms noise there is {sigma_kv:.3g} kV",
            "front_kv": f"the weakest {middle.ohm:g} ohm fault gives {weakest_kv:.3g} kV",
            "single_ended": "it needs the reactors' echoes, and no joint's",
            "margin_km": "on a mixed line, for cables up to 18 % faster and a length 2 % out",
        },
    )


def _speed(study: LineStudy, weak: Fault, level: int) -> float:
    """Losses delay a front's maximum by more than in proportion to its run. Across two places that
    mirror each other, the difference is still in proportion, and that is what is measured.
    """
    line = study.line
    near_km, far_km = 0.15 * line.length_km, 0.85 * line.length_km
    near_s, far_s = (
        _maximum(study, Fault("line", km, "P", weak.ohm, weak.time_s), level)[1]
        for km in (near_km, far_km)
    )
    speed = min((far_km - near_km) / (far_s - near_s) * 1e-3, 300.0) if far_s > near_s else 0
    too_short = not 0.9 < speed / line.speed1_km_per_ms < 1.1
    return line.speed1_km_per_ms if too_short else speed


def _sections(line: Line, scale_s: float) -> dict[str, float]:
    """The overhead speed, each cable, and a margin for their errors.

    If the relay holds fewer cables than the line has, the closest count as one, with what lies
    between them.
    """

    def run_ms(start_km: float, stop_km: float) -> float:
        return (line.travel_s(stop_km) - line.travel_s(start_km)) * 1e3

    cables = list(line.cable_spans_km)
    cable_km, cable_ms = sum(b - a for a, b in cables), sum(run_ms(*each) for each in cables)
    while len(cables) > CABLES:
        gaps_km = [after[0] - before[1] for before, after in pairwise(cables)]
        k = gaps_km.index(min(gaps_km))
        cables[k : k + 2] = [(cables[k][0], cables[k + 1][1])]
    speeds = [(stop - start) / run_ms(start, stop) for start, stop in cables]
    speed = max(speeds, default=0.0)
    if any(section.kind != "cable" for section in line.sections):
        speed = max(speed, (line.length_km - cable_km) / (line.travel1_s * 1e3 - cable_ms))
    # Noise moves each end's maximum by up to half the scale.
    # A result moves by half of any error in time.
    doubt_ms = (
        _CABLE_SPEED_ERROR * cable_ms + (_LENGTH_ERROR * line.travel1_s + scale_s) * 1e3
    ) / 2
    values = {"speed_km_per_ms": speed, "margin_km": _LOSSES_KM + doubt_ms * speed}
    for number, ((start, stop), own) in enumerate(zip(cables, speeds, strict=True), 1):
        cable = {"from_km": start, "to_km": stop, "speed_ratio": own / speed}
        values |= {f"cable{number}_{key}": value for key, value in cable.items()}
    return values


def _finest_clear(study: LineStudy, faults: list[Fault], level: int) -> tuple[int, float, float]:
    """The scale, from `level` up; the weakest front there; and the noise."""
    sigma_kv = study.wave_noise_kv(1) * detail_noise(level)
    weakest_kv = min(_maximum(study, fault, level)[0] for fault in faults)
    if weakest_kv < _WANTED_SIGMAS * sigma_kv and level < LEVELS:
        return _finest_clear(study, faults, level + 1)
    return level, weakest_kv, sigma_kv


def _step_kv(study: LineStudy) -> float:
    return study.config.format("location.detail").step * study.settings.base("kV")


def _maximum(study: LineStudy, fault: Fault, level: int) -> tuple[float, float]:
    """The height and the time of the first modulus maximum at end A."""
    signals = study.signals(study.terminal(fault, _AFTER_S))
    lead = span_samples(level)
    wave_kv = np.concatenate((np.full(lead, signals["b1"][0]), signals["b1"]))
    fall_kv = -IdealWavelet(level).step(wave_kv, (level,))[level].detail[lead:]
    turns = (fall_kv[:-1] > fall_kv.max() / 4) & (fall_kv[1:] < fall_kv[:-1])
    at = max(1, int(turns.argmax()))
    rise, fall = fall_kv[at] - fall_kv[at - 1], fall_kv[at] - fall_kv[at + 1]
    vertex = (rise - fall) / (2 * (rise + fall)) if rise + fall > 0 else 0.0
    return float(fall_kv[at]), float(signals["time_s"][at] + vertex * study.config.sample_s)
