"""Weights that tell faults on the cable from everything else, with the widest margin.

A zone is a weighted sum of the wave's segments. Each modelled case asks for a sign and a margin,
and the smallest weights that give all of them are a least-distance problem (Lawson and Hanson,
Solving Least Squares Problems).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["Designer", "Zone"]

Floats = NDArray[np.float64]

# For each fault, not each sample: the very worst external one passes three times in a million.
_SECURE_SIGMAS = 4.5
_DEPENDABLE_SIGMAS = 2.0
# A false trip is worse than a missed one, so faults on the line get this share of the margin.
_DEPENDABLE_SHARE = 0.6
# The largest weight, which leaves room in its register for the rounding errors carried to it.
_FULLEST = 0.98


class Zone(NamedTuple):
    """`weights` apply to each sample of a segment. They cover the places from `first` to `last`."""

    weights: Floats
    first: int
    last: int


@dataclass(frozen=True)
class Designer:
    """Cases are rows of segment means in kV: `internal` by place along the line, and `external`.

    Column `level` gives a wave's size, and `noise_kv2` is the covariance of the columns. A zone
    stays secure though the segments are wrong by `error` of that size (root sum of squares).
    Segments are `lengths` samples long, and a register holds a weight in whole `step`s.
    """

    internal: Sequence[Floats]
    external: Floats
    level: int
    noise_kv2: Floats
    error: float
    lengths: Floats
    step: float

    def longest(self, first: int, segments: int) -> Zone | None:
        """The zone that reaches furthest from place `first`, if any reaches the next place."""
        best, low, high = None, first + 1, len(self.internal) - 1
        last = low
        while low <= high:
            places = self.internal[first : last + 1]
            seen = all(len(each) for each in places)
            weights = self._separate(np.vstack(places), segments) if seen else None
            if weights is None:
                high = last - 1
            else:
                best, low = Zone(weights, first, last), last + 1
            last = (low + high + 1) // 2
        return best

    def _separate(self, internal: Floats, segments: int) -> Floats | None:
        cases = np.vstack((internal, -self.external))
        inside = np.arange(len(cases)) < len(internal)
        size_kv = np.abs(cases[:, self.level])
        cases = cases[:, :segments] / size_kv[:, None]
        noise_kv2 = self.noise_kv2[:segments, :segments]
        sigmas = np.where(inside, _DEPENDABLE_SIGMAS, _SECURE_SIGMAS) / size_kv
        errors = np.where(inside, _DEPENDABLE_SHARE, 1.0) * self.error

        # Weigh noise against model error as a typical case does; then check every case exactly.
        metric = np.median(sigmas) ** 2 * noise_kv2 + self.error**2 * np.eye(segments)
        whiten = np.linalg.inv(np.linalg.cholesky(metric))
        margins = np.hypot(sigmas * np.sqrt(np.trace(noise_kv2) / segments), errors)
        solution = _least_distance(cases @ whiten.T, margins / np.median(margins))
        if solution is None:
            return None
        held = self._rounded(whiten.T @ solution)
        weights = held * self.lengths[:segments]
        spread_kv = np.sqrt(weights @ noise_kv2 @ weights)
        needed = np.hypot(sigmas * spread_kv, errors * np.linalg.norm(weights))
        return held if (cases @ weights >= needed).all() else None

    def _rounded(self, weights: Floats) -> Floats:
        """From weights of segment means to weights of samples, as the registers will hold them.

        Each rounding error moves to the segment before, where the wave is about the same.
        """
        lengths = self.lengths[: len(weights)]
        wanted = _FULLEST * weights / np.abs(weights / lengths).max()
        held, carried = np.zeros(len(weights)), 0.0
        for index in reversed(range(len(weights))):
            steps = round((wanted[index] + carried) / lengths[index] / self.step)
            held[index] = np.clip(steps * self.step, self.step - 1, 1 - self.step)
            carried += wanted[index] - held[index] * lengths[index]
        return held


def _least_distance(rows: Floats, bounds: Floats) -> Floats | None:
    """The shortest x with rows @ x >= bounds, or None if there is none."""
    from scipy.optimize import nnls  # slow to import, and most lines never need it

    system = np.vstack((rows.T, bounds))
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        residual = system @ nnls(system, target)[0] - target
    except RuntimeError:  # no convergence: the cases overlap, or all but
        return None
    return -residual[:-1] / residual[-1] if residual[-1] < -1e-9 else None
