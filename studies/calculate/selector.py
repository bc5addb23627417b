"""Start level, confirmation and pole selection."""

import numpy as np

from ...golden.frontend.fronts import largest_level_kv
from ...golden.protection.selector.element import (
    LONGEST_CONFIRM_US,
    LONGEST_FIRST_US,
    LONGEST_WINDOW_US,
)
from ...grid.line import Line
from . import first_wave_margins as margins
from . import tolerances
from .first_wave import first_wave_design
from .increments import best_span
from .reference import highest_ohm
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def _arrested_us(line: Line, level_pu: float) -> float:
    """How long the largest stroke keeps the far arrester conducting beside the reactor."""
    far = line.sections[-1]
    if far.kind != "overhead":
        return 0.0
    clamp_pu = tolerances.VOLTAGE_PU[0] + level_pu
    behind_mh = tolerances.REACTOR[1] * line.reactors_mh[1] + line.converter.inductance_mh
    per_us = (far.wave(0)[0] + far.wave(1)[0]) / 2 / max(behind_mh, 1e-3) * 1e-3
    time_us = np.arange(float(LONGEST_CONFIRM_US))
    open_pu = 2 * tolerances.STROKE_PU * 0.5 ** (time_us / tolerances.STROKE_TAIL_US)
    return float(np.count_nonzero(open_pu > clamp_pu * (1 + per_us * time_us)))


def calculate(study: LineStudy) -> Calculation:
    design, sample_us = first_wave_design(study), study.config.sample_s * 1e6
    largest_kv = largest_level_kv(study.settings, study.config)
    stroke = f"a stroke with a tail of {tolerances.STROKE_TAIL_US:g} us"
    if design.lasting_strokes:
        confirm = f"{stroke} can outlast it on this line, so every threshold lies above that stroke"
    elif design.long_tails:
        confirm = f"{stroke} holds it up for at most {design.stroke_pushes * sample_us:.0f} us"
    else:
        confirm = "no lightning reaches this line"
    line = study.line
    arrester_pu = line.arresters.level_pu if line.arresters else tolerances.ARRESTER_PU
    arrester_kv = margins.ARRESTER_FACTOR * arrester_pu * line.pole_voltage_kv
    arrested_us = _arrested_us(line, arrester_pu)
    outlast_us = max(design.confirm * sample_us, design.stroke_pushes * sample_us + arrested_us)
    first_us = (design.front + best_span(study)) * sample_us
    return Calculation(
        {
            "start_kv": min(design.start_kv, largest_kv),
            "strong_kv": min(design.strong_kv, largest_kv),
            "earth_floor_kv": min(design.floor_kv, largest_kv),
            "confirm_us": min(design.confirm * sample_us, LONGEST_CONFIRM_US),
            "pole_wait_us": min(design.pole_wait * sample_us, LONGEST_WINDOW_US),
            "window_us": min(design.window * sample_us, LONGEST_WINDOW_US),
            "long_tails": design.long_tails,
            "two_pole_kv": min(design.large_kv, 4 * largest_kv),
            "outlast_us": min(outlast_us, LONGEST_CONFIRM_US) * design.long_tails,
            "arrester_kv": min(arrester_kv, 0.99 * study.settings.base("kV")) * design.long_tails,
            "first_us": min(first_us, LONGEST_FIRST_US),
        },
        {
            "start_kv": f"{design.start_kv / design.noise_kv:.0f} x the noise; the weakest "
            f"{highest_ohm(study.line):g} ohm fault gives {design.weakest_kv:.3g} kV",
            "strong_kv": f"{margins.STRONG_OF_SOLID:g} x a far solid fault, and at least "
            f"{margins.STRONG_OF_EXTERNAL:g} x any external front",
            "earth_floor_kv": f"{margins.START_SIGMAS:g} x the noise, and at least "
            f"{margins.FLOOR_OF_START:g} x the start level",
            "confirm_us": confirm,
            "first_us": "the rise of the slowest front, and the span of the increments",
            "pole_wait_us": f"{margins.WAIT_FACTOR:g} x the time that the 0-mode of a far fault "
            "takes to show, on the worst line",
            "two_pole_kv": f"at least {margins.TWO_POLE_FACTOR:g} x the largest fault on one pole"
            if design.large_kv
            else "the 0-mode is never late on this line",
            "outlast_us": f"the far arrester holds a stroke level for {arrested_us:.0f} us more"
            if design.long_tails
            else "",
        },
    )
