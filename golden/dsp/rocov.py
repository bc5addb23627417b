"""Rate of change of voltage, against a threshold: Stage I of Yang et al., equation 26."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .difference import LONGEST_SPAN, BackwardDifference, RoundedDifference
from .fixed import Format
from .parameters import Columns, Parameters, StreamModel, parameter, threshold_code


def collapses(rate: NDArray[Any], limit: float, *, negative_pole: bool) -> NDArray[np.bool_]:
    """Whether a pole's voltage moves towards earth faster than `limit`."""
    return rate > limit if negative_pole else rate < -limit


@dataclass(frozen=True, kw_only=True)
class RocovParameters(Parameters):
    """rate[n] = u[n] - u[n - span], the change per span. It picks up below -threshold."""

    name = "rocov"
    span: int = parameter(1, "samples over which the change is taken", 1, LONGEST_SPAN)
    threshold: float = parameter(0.05, "the fall per span that picks up, in per unit", 0, 2)
    negative_pole: bool = parameter(False, "pick up on a rise instead")
    rate_format: Format | None = parameter(None, "in place of Q2 in `width` bits")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_format("rate_format", self.sample_format.fraction_bits)
        threshold_code(self.threshold, self.rate)

    @property
    def rate(self) -> Format:
        return self.rate_format or self.result_format(2)

    @property
    def inputs(self) -> dict[str, Format]:
        return {"u": self.sample_format}

    @property
    def outputs(self) -> dict[str, Format | None]:
        return {"rate": self.rate, "picked_up": None}

    def ideal(self) -> StreamModel:
        return _Model(BackwardDifference(self.span), self.threshold, self.negative_pole)

    def golden(self) -> StreamModel:
        rate = RoundedDifference(self.span, self.sample_format.fraction_bits, self.rate.quantise)
        return _Model(rate, threshold_code(self.threshold, self.rate), self.negative_pole)


@dataclass
class _Model:
    rate: BackwardDifference | RoundedDifference
    limit: float
    negative_pole: bool

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        rate = self.rate.step(columns["u"])
        picked_up = collapses(rate, self.limit, negative_pole=self.negative_pole)
        return {"rate": rate, "picked_up": picked_up}
