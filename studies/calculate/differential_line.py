"""The differential's model of a line of any sections, from each end to where their shares meet.

At low frequency a lossless line carries an end's current and voltage to a point on it as

    (1 + m2 s² + ...) i - (c1 s + c3 s³ + ...) u.

A span and a bend are chosen to give the same three coefficients, which is exact on a uniform line.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...grid.line import Line

# Only errors below about this frequency last long enough to matter.
_MODEL_HZ = 200.0
_SLICES = 100
# Beyond this the weights would leave their format, so the span grows instead.
_MOST_BEND = 3.0


class Stretch(NamedTuple):
    """One mode between an end and the meeting point. `moment_s2` is m2."""

    capacitance_f: float
    span_s: float
    moment_s2: float


def changes_km(line: Line) -> list[float]:
    """Where cable and overhead line meet."""
    joints = zip(pairwise(line.sections), line.joints_km[1:], strict=False)
    return [km for (before, after), km in joints if before.kind != after.kind]


def meeting_km(line: Line) -> float:
    """Where the shares meet, from A.

    One cable and one overhead stretch meet at their joint, so that each end's model is exact.
    Elsewhere the two ends' m2 are made equal: an error in the line's data then weighs least.
    """
    if len(changes := changes_km(line)) == 1:
        return changes[0]
    (km, _, here, _), (_, _, there, _) = (_series(line.seen_from(end), 1) for end in "ab")
    return float(np.interp(0, here - there[::-1], km)) if here[-1] else line.length_km / 2


def stretches(line: Line, meet_km: float) -> dict[str, list[Stretch]]:
    """By end, the 1-mode and the 0-mode."""
    return {
        end: [_stretch(_series(line.seen_from(end), mode), km) for mode in (1, 0)]
        for end, km in (("a", meet_km), ("b", line.length_km - meet_km))
    }


def _series(line: Line, mode: int) -> NDArray[np.float64]:
    """Rows of km from A, c1, m2 and c3."""
    omega = 2 * math.pi * _MODEL_HZ
    slices_km = np.repeat([each.length_km / _SLICES for each in line.sections], _SLICES)
    per_km = np.imag([each.per_km(mode, 1j * omega) for each in line.sections]) / omega
    henry, farad = np.repeat(per_km, _SLICES, axis=0).T * slices_km

    def along(weight: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.concatenate(([0], np.cumsum(weight * (values[1:] + values[:-1]) / 2)))

    ones = np.ones(len(slices_km) + 1)
    c1, m2 = along(farad, ones), along(farad, along(henry, ones))
    return np.stack((along(slices_km, ones), c1, m2, along(farad, along(henry, c1))))


def _stretch(series: NDArray[np.float64], km: float) -> Stretch:
    c1, m2, c3 = (float(np.interp(km, series[0], row)) for row in series[1:])
    return Stretch(c1, math.sqrt(max(6 * c3 / c1 if c1 else 0.0, m2 / _MOST_BEND)), m2)
