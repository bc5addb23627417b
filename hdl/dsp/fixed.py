"""Rounding and saturation as combinational logic, equal to `golden.dsp.fixed.Format`."""

from amaranth.hdl import Cat, Const, Mux, Shape, Value

from ...golden.dsp.fixed import Format, Overflow, Rounding, Word

__all__ = ["limit", "quantise", "round_to", "shape_of"]


def shape_of(size: Word | Format) -> Shape:
    """The Amaranth shape of a word or a format."""
    word = size.word if isinstance(size, Format) else size
    return Shape(word.width, word.signed)


def round_to(value: Value, fraction_bits: int, target: Format) -> Value:
    """Move a value that has `fraction_bits` to the step of `target`, with no limit on range."""
    dropped = fraction_bits - target.fraction_bits
    if dropped <= 0:
        return value.shift_left(-dropped)
    if len(value) <= dropped:
        value = value + Const(0, Shape(dropped + 1, signed=True))
    kept, half, below_half = value.shift_right(dropped), value[dropped - 1], value[: dropped - 1]
    match target.rounding:
        case Rounding.FLOOR:
            return kept
        case Rounding.TO_ZERO:
            return kept + ((value < 0) & value[:dropped].any())
        case Rounding.HALF_UP:
            return kept + half
        case Rounding.HALF_EVEN:
            return kept + (half & (below_half.any() | kept[0]))


def limit(value: Value, target: Format) -> Value:
    """Bring a rounded value into the range of `target`.

    `value` is used several times, so give a signal, not an expression that holds a multiplier.
    """
    width = target.width
    if not value.shape().signed:
        value = Cat(value, Const(0, 1)).as_signed()
    if len(value) < width:
        return value
    result = value[:width].as_signed()
    if target.overflow == Overflow.WRAP:
        return result
    if len(value) > width:
        # The bits that go must all equal the new sign: far cheaper than two comparisons.
        top, sign = value[width - 1 :], value[-1]
        nearest_end = Cat((~sign).replicate(width - 1), sign).as_signed()
        result = Mux(top.all() | ~top.any(), result, nearest_end)
    if target.overflow == Overflow.SYMMETRIC:
        result = Cat(result[0] | (result == target.word.low), result[1:]).as_signed()
    return result


def quantise(value: Value, fraction_bits: int, target: Format) -> Value:
    """Round, then limit."""
    return limit(round_to(value, fraction_bits, target), target)
