"""One carry chain that adds or subtracts."""

from amaranth.hdl import Cat, Const, Value

__all__ = ["add_or_subtract"]


def add_or_subtract(left: Value, right: Value, subtract: Value) -> Value:
    """`left - right` if `subtract`, else `left + right`, exactly. Both must be signed."""
    inverted = right ^ subtract.replicate(len(right)).as_signed()
    # An extra low bit brings in the carry that completes the two's complement.
    total = Cat(Const(1, 1), left).as_signed() + Cat(subtract, inverted).as_signed()
    return total[1:].as_signed()
