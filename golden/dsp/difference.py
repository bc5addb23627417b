"""Backward and central differences over a span of samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .delay import Delay
from .fixed import Codes, Format
from .parameters import Columns, Parameters, Quantiser, StreamModel, parameter

LONGEST_SPAN = 4096


class BackwardDifference:
    """x[n] - x[n - span] along the last axis; zero until x[n - span] exists."""

    def __init__(self, span: int) -> None:
        self._delay = Delay(span)

    def step(self, values: NDArray[Any]) -> NDArray[Any]:
        change = values - self._delay.step(values)
        change[..., : self._delay.unfilled] = 0
        return change


class CentralDifference:
    """The pair x[n - span], x[n] - x[n - 2 span]: a sample and the difference centred on it."""

    def __init__(self, span: int) -> None:
        self._centre = Delay(span)
        self._change = BackwardDifference(2 * span)

    def step(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._centre.step(values), self._change.step(values)


class RoundedDifference:
    """A backward difference of codes that have `fraction_bits`, brought to its own format."""

    def __init__(self, span: int, fraction_bits: int, quantise: Quantiser) -> None:
        self._exact = BackwardDifference(span)
        self._fraction_bits, self._quantise = fraction_bits, quantise

    def step(self, codes: Codes) -> Codes:
        return self._quantise(self._exact.step(codes), self._fraction_bits)


@dataclass(frozen=True, kw_only=True)
class CentralDifferenceParameters(Parameters):
    """dx[n] = (x[n] - x[n - 2 span]) / 2: the change per span, centred on sample n - span."""

    name = "central-difference"
    span: int = parameter(1, "samples on each side of the centre", 1, LONGEST_SPAN)
    dx_format: Format | None = parameter(None, "in place of Q1 in `width` bits")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_format("dx_format", self.halved.fraction_bits)

    @property
    def halved(self) -> Format:
        """The input's codes, read as x / 2."""
        return Format(0, self.width)

    @property
    def dx(self) -> Format:
        return self.dx_format or self.result_format(1)

    @property
    def inputs(self) -> dict[str, Format]:
        return {"x": self.sample_format}

    @property
    def outputs(self) -> dict[str, Format | None]:
        return {"dx": self.dx}

    def ideal(self) -> StreamModel:
        return _Ideal(self)

    def golden(self) -> StreamModel:
        return _Golden(self)


class _Ideal:
    def __init__(self, parameters: CentralDifferenceParameters) -> None:
        self._change = BackwardDifference(2 * parameters.span)

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        return {"dx": self._change.step(columns["x"]) / 2}


class _Golden:
    def __init__(self, parameters: CentralDifferenceParameters) -> None:
        self._dx = RoundedDifference(
            2 * parameters.span, parameters.halved.fraction_bits, parameters.dx.quantise
        )

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        return {"dx": self._dx.step(columns["x"])}
