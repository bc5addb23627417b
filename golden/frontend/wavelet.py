"""The dyadic B-spline wavelet transform of Pei et al., equations 11 and 12, as a stream.

It is the à trous algorithm with h = (1, 3, 3, 1)/8 and g = (2, -2), each level delayed just enough
to be causal. Since h is three means of two values, it needs adders only.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp.fixed import Codes
from ..framework.block import Context

LOW_PASS = (0.125, 0.375, 0.375, 0.125)


class Level(NamedTuple):
    """Scale 2**j: `detail` is twice the change in approximation j - 1, from `before` to `now`."""

    now: NDArray[Any]
    before: NDArray[Any]
    detail: NDArray[Any]


def span_samples(levels: int) -> int:
    """The history that a transform keeps. Its details are zero until it has seen that much."""
    return 2 << levels


def magnitude(codes: Codes) -> Codes:
    """The ones' complement magnitude, which needs no adder: one code short if negative."""
    return np.maximum(codes, ~codes)


class _Stream:
    """Puts each chunk behind the history that its coarsest scale reaches back to."""

    def __init__(self, levels: int) -> None:
        self.levels = levels
        self._history: NDArray[Any] = np.zeros(span_samples(levels), np.int64)
        self._unfilled = len(self._history)

    def step(self, values: NDArray[Any], wanted: tuple[int, ...]) -> dict[int, Level]:
        """The `wanted` levels, counted from 1, for one chunk, which may be empty."""
        smooth = np.concatenate((self._history, values))
        self._history = smooth[len(values) :].copy()
        result = {}
        for level in range(1, max(wanted) + 1):
            gap = 1 << (level - 1)
            if level > 1:
                smooth = self._low_pass(smooth, gap // 2)
            if level in wanted:
                first = len(smooth) - len(values)
                now, before = smooth[first:], smooth[first - gap : -gap]
                change = now - before
                change[: self._unfilled] = 0
                result[level] = Level(now, before, self._detail(change))
        self._unfilled = max(0, self._unfilled - len(values))
        return result

    def _low_pass(self, values: NDArray[Any], gap: int) -> NDArray[Any]:
        raise NotImplementedError

    def _detail(self, change: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError


class IdealWavelet(_Stream):
    """The transform in floating point."""

    def _low_pass(self, values: NDArray[Any], gap: int) -> NDArray[Any]:
        length = len(values) - 3 * gap
        return np.sum([h * values[k * gap :][:length] for k, h in enumerate(LOW_PASS)], axis=0)

    def _detail(self, change: NDArray[Any]) -> NDArray[Any]:
        return 2.0 * change


class GoldenWavelet(_Stream):
    """The transform on codes of the point "`owner`.approximation", to "`owner`.detail".

    Each mean of two is rounded. It lies between them, so it cannot overflow.
    """

    def __init__(self, levels: int, context: Context, owner: str) -> None:
        super().__init__(levels)
        self._context, self._detail_point = context, f"{owner}.detail"
        self._format = context.config.format(f"{owner}.approximation")

    def _low_pass(self, values: NDArray[Any], gap: int) -> NDArray[Any]:
        for _ in range(3):
            values = self._format.round(
                values[gap:] + values[:-gap], self._format.fraction_bits + 1
            )
        return values

    def _detail(self, change: NDArray[Any]) -> NDArray[Any]:
        if not len(change):
            return change
        return self._context.quantise(self._detail_point, change, self._format.fraction_bits - 1)
