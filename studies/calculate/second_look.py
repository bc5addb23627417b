"""The settings of the steepness element's second look, from strokes on the dullest line."""

import numpy as np

from ...golden.protection.steepness import (
    ECHO_SHIFT,
    LONGEST_DELAY_US,
    LONGEST_ROUND_TRIP_MS,
    NEAR_RANGE,
)
from . import first_wave_margins as margins
from . import tolerances
from .first_wave import first_wave_design
from .first_wave_batch import Waves, first_ages
from .reference import highest_ohm, line_faults, views
from .study import NOISE_SIGMAS, Calculation, LineStudy
from .worst_cases import worst_cases

_LARGEST_SHARE = 0.99


def second_look(study: LineStudy) -> Calculation:
    """No values, and a note of why, on a line that needs or allows none."""
    line, design, sample_s = study.line, first_wave_design(study), study.config.sample_s
    until_s = margins.ROUND_TRIP_SHARE * 2 * line.travel1_s
    if not design.long_tails:
        return _off("no lightning reaches this line")
    if line.is_mixed or not min(line.reactors_mh):
        return _off("it needs an overhead line from reactor to reactor")
    if not design.window * sample_s < until_s < LONGEST_ROUND_TRIP_MS * 1e-3:
        return _off("a wave's round trip is too short or too long for it")

    # A fault whose echo comes later than this has lain level long enough for the selector.
    far = Waves(views(study, line_faults(line, "P", highest_ohm(line), (0.99,))), design.span)
    far = far.windows(min(design.start_kv, far.fronts_kv.min() / 2), design.window + 1)
    front = int(first_ages(far.front < far.rise / 2**ECHO_SHIFT).max())
    echo_from = min(design.confirm + 2 * front, design.window)

    worst = worst_cases(study)
    strokes = Waves(worst.strokes(), design.span).windows(design.start_kv, design.window + 1)
    later = strokes.front[:, echo_from + 1 :].max(axis=1, initial=0)
    unseen = later <= margins.ECHO_FACTOR * strokes.rise[:, -1] / 2**ECHO_SHIFT
    # The later the echo, the more a stroke keeps, so the first that is seen bounds the rest.
    tried = min(int(np.flatnonzero(unseen).max(initial=0)) + 3, len(unseen))
    stroke_keeps = (strokes.fall[:tried, -1] / strokes.size[:tried, -1].clip(1e-9)).max()
    noise = NOISE_SIGMAS * design.noise_kv / design.boundary.one_pole_kv
    kept = max(stroke_keeps, 0) + margins.KEPT_MARGIN + noise

    unheard = tolerances.LENGTH[1] - (until_s - margins.ECHO_LAG_S) / (2 * line.travel1_s)
    near = Waves(worst.near_stroke(unheard), design.span)
    near = near.windows(design.start_kv, design.window + 1)
    steepest = (np.abs(near.earth_front) / near.rise.clip(1e-9)).max(axis=1).min()
    if kept > _LARGEST_SHARE or echo_from * sample_s > LONGEST_DELAY_US * 1e-6:
        return _off("noise or slow transducers hide what it looks for")
    fault_keeps = (far.fall[:, -1] / far.size[:, -1]).min()
    return Calculation(
        {
            "kept": kept,
            "near": min(margins.NEAR_FACTOR * steepest, NEAR_RANGE * _LARGEST_SHARE),
            "echo_from_us": echo_from * sample_s * 1e6,
            "echo_until_ms": until_s * 1e3,
        },
        {
            "kept": f"a stroke beside the far reactor keeps at most {stroke_keeps:.2f}, and "
            f"{highest_ohm(line):g} ohm there {fault_keeps:.2f}",
            "near": f"{margins.NEAR_FACTOR:g} x a stroke at {100 * unheard:.0f} % of the line",
            "echo_from_us": "a fault with a later echo is confirmed by the selector",
            "echo_until_ms": f"{margins.ROUND_TRIP_SHARE:g} x a wave's round trip",
        },
    )


def _off(reason: str) -> Calculation:
    return Calculation(notes={"echo_until_ms": f"off: {reason}"})
