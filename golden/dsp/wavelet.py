"""The dyadic B-spline wavelet transform of Pei et al., equations 11 and 12, as a stream.

It is the à trous algorithm with h = (1, 3, 3, 1)/8 and g = (2, -2), each level delayed just enough
to be causal. Since h is three means of two values, it needs adders only.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fixed import Format
from .parameters import Columns, Parameters, Quantiser, StreamModel, parameter

LOW_PASS = (0.125, 0.375, 0.375, 0.125)
MEANS = len(LOW_PASS) - 1
"""The means of two that make up the low-pass filter."""


class Level(NamedTuple):
    """Scale 2**j: `detail` is twice the change in approximation j - 1, from `before` to `now`."""

    now: NDArray[Any]
    before: NDArray[Any]
    detail: NDArray[Any]


def span_samples(levels: int) -> int:
    """The history that a transform keeps."""
    return 2 << levels


def reach_samples(level: int) -> int:
    """How far back the oldest sample lies that a detail of this level depends on."""
    gap = 1 << (level - 1)
    return MEANS * (gap - 1) + gap


class _Stream:
    """Puts each chunk behind the history that its coarsest scale reaches back to.

    Details are zero at first. Started `together`, all wait for `span_samples`; otherwise each
    waits only for its own `reach_samples`.
    """

    def __init__(self, levels: int, *, together: bool = True) -> None:
        self.levels, self._together = levels, together
        self._history: NDArray[Any] = np.zeros(span_samples(levels), np.int64)
        self._seen = 0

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
                wait = len(self._history) if self._together else reach_samples(level)
                change[: max(0, wait - self._seen)] = 0
                result[level] = Level(now, before, self._detail(change))
        self._seen += len(values)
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


class IntegerWavelet(_Stream):
    """The transform on codes of the format `approximation`. `quantise` makes the details.

    Each mean of two is rounded. It lies between them, so it cannot overflow.
    """

    def __init__(
        self, levels: int, approximation: Format, quantise: Quantiser, *, together: bool = True
    ) -> None:
        super().__init__(levels, together=together)
        self._format, self._quantise = approximation, quantise

    def _low_pass(self, values: NDArray[Any], gap: int) -> NDArray[Any]:
        for _ in range(MEANS):
            values = self._format.round(
                values[gap:] + values[:-gap], self._format.fraction_bits + 1
            )
        return values

    def _detail(self, change: NDArray[Any]) -> NDArray[Any]:
        return self._quantise(change, self._format.fraction_bits - 1) if len(change) else change


@dataclass(frozen=True, kw_only=True)
class WaveletParameters(Parameters):
    """The details d1, d2... of x, at the scales 2, 4... samples."""

    name = "wavelet"
    levels: int = parameter(6, "how many details to give", 1, 10)
    guard_bits: int = parameter(0, "extra fraction bits in the approximations", 0, 16)
    detail_format: Format | None = parameter(None, "in place of Q3 in `width` bits")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_format("detail_format", self.approximation.fraction_bits - 1)

    @property
    def approximation(self) -> Format:
        return self.result_format(1, self.width + self.guard_bits)

    @property
    def detail(self) -> Format:
        return self.detail_format or self.result_format(3)

    @property
    def inputs(self) -> dict[str, Format]:
        return {"x": self.sample_format}

    @property
    def outputs(self) -> dict[str, Format | None]:
        return {f"d{level}": self.detail for level in range(1, self.levels + 1)}

    def ideal(self) -> StreamModel:
        return _Details(IdealWavelet(self.levels, together=False), 1)

    def golden(self) -> StreamModel:
        transform = IntegerWavelet(
            self.levels, self.approximation, self.detail.quantise, together=False
        )
        return _Details(transform, 1 << self.guard_bits)


@dataclass
class _Details:
    transform: _Stream
    gain: int

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        every = tuple(range(1, self.transform.levels + 1))
        levels = self.transform.step(columns["x"] * self.gain, every)
        return {f"d{level}": each.detail for level, each in levels.items()}
