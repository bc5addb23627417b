"""dP = dU x dI, against a threshold: Wang et al., equations 6 and 7."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from .difference import LONGEST_SPAN, BackwardDifference, RoundedDifference
from .fixed import Format
from .parameters import Columns, Parameters, Quantiser, StreamModel, parameter, threshold_code

_WIDEST_PRODUCT = 62
"""In bits: with its rounding, it must fit the models' 64-bit integers."""


@dataclass(frozen=True)
class PowerDetector:
    """dU x dI, and whether it is below -`limit`: the voltage falls as the current rises.

    On codes, the exact product has `fraction_bits`, and `quantise` brings it to its format.
    """

    limit: float
    fraction_bits: int = 0
    quantise: Quantiser | None = None

    def step(self, du: NDArray[Any], di: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        power = self.quantise(du * di, self.fraction_bits) if self.quantise else du * di
        return power, power < -self.limit


@dataclass(frozen=True, kw_only=True)
class DpParameters(Parameters):
    """dp[n] = (u[n] - u[n - span]) (i[n] - i[n - span]). It picks up below -threshold."""

    name = "dp"
    span: int = parameter(1, "samples over which the changes are taken", 1, LONGEST_SPAN)
    threshold: float = parameter(0.005, "picks up below minus this, in per unit", 0, 4)
    du_format: Format | None = parameter(None, "in place of Q2 in `width` bits")
    di_format: Format | None = parameter(None, "in place of Q2 in `width` bits")
    dp_format: Format | None = parameter(None, "in place of the exact product")

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("du_format", "di_format"):
            self.check_format(key, self.sample_format.fraction_bits)
        if self.du.width + self.di.width > 64:
            raise InputError("du_format and di_format may have at most 64 bits between them")
        self.check_format("dp_format", self.du.fraction_bits + self.di.fraction_bits)
        threshold_code(self.threshold, self.dp)

    @property
    def du(self) -> Format:
        return self.du_format or self.result_format(2)

    @property
    def di(self) -> Format:
        return self.di_format or self.result_format(2)

    @property
    def dp(self) -> Format:
        width = min(self.du.width + self.di.width, _WIDEST_PRODUCT)
        integer_bits = self.du.integer_bits + self.di.integer_bits
        return self.dp_format or self.result_format(integer_bits, width)

    @property
    def inputs(self) -> dict[str, Format]:
        return {"u": self.sample_format, "i": self.sample_format}

    @property
    def outputs(self) -> dict[str, Format | None]:
        return {"dp": self.dp, "picked_up": None}

    def ideal(self) -> StreamModel:
        du, di = BackwardDifference(self.span), BackwardDifference(self.span)
        return _Model(du, di, PowerDetector(self.threshold))

    def golden(self) -> StreamModel:
        du, di = (
            RoundedDifference(self.span, self.sample_format.fraction_bits, each.quantise)
            for each in (self.du, self.di)
        )
        bits = self.du.fraction_bits + self.di.fraction_bits
        limit = threshold_code(self.threshold, self.dp)
        return _Model(du, di, PowerDetector(limit, bits, self.dp.quantise))


@dataclass
class _Model:
    du: BackwardDifference | RoundedDifference
    di: BackwardDifference | RoundedDifference
    detector: PowerDetector

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        dp, picked_up = self.detector.step(self.du.step(columns["u"]), self.di.step(columns["i"]))
        return {"dp": dp, "picked_up": picked_up}
