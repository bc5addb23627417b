"""The comparisons of `golden.frontend.agreement.evidence.Departure`, on one datapath.

The positive pole goes through each step first, and the negative a clock behind it. Only a step's
last sample goes further than `add`. Registers that are not in a `Ring` load on every clock.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ....golden.dsp.fixed import Format
from ....golden.frontend.agreement.check import rail
from ....golden.frontend.agreement.evidence import (
    COMMON_SHIFT,
    DEEP_EIGHTHS,
    HASTE_SHIFT,
    TAIL_SHIFT,
)
from ....golden.frontend.agreement.settings import SURGE_FRACTION_BITS
from ...dsp import waivers
from ...dsp.adder import absolute
from ...dsp.compare import beyond, is_negative, signs_differ
from ...dsp.multiplier import multiply
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline, Steps
from ...dsp.strobes import delayed
from ...framework.stage import Ports
from .means import POLES, Orders, Ring, either_turn, track

PIPELINE = Pipeline(
    average=1, subtract=1, rectify=1, compare=1, multiply=MULTIPLY_CLOCKS, weigh=1, combine=POLES
)


class Flags(NamedTuple):
    """What the latest step says. Each has a bit for each pole, the positive's first."""

    jumped: Value
    in_service: Value
    voltage_moved: Value
    current_moved: Value
    current_far: Value
    agrees: Value
    deep: Value
    unanswered: Value
    voltage_back: Value
    current_grew: Value


class _Wave(NamedTuple):
    """The current has moved with the voltage, and as far as the line's impedance would move it."""

    outgoing: Value
    surge: Value


