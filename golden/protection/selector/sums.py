"""The selector's levels and arithmetic: all that its ideal and golden models do differently."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...framework.block import Context
from ...frontend.fronts import sum_word
from .rules import COARSE_BITS

_LEVELS = ("start", "strong", "earth_floor", "two_pole")


class Sums:
    """Floating point, in kV."""

    dtype: type = np.float64
    start: float
    strong: float
    floor: float
    two_pole: float

    def __init__(self, context: Context) -> None:
        levels_kv = (context.value(f"{name}_kv") for name in _LEVELS)
        self.start, self.strong, self.floor, self.two_pole = levels_kv
        self._span = context.config.samples(context.settings["fronts.span_us"] * 1e-6, 1)
        self._arrester = context.value("arrester_kv")

    def arrested(self, u_p: NDArray[Any], u_n: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether a pole is so far the other side of earth that an arrester may conduct.

        With the poles exchanged, whether one is that far on its own side.
        """
        return ((u_p < -self._arrester) | (u_n >= self._arrester)) & (self._arrester > 0)

    def add(self, total: float, step: float) -> float:
        """A mean over the span, moved on by one step."""
        return total + step / self._span

    def part(self, value: Any, shift: int) -> Any:
        return value / 2**shift

    def exceeds(self, step: float, change: float) -> bool:
        """Whether a step moves such a mean by more than `change`."""
        return step / self._span > change

    def running(self, total: float, steps: NDArray[Any], seen: int, period: int) -> NDArray[Any]:
        """What `add` gives after each of `steps`, with a row for each period.

        The first period has `seen` samples already, whose sum is `total`. The others start at zero.
        """
        rows = np.zeros((-(-(seen + len(steps)) // period), period), self.dtype)
        rows.ravel()[seen : seen + len(steps)] = steps
        return self._summed(total, rows)

    def _summed(self, total: float, rows: NDArray[Any]) -> NDArray[Any]:
        totals = np.cumsum(rows, axis=1) / self._span
        totals[0] += total
        return totals


class CodeSums(Sums):
    """Integers, with the span left in as a factor. Sums saturate and shares round down."""

    dtype = np.int64

    def __init__(self, context: Context) -> None:
        self.start, self.strong, self.floor, self.two_pole = map(context.registers.get, _LEVELS)  # type: ignore[assignment]
        word = sum_word(context.config)
        self._low, self._high = word.low, word.high
        unseen = max(context.config.format("voltage").width - COARSE_BITS, 0)
        self._arrester = context.registers["arrester"] << unseen

    def add(self, total: float, step: float) -> float:
        return min(max(total + step, self._low), self._high)

    def part(self, value: Any, shift: int) -> Any:
        return value >> shift

    def exceeds(self, step: float, change: float) -> bool:
        return step > change

    def _summed(self, total: float, rows: NDArray[Any]) -> NDArray[Any]:
        totals = np.cumsum(rows, axis=1)
        totals[0] += total
        for row in np.flatnonzero(((totals < self._low) | (totals > self._high)).any(axis=1)):
            latest = 0 if row else total
            totals[row] = [latest := self.add(latest, step) for step in rows[row].tolist()]
        return totals
