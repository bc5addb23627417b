"""The five sums of a two-unknown least-squares fit, over a sliding window."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .delay import Delay
from .solver import widened

FACTORS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))
"""For equations a x + b y = c given as rows (a, b, c): the sums are aa, ab, bb, ac and bc."""


def _products(equations: NDArray[Any]) -> NDArray[Any]:
    return np.stack([equations[left] * equations[right] for left, right in FACTORS])


class IdealSlidingSums:
    """Adds each window afresh, since a running sum of floats would drift."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._earlier: NDArray[np.float64] | None = None

    def step(self, equations: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (a, b, c) along the first axis to the five sums. Time is the last axis."""
        products = _products(equations)
        if self._earlier is None:
            self._earlier = np.zeros((*products.shape[:-1], self._window - 1))
        joined = np.concatenate((self._earlier, products), axis=-1)
        self._earlier = joined[..., products.shape[-1] :].copy()
        return sliding_window_view(joined, self._window, axis=-1).sum(axis=-1)


class SlidingSums:
    """Adds the newest product and takes away the oldest. Both are exact, so nothing drifts.

    The equations are signed codes of `width` bits, and count as zero before the first.
    """

    def __init__(self, window: int, width: int) -> None:
        self._oldest = Delay(window)
        self._bits = 2 * width + window.bit_length()
        self._sums: NDArray[Any] | int = 0

    def step(self, equations: NDArray[np.int64]) -> NDArray[Any]:
        """From (a, b, c) along the first axis to the five sums. Time is the last axis."""
        change = _products(widened(equations, self._bits))
        change -= _products(widened(self._oldest.step(equations), self._bits))
        change[..., 0] += self._sums
        sums = np.cumsum(change, axis=-1)
        self._sums = sums[..., -1].copy()
        return sums
