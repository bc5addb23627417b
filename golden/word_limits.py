"""The formats that can be built: registers have 32 bits, and golden computes in 64."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..common.errors import InputError
from .protection.distance.settings import check_formats

if TYPE_CHECKING:
    from .config import Config

__all__ = ["check_word_lengths"]

_REGISTER_BITS = 32
_GOLDEN_BITS = 64
_MOST_INTEGER_BITS = 16
_MOST_FRACTION_BITS = 40
# The solver turns to Python's integers when it must.
_SOLVER = ("distance.sums", "distance.determinant")

_PRODUCTS = (
    ("adc", "gain", 0, ("voltage", "current")),
    ("current", "impedance", 0, ("wave",)),
    ("increments.voltage", "increments.current", 0, ("dp.power",)),
    ("differential.mean", "differential.weight", 2, ("differential.term",)),
    ("fronts.step", "steepness.slope", 7, ()),
    ("backward_wave.wave", "backward_wave.table", 3, ("backward_wave.wave",)),
    ("backward_wave.wave", "backward_wave.limit", 0, ()),
    ("backward_wave.wave", "backward_wave.weight", 14, ("backward_wave.score",)),
)
"""Two factors, the bits that sums add at the highest rate, and the points that take the result."""


def check_word_lengths(config: Config) -> None:
    """Refuse formats with which golden could overflow, or that the register map cannot hold."""
    points = config.points
    if "distance" in config.elements:
        check_formats(config)
    for name, each in points.items():
        if name in _SOLVER:
            continue
        if not (4 <= each.width <= _REGISTER_BITS and each.fraction_bits >= 1):
            raise InputError(
                f"the {name} format is {each}; use 4 to {_REGISTER_BITS} bits, "
                "at least one of them after the point"
            )
        if each.integer_bits > _MOST_INTEGER_BITS or each.fraction_bits > _MOST_FRACTION_BITS:
            raise InputError(
                f"the {name} format is {each}; use at most {_MOST_INTEGER_BITS} bits before "
                f"the point and {_MOST_FRACTION_BITS} after it"
            )
    for left, right, growth, results in _PRODUCTS:
        if left in points and right in points:
            a, b = points[left], points[right]
            finest = max((points[n].fraction_bits for n in results if n in points), default=0)
            bits = a.integer_bits + b.integer_bits + growth
            bits += max(a.fraction_bits + b.fraction_bits, finest)
            if bits > _GOLDEN_BITS:
                raise InputError(
                    f"{left} times {right} needs {bits} bits, and the golden model has "
                    f"{_GOLDEN_BITS}; narrow one of them"
                )
    for block in config.blocks:
        widths = {f"{block.name}.{each.key}": each.word(config).width for each in block.settings}
        widths |= {tap.name: tap.size(config).width for tap in block.taps if tap.readable}
        for name, width in widths.items():
            if not 1 <= width <= _REGISTER_BITS:
                raise InputError(
                    f"these formats make the register of {name} {width} bits wide; "
                    f"it must have 1 to {_REGISTER_BITS}"
                )
