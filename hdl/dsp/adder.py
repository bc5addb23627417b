"""Sums that take one carry chain, where synthesis would build two or add a multiplexer."""

from amaranth.hdl import Cat, Const, Value

from .compare import is_negative


def absolute(value: Value) -> Value:
    """`abs(value)` of a signed value."""
    negative = is_negative(value)
    return (value[:-1] ^ negative.replicate(len(value) - 1)) + negative


def add_or_subtract(left: Value, right: Value, subtract: Value) -> Value:
    """`left - right` if `subtract`, else `left + right`, exactly. Both must be signed."""
    inverted = right ^ subtract.replicate(len(right)).as_signed()
    # An extra low bit brings in the carry that completes the two's complement.
    total = Cat(Const(1, 1), left).as_signed() + Cat(subtract, inverted).as_signed()
    return total[1:].as_signed()
