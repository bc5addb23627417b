"""Non-restoring division, a bit of the quotient a clock.

Long division tries a subtraction and undoes it if the remainder goes negative. This keeps the
negative remainder and adds in the next step instead, which comes to the same with one adder. Each
bit of the floored quotient is then whether the new remainder is zero or more.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from . import waivers
from .adder import add_or_subtract
from .compare import is_negative
from .folding import register
from .strobes import strobes

_STAYS_SMALL = "a remainder stays below its divisor, or else the quotient is pinned at its end"


def new_remainder(divisor_width: int, range_bits: int) -> Signal:
    """The register for a division whose quotient is within 2**`range_bits`. Load the dividend."""
    remainder = Signal(signed(divisor_width + range_bits + 1), reset_less=True)
    waivers.wraps(remainder, _STAYS_SMALL)
    return remainder


def division_step(m: Module, remainder: Signal, divisor: Value) -> tuple[Value, Value]:
    """The next value of `remainder`, and the next bit of the quotient.

    The first bit is the sign. If it is not the dividend's, the quotient is out of range.
    """
    range_bits = len(remainder) - len(divisor) - 1
    upper = remainder[range_bits:].as_signed()
    stepped = Signal(upper.shape())
    waivers.wraps(stepped, _STAYS_SMALL)
    m.d.comb += stepped.eq(add_or_subtract(upper, divisor, ~is_negative(remainder)))
    return Cat(remainder[:range_bits], stepped).shift_left(1), ~is_negative(stepped)


class Divider:
    """Floored quotients by one positive divisor, with new operands every `clocks` clocks.

    A quotient has `fraction_bits`, and saturates at 2**`range_bits`. Each stage of the pipeline
    makes `clocks` of its bits on one adder.
    """

    def __init__(self, range_bits: int, fraction_bits: int, clocks: int) -> None:
        self._width = 1 + range_bits + fraction_bits
        self._range_bits, self._clocks = range_bits, min(clocks, self._width)
        self.latency = self._width + 1

    def of(
        self, m: Module, start: Value, dividends: Sequence[Value], divisor: Value
    ) -> list[Value]:
        """The quotients, good from `latency` clocks after `start`."""
        *division_steps, last = strobes(m, start, self._width)
        loads, divisors = division_steps[:: self._clocks], []
        for load in loads:
            divisor = register(m, load, divisor)
            divisors.append(divisor)

        quotients = []
        for dividend in dividends:
            # The dividend's sign leads the bits, to be compared with the quotient's at the end.
            following, bits = dividend, is_negative(dividend)
            for load, held in zip(loads, divisors, strict=True):
                following, bits = self._stage(m, load, following, bits, held)
            bits = register(m, last, bits[: self._width + 1])
            negative, quotient = bits[-1], bits[:-1].as_signed()
            nearest_end = Cat((~negative).replicate(self._width - 1), negative).as_signed()
            quotients.append(Mux(is_negative(quotient) == negative, quotient, nearest_end))
        return quotients

    def _stage(
        self, m: Module, load: Value, given: Value, given_bits: Value, divisor: Value
    ) -> tuple[Value, Value]:
        """Take over a remainder and the bits so far, and give both as they are one step on."""
        remainder = new_remainder(len(divisor), self._range_bits)
        bits = Signal(len(given_bits) + self._clocks - 1, reset_less=True)
        waivers.wraps(bits, "a shift register: the oldest bit leaves")
        following, bit = division_step(m, remainder, divisor)
        with m.If(load if self._clocks > 1 else 1):
            m.d.sync += [remainder.eq(given), bits.eq(given_bits)]
        with m.Else():
            m.d.sync += [remainder.eq(following), bits.eq(Cat(bit, bits))]
        return following, Cat(bit, bits)
