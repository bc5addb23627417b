"""The 2x2 normal equations by Cramer's rule, on one 16-bit multiplier and one serial divider."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.solver import CONDITION_BITS, SolverFormats
from . import waivers
from .adder import add_or_subtract
from .fixed import quantise, shape_of
from .multiplier import multiply
from .sequencer import START_CLOCKS, Schedule, play

# A sum is cut into unsigned limbs under a signed one; each then fits a signed 16-bit operand.
_LIMB_BITS = 15
_AA, _AB, _BB, _AC, _BC = range(5)
# From the address of a product's first factor to the clock that adds the product.
_PRODUCT_CLOCKS = 4


class Solver(wiring.Component):
    """Equal to `golden.dsp.solver.solve`, for each of `channels` systems in turn.

    Store each channel's aa, ab, bb, ac and bc as `index` 0 to 4, then pulse `start`. Each channel
    gives x and then y (`unknown` 0 and 1) in `estimate`, with `valid` and `solved`. The last one
    brings `done`, `latency` clocks after `start`. Store nothing meanwhile.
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

    def __init__(self, formats: SolverFormats, channels: int = 1) -> None:
        if channels < 1:
            raise ValueError(f"a solver needs at least 1 channel, not {channels}")
        self._formats = formats
        self._limbs = -(-(formats.sums.width - 1) // _LIMB_BITS)
        self._fraction_bits = max(0, formats.estimate.fraction_bits + 1)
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

    def _plan(self, channels: int) -> Schedule:
        """The multiplier works on the next numerator while the divider is busy."""
        schedule, clock, divider_free = Schedule(), 0, 0

        def cross(channel: int, *pairs: tuple[int, int]) -> int:
            """Plan the first pair's product less the second's; give the clock when it is ready."""
            nonlocal clock
            parts = [
                (low, column - low, column, subtract, pair)
                for column in range(2 * self._limbs - 1)
                for low in range(self._limbs)
                if 0 <= column - low < self._limbs
                for subtract, pair in enumerate(pairs)
            ]
            # Two clocks a product, so that the RAM needs only one read port.
            ready = max(clock + 2 * len(parts) + _PRODUCT_CLOCKS - 1, divider_free)
            clock = ready - 2 * len(parts) - _PRODUCT_CLOCKS + 1
            previous = -1
            for left_limb, right_limb, column, subtract, (left, right) in parts:
                for offset, (index, limb) in enumerate(((left, left_limb), (right, right_limb))):
                    schedule.at(clock + offset, channel=channel, index=index)
                    schedule.at(clock + offset + 1, limb=limb)
                schedule.at(
                    clock + _PRODUCT_CLOCKS,
                    add=True,
                    keep=column == previous,
                    carry=column > previous >= 0,
                    subtract=subtract,
                )
                clock, previous = clock + 2, column
            return ready

        for channel in range(channels):
            schedule.at(cross(channel, (_AA, _BB), (_AB, _AB)), load_determinant=True)
            ready = cross(channel, (_AA, _BB))
            schedule.at(ready, load=True)
            schedule.at(ready + 1, check=True)
            numerators = (((_BB, _AC), (_AB, _BC)), ((_AA, _BC), (_AB, _AC)))
            for pairs in numerators:
                ready = cross(channel, *pairs)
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
        m.submodules.sums = sums = memory.Memory(
            shape=self.sum.shape(), depth=1 << len(address), init=[]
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

        column = Signal(signed(len(product) + self._limbs.bit_length()), reset_less=True)
        waivers.running_sum(
            column, 2 * self._limbs + 1, "the limb products of one column, and the carry"
        )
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
        """Non-restoring division by the determinant times 2**CONDITION_BITS, a bit a clock.

        The first step changes the remainder's sign unless the quotient is out of range. Tried on
        aa bb, that same step is the test for a singular system.
        """
        determinant = Signal(shape_of(self._formats.determinant), reset_less=True)
        remainder = Signal(signed(len(determinant) + CONDITION_BITS + 1), reset_less=True)
        waivers.wraps(
            remainder,
            "a remainder stays below its divisor, or else the quotient is pinned at its end",
        )
        quotient = Signal(signed(self._quotient_width), reset_less=True)
        waivers.wraps(quotient, "a shift register: the oldest bit leaves")
        pinned, pinned_bit = Signal(reset_less=True), Signal(reset_less=True)
        with m.If(control.load_determinant):
            m.d.sync += determinant.eq(cross)

        negative, upper = remainder[-1], remainder[CONDITION_BITS:].as_signed()
        stepped = Signal.like(upper)
        waivers.wraps(
            stepped,
            "a remainder stays below its divisor, or else the quotient is pinned at its end",
        )
        m.d.comb += stepped.eq(add_or_subtract(upper, determinant, ~negative))
        doubled = Cat(remainder[:CONDITION_BITS], stepped).shift_left(1)
        m.d.sync += remainder.eq(Mux(control.load, cross, doubled))

        with m.If(control.check):
            m.d.sync += self.solved.eq(~negative & stepped[-1])
        sign = negative & self.solved
        with m.If(control.first_step):
            m.d.sync += [pinned.eq(~self.solved | (stepped[-1] == negative)), pinned_bit.eq(~sign)]
        bit = Mux(control.first_step, sign, Mux(pinned, pinned_bit, ~stepped[-1]))
        m.d.sync += quotient.eq(Cat(bit[0], quotient))
        return quotient