class Evidence:
    """Adds the datapath to `m`.

    Ports:
        start: In. High for one clock, when `totals` are the positive pole's of a whole step.
        totals: In. The sums of the voltage and the current.
        opened: In. The breakers' status, a bit for each pole. It holds throughout.
        orders: In. They hold throughout, as do `due` and `overdue`: the trial has lasted `prove`,
            and `convict`; and `rough`: a current has jumped in it.
        flags: Out. They hold until the next step, as do the next two.
        lopsided: Out. The voltages have not merely shifted together.
        alike: Out. The currents have moved alike.

    Latency: the steps of `PIPELINE`. Throughput: one step in flight.
    """

    def __init__(
        self,
        m: Module,
        start: Value,
        totals: tuple[Value, Value],
        opened: Value,
        *,
        level: Format,
        area_bits: int,
        limits: Ports,
    ) -> None:
        self.orders = Orders(*(Signal(name=name) for name in Orders._fields))
        self.due, self.overdue, self.rough = Signal(), Signal(), Signal()
        self._m, self._limits, self._level = m, limits, level
        self._steps: Steps = PIPELINE.steps(m, start)

        turn, shape = either_turn(self._steps, "average"), signed(level.width + 1)
        (u, before_u), (i, before_i) = (
            track(m, turn, total >> limits.span, shape, self.orders) for total in totals
        )
        anchor = Ring(shape, "anchor")
        anchor.push(m, turn, Mux(self.orders.release, i.tail, anchor.tail))
        fall, rise, growth = (
            delayed(m, each, 1)
            for each in (before_u - u.head, i.head - before_i, i.head - anchor.head)
        )
        this_open = Mux(self._steps["subtract"], opened[0], opened[1])
        in_service = delayed(m, (before_u > limits.rated >> 1) & ~this_open, 1)
        area = self._sum_area(fall, area_bits)
        self._compare_poles(fall, rise, in_service)

        sizes = _size(m, fall), _size(m, rise), _size(m, growth)
        area_size = _folded(m, area.head)
        own = self._own(fall, rise, sizes[1], before_u, before_i)
        in_time = self._in_time(sizes[2], area, area_size)
        in_service = self._aligned("rectify", in_service)
        moved = self._aligned("compare", sizes[0] > limits.onset_u) & in_service
        grew = self._aligned("compare", sizes[2] > limits.onset_i)
        signed_values, wave = (fall, rise, growth, area.head), self._wave(fall, rise, *sizes[:2])
        real = self._answered(
            u.head, i.head, signed_values, sizes, wave, own, in_time, in_service, moved
        )

        change_size = _size(m, delayed(m, i.head - delayed(m, i.tail, 1), 1))
        jumped = self._aligned("compare", change_size > limits.jump) & limits.jump.any()
        at_rating = ~beyond(delayed(m, u.head - limits.rated, 1), limits.back)
        deep = delayed(m, _times(limits.rated, DEEP_EIGHTHS) >> 3, 1)
        flags = Flags(
            jumped=jumped | self._hasty(change_size, sizes[0], wave),
            in_service=in_service,
            voltage_moved=moved,
            current_moved=self._aligned("compare", sizes[1] > limits.onset_i),
            current_far=self._aligned("compare", sizes[1] > limits.onset_i << 1),
            agrees=real | (self.overdue & moved & grew & own),
            deep=self._aligned("rectify", fall > deep),
            unanswered=self._aligned("multiply", _exceeds(area_size, limits.proof)) & moved,
            voltage_back=self._aligned("compare", sizes[0] <= limits.back)
            | self._aligned("rectify", at_rating),
            current_grew=grew,
        )
        kept = Ring(len(flags), "flags")
        kept.push(m, either_turn(self._steps, "combine"), Cat(*flags))
        self.flags = Flags(*(Cat(kept.tail[k], kept.head[k]) for k in range(len(flags))))

    def _aligned(self, step: str, flag: Value) -> Value:
        """A flag that is made in `step`, as it is needed in `combine`."""
        return delayed(self._m, flag, PIPELINE.starts["combine"] - PIPELINE.starts[step])

    def _sum_area(self, fall: Value, bits: int) -> Ring:
        """The fall's sum since the anchor, with this step's. It stops at half its range."""
        m, turn = self._m, either_turn(self._steps, "rectify")
        area, full = Ring(signed(bits), "area"), Signal(reset_less=True)
        waivers.bounded(area.head, "it grows only while within half its range, and by far less")
        area.push(m, turn, area.tail + Mux(full, 0, fall))
        top, rest = area.head[-2:], area.head[:-2]
        with m.If(turn):
            m.d.sync += full.eq(top.any() & ~(top.all() & rest.any()))
        emptying = self._steps["average"] & self.orders.release
        area.clear(m, emptying)
        with m.If(emptying):
            m.d.sync += full.eq(0)
        return area

    def _compare_poles(self, fall: Value, rise: Value, in_service: Value) -> None:
        m, limits = self._m, self._limits
        served = Mux(in_service, fall, 0)
        total = delayed(m, delayed(m, served, 1) + served, 1)
        apart = delayed(m, delayed(m, rise, 1) - rise, 1)
        self.lopsided, self.alike = Signal(), Signal()
        with m.If(self._steps.after("compare", 1)):
            m.d.sync += [
                self.lopsided.eq(beyond(total, limits.onset_u)),
                self.alike.eq(~beyond(apart, limits.onset_i)),
            ]

    def _own(
        self, fall: Value, rise: Value, rise_size: Value, before_u: Value, before_i: Value
    ) -> Value:
        """The current has not merely changed in the voltage's proportion."""
        m = self._m
        before_u, before_i = delayed(m, before_u, 1), delayed(m, before_i, 1)
        unshared = delayed(m, multiply(m, rise, before_u) + multiply(m, fall, before_i), 1)
        share = Signal(len(rise_size), reset_less=True)
        m.d.sync += share.eq((rise_size >> COMMON_SHIFT) + self._limits.floor)
        allowed = multiply(m, share, delayed(m, before_u, 2))
        return self._aligned("weigh", _exceeds(_folded(m, unshared), allowed))

    def _in_time(self, growth_size: Value, area: Ring, area_size: Value) -> Value:
        """The current has grown as its own area asks, or as both poles' together do."""
        m = self._m
        both = delayed(m, area.head + area.tail, 1)
        reach = multiply(m, delayed(m, growth_size, 1), self._limits.inductance)
        low, ample = reach[: len(both)], reach[len(both) :].any()
        short = _exceeds(delayed(m, area_size, 1), low), beyond(both, low)
        short_of_own, short_of_both = (self._aligned("weigh", each) for each in short)
        return self._aligned("weigh", ample) | ~short_of_own | ~short_of_both

    def _wave(self, fall: Value, rise: Value, fall_size: Value, rise_size: Value) -> _Wave:
        m = self._m
        drop = multiply(m, rise_size, self._limits.surge)
        surge = drop > delayed(m, fall_size, 1) << SURGE_FRACTION_BITS
        outgoing = self._aligned("rectify", signs_differ(rise, fall))
        return _Wave(outgoing, self._aligned("multiply", surge))

    def _hasty(self, change_size: Value, fall_size: Value, wave: _Wave) -> Value:
        """In one step the current has moved further than its voltage can drive it."""
        m, limits = self._m, self._limits
        beyond_noise = self._aligned("compare", change_size << HASTE_SHIFT > limits.floor)
        needed = multiply(m, change_size, limits.least_inductance)
        undriven = self._aligned("multiply", needed > delayed(m, fall_size, 1))
        return beyond_noise & undriven & ~(wave.outgoing & wave.surge)

    def _answered(
        self,
        u: Value,
        i: Value,
        signed_values: tuple[Value, Value, Value, Value],
        sizes: tuple[Value, Value, Value],
        wave: _Wave,
        own: Value,
        in_time: Value,
        in_service: Value,
        moved: Value,
    ) -> Value:
        """The current bears the voltage out, however long the trial has lasted."""
        m, limits, aligned = self._m, self._limits, self._aligned
        (_, rise, growth, area), (fall_size, rise_size, growth_size) = signed_values, sizes
        stopped = aligned("subtract", ~beyond(i, limits.onset_i))
        railed = aligned("subtract", _beyond_constant(i, rail(self._level)))
        in_range = aligned("subtract", ~_beyond_constant(u, rail(self._level)))
        outgoing, surge = wave
        with_rise = aligned("rectify", ~signs_differ(growth, rise))
        with_area = aligned("compare", delayed(m, is_negative(growth), 1) == is_negative(area))
        clear = (growth_size > limits.floor) & (growth_size > rise_size >> TAIL_SHIFT)
        stirred = aligned("compare", fall_size > limits.still)
        risen = aligned("compare", rise_size > limits.floor)

        grown = aligned("compare", clear) & in_time
        from_ahead, from_behind = with_area & own, with_rise & outgoing & surge
        from_behind &= self.due | ~self.rough
        reactor = delayed(m, limits.jump.any(), 1)
        at_once = surge & risen & (own | ~in_service)
        at_once &= Mux(reactor, outgoing & self.due & stopped, in_range)
        clipped = railed & in_range & (self.due | ~outgoing)
        answered = (grown & (from_ahead | from_behind)) | at_once
        return (answered & stirred) | (clipped & moved) | (grown & ~in_service)


