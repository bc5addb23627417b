"""A running least-squares fit of y = a x1 + b x2 over a sliding window."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from .fixed import Codes, Format, Overflow, Rounding
from .parameters import Columns, Parameters, StreamModel, parameter
from .sliding_sums import IdealSlidingSums, SlidingSums
from .solver import (
    CONDITION_BITS,
    Floors,
    Solution,
    SolverFormats,
    floor_code,
    solve,
    solve_ideal,
    unsolved_code,
)

COLUMNS = ("x1", "x2", "y")
"""The order of a row, wherever rows are an array or come one entry at a time."""

LONGEST_WINDOW = 4096

# At 16 bits a sum then has 35, which two 18-bit multiplier inputs hold.
_SUMS_GUARD_BITS = 19
_WIDEST_FORMAT = 63
# A determinant of fewer bits than this would show its own rounding in the estimates.
_LEAST_DETERMINANT_BITS = 8
_ESTIMATE_INTEGER_BITS = 8


@dataclass(frozen=True)
class FitFormats:
    """All that decides a fit's bits, its window apart. `floors` are codes of `solver.sums`."""

    row: Format
    solver: SolverFormats
    floors: Floors

    @property
    def product_bits(self) -> int:
        """The fraction bits of the exact sums."""
        return 2 * self.row.fraction_bits

    @property
    def ideal_floors(self) -> Floors:
        """`floors` in per unit."""
        return Floors(*(code * self.solver.sums.step for code in self.floors))


class IdealFit:
    """In floating point. Rows run over `COLUMNS`, any channels, and then time."""

    def __init__(self, window: int, floors: Floors, least_determinant: float = 0.0) -> None:
        self._sums = IdealSlidingSums(window)
        self._floors, self._least_determinant = floors, least_determinant

    def step(self, rows: NDArray[Any]) -> Solution:
        return solve_ideal(self._sums.step(rows), self._least_determinant, self._floors)


class GoldenFit:
    """In integers, with rows as for `IdealFit`.

    `probe` sees "sums", "determinant" and "estimate" before they are limited.
    """

    def __init__(
        self, formats: FitFormats, window: int, probe: Callable[[str, Codes], None] | None = None
    ) -> None:
        self._formats, self._probe = formats, probe
        self._sums = SlidingSums(window, formats.row.width)
        self._unsolved = unsolved_code(formats.solver.estimate)

    def step(self, rows: NDArray[Any]) -> Solution:
        formats, exact = self._formats, self._sums.step(rows)
        aa, _, bb, _, _ = exact
        # A window with an empty column is singular, and not worth the work.
        holds_data = (aa != 0) & (bb != 0)
        estimates = np.full((2, *holds_data.shape), self._unsolved)
        solved = np.zeros_like(holds_data)
        if holds_data.any():
            target = formats.solver.sums
            rounded = target.round(exact[:, holds_data], formats.product_bits)
            if self._probe:
                self._probe("sums", rounded)
            sums = target.limit(rounded).astype(np.int64)
            found = solve(sums, formats.solver, self._probe, formats.floors)
            estimates[:, holds_data], solved[holds_data] = found[:2], found.solved
        return Solution(estimates[0], estimates[1], solved)


@dataclass(frozen=True, kw_only=True)
class LeastSquaresParameters(Parameters):
    """The a and b that make a x1 + b x2 nearest to y over the last `window` rows.

    Where the window does not determine them, `valid` is low and both are zero.
    """

    name = "least-squares"
    rounding: Rounding = parameter(Rounding.HALF_UP, "how results lose their low bits")
    window: int = parameter(32, "rows in the fit", 2, LONGEST_WINDOW)
    clocks: int = parameter(0, "fold to this many clocks a sample; 0 leaves it to `folded`", 0, 1e4)
    estimate_format: Format | None = parameter(None, "of a and b, in place of Q8 at the input step")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.folded and self.clocks == 1:
            raise InputError("a folded form needs more than clocks = 1")
        chosen, most_bits = self.estimate, 2 * self.width
        if not (
            1 <= chosen.integer_bits <= CONDITION_BITS + 1
            and 0 <= chosen.fraction_bits <= most_bits
        ):
            raise InputError(
                f"estimate_format is {chosen}; use 1 to {CONDITION_BITS + 1} bits before the "
                f"point and 0 to {most_bits} after it"
            )

    @property
    def estimate(self) -> Format:
        width = _ESTIMATE_INTEGER_BITS + self.sample_format.fraction_bits
        return self.estimate_format or self.result_format(_ESTIMATE_INTEGER_BITS, width)

    @property
    def formats(self) -> FitFormats:
        """The inner formats. No input can overflow them, so they need no saturation."""
        row = self.sample_format
        # Rounding the inputs leaves 0.3 steps rms in each column. A column must show a whole step.
        noise = self.window * row.step**2
        # The sums reach `window`. At a few bits, the floors need more room than that.
        floor_bits = math.ceil(math.log2(noise)) + CONDITION_BITS + 3
        integer_bits = max(self.window.bit_length() + 1, floor_bits)
        fraction_bits = min(2 * row.fraction_bits, row.width + _SUMS_GUARD_BITS - integer_bits)
        sums = Format(integer_bits, fraction_bits, overflow=Overflow.WRAP)
        kept_bits = min(2 * fraction_bits, _WIDEST_FORMAT - 2 * integer_bits)
        determinant = Format(2 * integer_bits, kept_bits, overflow=Overflow.WRAP)
        if kept_bits < 4 * row.fraction_bits:
            # A determinant that passes the floors is at least (2 noise)**2.
            noise = max(noise, math.sqrt(2**_LEAST_DETERMINANT_BITS * determinant.step) / 2)
        floor = floor_code(noise, sums)
        return FitFormats(
            row, SolverFormats(sums, determinant, self.estimate), Floors(floor, floor)
        )

    @property
    def inputs(self) -> dict[str, Format]:
        return dict.fromkeys(("y", "x1", "x2"), self.sample_format)

    @property
    def outputs(self) -> dict[str, Format | None]:
        return {"a": self.estimate, "b": self.estimate, "valid": None}

    def ideal(self) -> StreamModel:
        return _ByName(IdealFit(self.window, self.formats.ideal_floors))

    def golden(self) -> StreamModel:
        return _ByName(GoldenFit(self.formats, self.window))


class _ByName:
    def __init__(self, fit: IdealFit | GoldenFit) -> None:
        self._fit = fit

    def step(self, columns: Mapping[str, NDArray[Any]]) -> Columns:
        a, b, valid = self._fit.step(np.stack([columns[name] for name in COLUMNS]))
        return {"a": np.where(valid, a, 0), "b": np.where(valid, b, 0), "valid": valid}
