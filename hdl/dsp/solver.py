"""The 2x2 normal equations by Cramer's rule, on one 16-bit multiplier and one serial divider."""

from enum import IntEnum
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.solver import (
    CONDITION_BITS,
    NO_FLOORS,
    Floors,
    SolverFormats,
    quotient_fraction_bits,
)
from . import waivers
from .adder import add_or_subtract
from .divider import Number, Remainder
from .fixed import quantise, shape_of
from .multiplier import multiply
from .pipeline import MULTIPLY_CLOCKS, Pipeline
from .sequencer import START_CLOCKS, Schedule, play

# A sum is cut into unsigned limbs under a signed one; each then fits a signed 16-bit operand.
_LIMB_BITS = 15
# The two factors of a product are fetched in turn, so that the RAM needs only one read port.
_FETCH_CLOCKS = 2
_PRODUCT = Pipeline(fetch=_FETCH_CLOCKS, cut=1, multiply=MULTIPLY_CLOCKS, add=1)


class _Word(IntEnum):
    """A channel's words in RAM. The floors are there from power-up, and never written."""

    AA = 0
    AB = 1
    BB = 2
    AC = 3
    BC = 4
    FLOOR_AA = 5
    FLOOR_BB = 6


class _Product(NamedTuple):
    left: _Word
    right: _Word
    subtract: bool = False


class _LimbProduct(NamedTuple):
    column: int
    left_limb: int
    right_limb: int
    product: _Product


_DETERMINANT = (_Product(_Word.AA, _Word.BB), _Product(_Word.AB, _Word.AB, subtract=True))
_DIAGONAL = (
    _Product(_Word.AA, _Word.BB),
    _Product(_Word.AA, _Word.FLOOR_BB),
    _Product(_Word.BB, _Word.FLOOR_AA),
)
_NUMERATORS = (
    (_Product(_Word.BB, _Word.AC), _Product(_Word.AB, _Word.BC, subtract=True)),
    (_Product(_Word.AA, _Word.BC), _Product(_Word.AB, _Word.AC, subtract=True)),
)