def _times(value: Value, factor: int) -> Value:
    """By shifts and adds, since synthesis would spend a multiplier on it."""
    terms = [value << bit for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0])


def _size(m: Module, value: Value) -> Signal:
    """The magnitude, a clock later. No difference of two codes reaches the most negative value."""
    size = Signal(len(value) - 1, reset_less=True)
    waivers.bounded(size, "the magnitude of a value that is never the most negative of its word")
    m.d.sync += size.eq(absolute(value))
    return size


def _folded(m: Module, value: Value) -> Value:
    """Twice the magnitude, less one if `value` is negative, a clock later. It needs no carry."""
    negative = is_negative(value)
    return delayed(m, Cat(negative, value[:-1] ^ negative.replicate(len(value) - 1)), 1)


def _exceeds(folded: Value, limit: Value) -> Value:
    """`abs(value) > limit`, given the value `_folded`."""
    return folded > limit.shift_left(1)


def _beyond_constant(value: Value, limit: int) -> Value:
    """`abs(value) > limit`. The limit's low bits are zeros, which need no carry chain."""
    zeros = (limit & -limit).bit_length() - 1
    top, whole = value.shift_right(zeros), limit >> zeros
    return (top > whole) | ((top == whole) & value[:zeros].any()) | (top < -whole)
