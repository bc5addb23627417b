"""The normal equations of a two-unknown least-squares fit, solved by Cramer's rule.

| aa  ab | | x |   | ac |
| ab  bb | | y | = | bc |
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fixed import Codes, Format

CONDITION_BITS = 10
"""A system is singular unless its determinant exceeds aa bb / 2**CONDITION_BITS."""


class Solution(NamedTuple):
    """Where `solved` is false the system is singular, and `x` and `y` are no estimate."""

    x: NDArray[Any]
    y: NDArray[Any]
    solved: NDArray[np.bool_]


class SolverFormats(NamedTuple):
    """The two numerators share the format of the determinant."""

    sums: Format
    determinant: Format
    estimate: Format


class Floors(NamedTuple):
    """What noise alone could put in aa and in bb, times 2**CONDITION_BITS, in the sums' units.

    determinant / aa is the energy of the part of column b that column a does not explain. If that
    is mostly noise, the fit pulls y towards zero however many bits it keeps. So the determinant
    must exceed (aa bb + aa floors.bb + bb floors.aa) / 2**CONDITION_BITS.
    """

    aa: Any = 0
    bb: Any = 0


NO_FLOORS = Floors()


def floor_code(energy: float, sums: Format) -> int:
    """A member of `Floors` for `solve`: a power of two, so that gateware only has to shift."""
    exponent = math.ceil(math.log2(energy / sums.step)) + CONDITION_BITS
    # Up to a quarter of the range, the three products still fit the width of one.
    return 1 << max(0, min(exponent, sums.width - 3))


def widened(codes: NDArray[Any], bits: int) -> NDArray[Any]:
    """`codes` as Python integers, if results of `bits` bits would not fit in int64."""
    return codes.astype(object) if bits > 63 else codes


def quotient_fraction_bits(estimate: Format) -> int:
    """The division goes one bit below the estimate's step, for rounding."""
    return max(0, estimate.fraction_bits + 1)


def unsolved_code(estimate: Format) -> int:
    """What a singular system gives for both unknowns: the largest quotient."""
    bits = quotient_fraction_bits(estimate)
    return int(estimate.quantise(np.array([(1 << (CONDITION_BITS + bits)) - 1], object), bits)[0])


def solve_ideal(
    sums: NDArray[np.float64], least_determinant: float = 0.0, floors: Floors = NO_FLOORS
) -> Solution:
    """Solve in floating point. `sums` holds aa, ab, bb, ac and bc along its first axis."""
    aa, ab, bb, ac, bc = sums
    determinant = aa * bb - ab * ab
    diagonal = aa * (bb + floors.bb) + bb * floors.aa
    solved = determinant > np.maximum(diagonal / 2**CONDITION_BITS, least_determinant)
    divisor = np.where(solved, determinant, np.inf)
    return Solution((bb * ac - ab * bc) / divisor, (aa * bc - ab * ac) / divisor, solved)


def solve(
    sums: Codes,
    formats: SolverFormats,
    probe: Callable[[str, Codes], None] | None = None,
    floors: Floors = NO_FLOORS,
) -> Solution:
    """Solve in integers. `probe` sees "determinant" and "estimate" before they are limited.

    Each quotient is floored one bit below the estimate's step, held within 2**CONDITION_BITS,
    and then quantised. A singular system gives the largest quotient for both unknowns.
    """

    def quantise(point: str, codes: NDArray[Any], fraction_bits: int) -> Codes:
        target: Format = getattr(formats, point)
        rounded = target.round(codes, fraction_bits)
        if probe:
            probe(point, rounded)
        return target.limit(rounded).astype(np.int64)

    product_bits = 2 * formats.sums.fraction_bits
    padding = max(0, formats.determinant.fraction_bits - product_bits)
    aa, ab, bb, ac, bc = widened(sums, 2 * formats.sums.width + 1 + padding)
    diagonal = aa * (bb + floors.bb) + bb * floors.aa
    exact = np.stack((aa * bb - ab * ab, diagonal, bb * ac - ab * bc, aa * bc - ab * ac))
    cross = quantise("determinant", exact, product_bits)
    determinant, diagonal = cross[:2]
    solved = (diagonal >= 0) & (diagonal >> CONDITION_BITS < determinant)

    quotient_bits = quotient_fraction_bits(formats.estimate)
    end = 1 << (CONDITION_BITS + quotient_bits)
    numerators = widened(cross[2:, solved], max(formats.determinant.width, 12) + quotient_bits)
    quotients = np.minimum(
        np.maximum((numerators << quotient_bits) // determinant[solved], -end), end - 1
    )
    estimates = np.full((2, *solved.shape), unsolved_code(formats.estimate), np.int64)
    estimates[:, solved] = quantise("estimate", quotients, quotient_bits)
    return Solution(estimates[0], estimates[1], solved)
