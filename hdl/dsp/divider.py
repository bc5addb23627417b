"""Non-restoring division, a bit of the quotient a clock.

Long division tries a subtraction and undoes it if the remainder goes negative. This keeps the
negative remainder and adds in the next step instead, which comes to the same with one adder. Each
bit of the floored quotient is then whether the new remainder is zero or more.
"""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from . import waivers
from .compare import is_negative
from .folding import enable, register
from .strobes import strobes

_STAYS_SMALL = "a remainder stays below its divisor, or else the quotient is pinned at its end"


class Number(NamedTuple):
    """A signed number, or its complement if `inverted`."""

    bits: Value
    inverted: Value = Const(0, 1)

    @property
    def negative(self) -> Value:
        return is_negative(self.bits) ^ self.inverted


class Remainder:
    """The register and adder of a division whose quotient is within 2**`range_bits`.

    Subtracting from a number is adding to its complement. So a remainder of zero or more is held
    inverted, and every step adds the divisor. The inversion shares its LUTs with the multiplexer
    that loads the register, where an adder that could also subtract would need a row of its own.

    Attributes:
        negative: The present remainder is below zero.
        following: The remainder one step on.
        bit: The next bit of the quotient. The first is its sign, and differs from the dividend's
            if the quotient is out of range.
    """

    def __init__(self, m: Module, divisor: Value, range_bits: int) -> None:
        # What is held is always negative, so its sign needs no register.
        self._held = Signal(len(divisor) + range_bits, reset_less=True, name="remainder")
        self._inverted = inverted = Signal(reset_less=True, name="inverted")
        stepped, doubled = Signal(signed(len(divisor) + 1)), Signal(signed(len(self._held) + 1))
        waivers.wraps(Cat(self._held, inverted, stepped, doubled), _STAYS_SMALL)
        m.d.comb += stepped.eq(Cat(self._held[range_bits:], 1).as_signed() + divisor)
        # Doubling shifts in a zero, which is a one while the bits are inverted.
        m.d.comb += doubled.eq(Cat(inverted, self._held[:range_bits], stepped[:-2], stepped[-1]))
        self.following = Number(doubled, inverted)
        self.negative = ~inverted
        self.bit = ~self.following.negative

    def advance(self, m: Module, load: Value | int, given: Number) -> None:
        """In each clock take `given` if `load`, and else make a step."""
        bits, inverted = (Mux(load, *pair) for pair in zip(given, self.following, strict=True))
        flip = ~is_negative(bits)
        m.d.sync += [
            self._held.eq(bits ^ flip.replicate(len(bits))),
            self._inverted.eq(inverted ^ flip),
        ]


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
        *division_steps, last = (enable(x, self._clocks) for x in strobes(m, start, self._width))
        loads, divisors = division_steps[:: self._clocks], []
        for load in loads:
            divisor = register(m, load, divisor)
            divisors.append(divisor)

        quotients = []
        for dividend in dividends:
            # The dividend's sign leads the bits, to be compared with the quotient's at the end.
            following, bits = Number(dividend), is_negative(dividend)
            for load, held in zip(loads, divisors, strict=True):
                following, bits = self._stage(m, load, following, bits, held)
            bits = register(m, last, bits[: self._width + 1])
            negative, quotient = bits[-1], bits[:-1].as_signed()
            nearest_end = Cat((~negative).replicate(self._width - 1), negative).as_signed()
            quotients.append(Mux(is_negative(quotient) == negative, quotient, nearest_end))
        return quotients

    def _stage(
        self, m: Module, load: Value, given: Number, given_bits: Value, divisor: Value
    ) -> tuple[Number, Value]:
        """Take over a remainder and the bits so far, and give both as they are one step on."""
        remainder = Remainder(m, divisor, self._range_bits)
        remainder.advance(m, load, given)
        bits = Signal(len(given_bits) + self._clocks - 1, reset_less=True)
        waivers.wraps(bits, "a shift register: the oldest bit leaves")
        m.d.sync += bits.eq(Mux(load, given_bits, Cat(remainder.bit, bits)))
        return remainder.following, Cat(remainder.bit, bits)
