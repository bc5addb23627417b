import math
from fractions import Fraction

import numpy as np
import pytest
from apytypes import APyFixedArray, OverflowMode, QuantizationMode
from dcrelay.common.errors import InputError
from dcrelay.golden.dsp.fixed import Format, Overflow, Rounding

EXACT = {
    Rounding.FLOOR: math.floor,
    Rounding.TO_ZERO: math.trunc,
    Rounding.HALF_UP: lambda value: math.floor(value + Fraction(1, 2)),
    Rounding.HALF_EVEN: round,
}


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("dropped", [-2, 0, 1, 3])
def test_rounding_is_the_named_one(rounding, dropped):
    codes = np.arange(-70, 70)
    wanted = [EXACT[rounding](int(code) / Fraction(2) ** dropped) for code in codes]
    assert Format(12, 4, rounding).quantise(codes, 4 + dropped).tolist() == wanted


@pytest.mark.parametrize(
    ("overflow", "wanted"),
    [("saturate", [-8, -8, 7, 7]), ("symmetric", [-7, -7, 7, 7]), ("wrap", [7, -8, 7, -8])],
)
def test_overflow_is_the_named_one(overflow, wanted):
    limited = Format(4, 0, overflow=Overflow(overflow)).limit(np.array([-9, -8, 7, 8]))
    assert limited.tolist() == wanted


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
def test_every_mode_agrees_with_apytypes(rounding, overflow):
    quantization = {
        Rounding.FLOOR: QuantizationMode.TO_NEG,
        Rounding.TO_ZERO: QuantizationMode.TO_ZERO,
        Rounding.HALF_UP: QuantizationMode.TIES_POS,
        Rounding.HALF_EVEN: QuantizationMode.TIES_EVEN,
    }[rounding]
    limit = OverflowMode.WRAP if overflow == Overflow.WRAP else OverflowMode.SAT
    codes = np.arange(-2048, 2048)
    exact = APyFixedArray.from_float(codes / 2**8, int_bits=4, frac_bits=8)
    for integer_bits, fraction_bits in ((4, 7), (2, 3), (-1, 6), (3, -1), (2, 8), (1, 10), (6, 0)):
        target = Format(integer_bits, fraction_bits, rounding, overflow)
        cast = exact.cast(
            int_bits=integer_bits,
            frac_bits=fraction_bits,
            quantization=quantization,
            overflow=limit,
        )
        theirs = cast.to_numpy() / target.step
        if overflow == Overflow.SYMMETRIC:
            # APyTypes has no such mode: it is saturation with the same end on both sides.
            theirs = np.maximum(theirs, -target.high)
        np.testing.assert_array_equal(target.quantise(codes, 8), theirs, str(target))


def test_a_format_reads_back_from_its_text():
    each = Format(-3, 21, Rounding.HALF_EVEN, Overflow.SYMMETRIC)
    assert Format.parse(str(each)) == each
    assert Format.parse("q2.14") == Format(2, 14)


@pytest.mark.parametrize("text", ["16", "Q1.99", "Q1.15 half-upp", "Q0.1"])
def test_a_bad_format_is_refused(text):
    with pytest.raises(InputError):
        Format.parse(text)
