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
        """Whether a pole is so far the other side of earth that an arrester may conduct."""
        return ((u_p < -self._arrester) | (u_n >= self._arrester)) & (self._arrester > 0)

    def add(self, total: float, step: float) -> float:
        """A mean over the span, moved on by one step."""
        return total + step / self._span

    def part(self, value: float, shift: int) -> float:
        return value / 2**shift

    def exceeds(self, step: float, change: float) -> bool:
        """Whether a step moves such a mean by more than `change`."""
        return step / self._span > change

    def running(self, total: float, steps: NDArray[Any]) -> NDArray[Any]:
        """What `add` gives after each of `steps`."""
        return total + np.cumsum(steps) / self._span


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

    def part(self, value: float, shift: int) -> float:
        return int(value) >> shift

    def exceeds(self, step: float, change: float) -> bool:
        return step > change

    def running(self, total: float, steps: NDArray[Any]) -> NDArray[Any]:
        totals = total + np.cumsum(steps)
        if totals.min() < self._low or totals.max() > self._high:
            totals[:] = [total := self.add(total, step) for step in steps.tolist()]
        return totals