class Solver(wiring.Component):
    """Equal to `golden.dsp.solver.solve`, for each of `channels` systems in turn.

    Ports:
        store: In. Takes `sum` as `index` 0 to 4 (aa, ab, bb, ac or bc) of `channel`.
        start: In. High for one clock once all are stored. Store nothing more until `done`.
        valid: Out. High once for each `estimate`: x and then y (`unknown` 0 and 1) of each
            `estimate_channel`.
        solved: Out. With `valid`, whether that channel's system has a solution.
        done: Out. High with the last estimate, `latency` clocks after `start`.
    """

    store: Signal
    channel: Signal
    index: Signal
    sum: Signal
    start: Signal
    valid: Signal
    estimate_channel: Signal
    unknown: Signal
    estimate: Signal
    solved: Signal
    done: Signal

    def __init__(
        self, formats: SolverFormats, channels: int = 1, floors: Floors = NO_FLOORS
    ) -> None:
        if channels < 1:
            raise ValueError(f"a solver needs at least 1 channel, not {channels}")
        self._formats = formats
        self._floors: dict[int, int] = {_Word.FLOOR_AA: floors.aa, _Word.FLOOR_BB: floors.bb}
        self._limbs = -(-(formats.sums.width - 1) // _LIMB_BITS)
        self._fraction_bits = quotient_fraction_bits(formats.estimate)
        self._quotient_width = 1 + CONDITION_BITS + self._fraction_bits
        self._schedule = self._plan(channels)
        self.latency = START_CLOCKS + self._schedule.last
        super().__init__(
            {
                "store": In(1),
                "channel": In(range(channels)),
                "index": In(3),
                "sum": In(shape_of(formats.sums)),
                "start": In(1),
                "valid": Out(1),
                "estimate_channel": Out(range(channels)),
                "unknown": Out(1),
                "estimate": Out(shape_of(formats.estimate)),
                "solved": Out(1),
                "done": Out(1),
            }
        )

    def _limb_products(self, products: tuple[_Product, ...]) -> list[_LimbProduct]:
        """Lowest column first. The limbs of a floor that are zero take no time."""
        limbs = list(range(self._limbs))
        needed: dict[int, list[int]] = dict.fromkeys(_Word, limbs)
        for index, code in self._floors.items():
            needed[index] = [k for k in limbs if code >> (_LIMB_BITS * k) & (2**_LIMB_BITS - 1)]
        parts = (
            _LimbProduct(left + right, left, right, product)
            for product in products
            for left in needed[product.left]
            for right in needed[product.right]
        )
        return sorted(parts, key=lambda part: part.column)

    def _plan(self, channels: int) -> Schedule:
        """The multiplier works on the next numerator while the divider is busy."""
        schedule, clock, divider_free = Schedule(), 0, 0
        add = _PRODUCT.starts["add"]

        def add_up(channel: int, products: tuple[_Product, ...]) -> int:
            """Plan a sum of products, and give the clock when it is ready."""
            nonlocal clock
            parts = self._limb_products(products)
            takes = _FETCH_CLOCKS * (len(parts) - 1) + _PRODUCT.latency
            ready = max(clock + takes, divider_free)
            clock, previous = ready - takes, -1
            for column, left_limb, right_limb, (left, right, subtract) in parts:
                for offset, (index, limb) in enumerate(((left, left_limb), (right, right_limb))):
                    schedule.at(clock + offset, channel=channel, index=index)
                    schedule.at(clock + offset + 1, limb=limb)
                schedule.at(
                    clock + add,
                    add=True,
                    keep=column == previous,
                    carry=column > previous >= 0,
                    subtract=subtract,
                )
                clock, previous = clock + _FETCH_CLOCKS, column
            return ready

        for channel in range(channels):
            schedule.at(add_up(channel, _DETERMINANT), load_determinant=True)
            ready = add_up(channel, _DIAGONAL)
            schedule.at(ready, load=True)
            schedule.at(ready + 1, check=True)
            for numerator in _NUMERATORS:
                ready = add_up(channel, numerator)
                schedule.at(ready, load=True)
                schedule.at(ready + 1, first_step=True)
                divider_free = ready + self._quotient_width
                schedule.at(divider_free + 1, valid=True)
        schedule.at(schedule.last, done=True)
        return schedule

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control, formats = play(m, self.start, self._schedule), self._formats
        exact = self._cross_product(m, control)
        cross = quantise(exact, 2 * formats.sums.fraction_bits, formats.determinant)
        quotient = self._divide(m, control, cross)
        m.d.comb += [
            self.estimate.eq(quantise(quotient, self._fraction_bits, formats.estimate)),
            self.valid.eq(control.valid),
            self.done.eq(control.done),
        ]
        position = Cat(self.unknown, self.estimate_channel)
        with m.If(control.valid):
            waivers.bounded(position, "restarts with the last estimate")
            m.d.sync += position.eq(Mux(control.done, 0, position + 1))
        return m

    def _cross_product(self, m: Module, control: Any) -> Value:
        """Long multiplication from the lowest column up, so the adder spans only one column."""
        address = Cat(self.index, self.channel)
        words = [self._floors.get(index, 0) for index in range(1 << len(self.index))]
        m.submodules.sums = sums = memory.Memory(
            shape=self.sum.shape(), depth=1 << len(address), init=words * (1 << len(self.channel))
        )
        write, read = sums.write_port(), sums.read_port()
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(self.sum),
            write.en.eq(self.store),
            read.addr.eq(Cat(control.index, control.channel)),
            read.en.eq(~self.store),
        ]

        word: Any = read.data
        left, right = (Signal(signed(_LIMB_BITS + 1), reset_less=True) for _ in range(2))
        waivers.wraps(right, "long multiplication cuts its numbers into limbs")
        m.d.sync += [right.eq(word.shift_right(_LIMB_BITS * (self._limbs - 1))), left.eq(right)]
        for number in range(self._limbs - 1):
            with m.If(control.limb == number):
                m.d.sync += right.eq(word.word_select(number, _LIMB_BITS))
        product = multiply(m, left, right)

        # Two whole products, or one and a limb for each floor; and the carry.
        terms = max(2 * self._limbs, self._limbs + len(self._floors)) + 1
        column = Signal(signed(len(product) - 1 + terms.bit_length()), reset_less=True)
        waivers.running_sum(column, terms, "the limb products of one column, and the carry")
        below = Signal(_LIMB_BITS * (2 * self._limbs - 2), reset_less=True)
        waivers.wraps(below, "long multiplication cuts its numbers into limbs")
        carried = Mux(control.carry, column.shift_right(_LIMB_BITS), 0)
        so_far = Mux(control.keep, column, carried)
        with m.If(control.add):
            m.d.sync += column.eq(add_or_subtract(so_far, product, control.subtract))
        with m.If(control.carry):
            m.d.sync += below.eq(Cat(below, column[:_LIMB_BITS])[_LIMB_BITS:])
        return Cat(below, column)[: 2 * self._formats.sums.width].as_signed()

    def _divide(self, m: Module, control: Any, cross: Value) -> Value:
        """Division by the determinant times 2**CONDITION_BITS, a bit a clock.

        The first step changes the remainder's sign unless the quotient is out of range. Tried on
        the diagonal, that same step is the test for a singular system.
        """
        determinant = Signal(shape_of(self._formats.determinant), reset_less=True)
        remainder = Remainder(m, determinant, CONDITION_BITS)
        quotient = Signal(signed(self._quotient_width), reset_less=True)
        waivers.wraps(quotient, "a shift register: the oldest bit leaves")
        pinned, pinned_bit = Signal(reset_less=True), Signal(reset_less=True)
        with m.If(control.load_determinant):
            m.d.sync += determinant.eq(cross)

        remainder.advance(m, control.load, Number(cross))
        negative, next_bit = remainder.negative, remainder.bit

        in_range = next_bit == negative
        with m.If(control.check):
            m.d.sync += self.solved.eq(~negative & in_range)
        sign = negative & self.solved
        with m.If(control.first_step):
            m.d.sync += [pinned.eq(~self.solved | ~in_range), pinned_bit.eq(~sign)]
        bit = Mux(control.first_step, sign, Mux(pinned, pinned_bit, next_bit))
        m.d.sync += quotient.eq(Cat(bit[0], quotient))
        return quotient
