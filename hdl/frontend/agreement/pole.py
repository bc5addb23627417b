"""One pole's means, baselines and comparisons, on one multiplier."""

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....golden.dsp.fixed import Format
from ....golden.frontend.agreement.check import rail
from ....golden.frontend.agreement.evidence import COMMON_SHIFT, DEEP_EIGHTHS, TAIL_SHIFT
from ....golden.frontend.agreement.settings import SURGE_FRACTION_BITS
from ...dsp import waivers
from ...dsp.compare import beyond, is_negative, signs_differ
from ...dsp.multiplier import in_turn, multiply
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline, Steps
from ...framework.stage import Ports

_PRODUCTS = 5

PIPELINE = Pipeline(
    add=1,
    average=1,
    subtract=1,
    rectify=1,
    choose=1,
    multiply=MULTIPLY_CLOCKS,
    weigh=_PRODUCTS,
    combine=1,
)
"""Every sample is added. Only a step's last sample goes on through the rest."""

_FLAGS = ("jumped", "in_service", "voltage_moved", "current_moved", "current_far", "agrees")
_FLAGS += ("deep", "unanswered", "voltage_back", "current_grew")


class Pole(wiring.Component):
    """The comparisons of `golden.frontend.agreement.evidence.Departure`, for one row.

    Ports:
        valid: In. High for one clock with each sample.
        u, i: In. The sample, mirrored. `opened`, the breaker's status. They hold throughout.
        first, last: In. The sample begins a step, or ends it. Read with `valid`.
        rebase, renew: In. Strobes after a step: its means become the baseline at once, or they
            queue for it and the baseline moves on.
        release, integrate: In. Strobes after a step: its current becomes the anchor and the area
            empties, or the area takes in its fall.
        due, overdue: In. The trial has lasted `prove`, and `convict`.
        both_areas: In. The sum of the poles' `area`.
        fall, rise: Out. The voltage below its baseline, and the current above.
        area: Out. The fall's sum since the anchor.
        the rest: Out. The flags of the latest step.

    Latency: the steps of `PIPELINE`. Throughput: one sample in flight.
    """

    latency = PIPELINE.latency
    valid: Signal
    u: Signal
    i: Signal
    opened: Signal
    first: Signal
    last: Signal
    rebase: Signal
    renew: Signal
    release: Signal
    integrate: Signal
    due: Signal
    overdue: Signal
    both_areas: Signal
    fall: Signal
    rise: Signal
    area: Signal
    jumped: Signal
    in_service: Signal
    voltage_moved: Signal
    current_moved: Signal
    current_far: Signal
    agrees: Signal
    deep: Signal
    unanswered: Signal
    voltage_back: Signal
    current_grew: Signal

    def __init__(self, level: Format, area_bits: int, longest_bits: int, settings: Ports) -> None:
        self._level, self._longest_bits, self._settings = level, longest_bits, settings
        # Mirroring the most negative code takes one more bit.
        self._shape = signed(level.width + 1)
        orders = ("valid", "opened", "first", "last", "rebase", "renew", "release", "integrate")
        super().__init__(
            {
                "u": In(self._shape),
                "i": In(self._shape),
                **{name: In(1) for name in (*orders, "due", "overdue")},
                "both_areas": In(signed(area_bits + 1)),
                "area": Out(signed(area_bits)),
                "fall": Out(signed(level.width + 2)),
                "rise": Out(signed(level.width + 2)),
                **{name: Out(1) for name in _FLAGS},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        limits, steps = self._settings, PIPELINE.steps(m, self.valid & self.last)
        (u, before_u), (i, before_i) = (self._track(m, steps, each) for each in (self.u, self.i))
        earlier, anchor = Signal(self._shape), Signal(self._shape)
        fall, area = self.fall, self.area
        growth, change, off_rating = (Signal.like(self.rise) for _ in range(3))
        with m.If(steps["subtract"]):
            m.d.sync += [
                fall.eq(before_u - u),
                self.rise.eq(i - before_i),
                growth.eq(i - anchor),
                change.eq(i - earlier),
                off_rating.eq(u - limits.rated),
                earlier.eq(i),
                self.in_service.eq((before_u > limits.rated >> 1) & ~self.opened),
            ]
        self._sum_area(m, steps)
        with m.If(self.release):
            m.d.sync += anchor.eq(i)

        fall_size, rise_size, growth_size = (_size(m, x) for x in (fall, self.rise, growth))
        area_size = _size(m, area)
        share = Signal(len(rise_size))
        m.d.sync += share.eq((rise_size >> COMMON_SHIFT) + limits.floor)
        own, surge, in_time = self._weigh(
            m,
            steps,
            [
                (self.rise, before_u),
                (fall, before_i),
                (share, before_u),
                (rise_size, limits.surge),
                (growth_size, limits.inductance),
            ],
            fall_size,
            (area_size, _size(m, self.both_areas)),
        )

        # These have many clocks to settle, but a register each keeps the last step short.
        clear, stirred, risen, stopped, railed, in_range = (Signal() for _ in range(6))
        at_rail = Const(rail(self._level))
        m.d.sync += [
            clear.eq((growth_size > limits.floor) & (growth_size > rise_size >> TAIL_SHIFT)),
            stirred.eq(fall_size > limits.still),
            risen.eq(rise_size > limits.floor),
            stopped.eq(~beyond(i, limits.onset_i)),
            railed.eq(beyond(i, at_rail)),
            in_range.eq(~beyond(u, at_rail)),
            self.jumped.eq(beyond(change, limits.jump) & limits.jump.any()),
            self.voltage_moved.eq((fall_size > limits.onset_u) & self.in_service),
            self.current_moved.eq(rise_size > limits.onset_i),
            self.current_far.eq(rise_size > limits.onset_i << 1),
            self.current_grew.eq(growth_size > limits.onset_i),
            self.deep.eq(fall > _times(limits.rated, DEEP_EIGHTHS) >> 3),
            self.unanswered.eq(area_size > limits.proof),
            self.voltage_back.eq((fall_size <= limits.back) | ~beyond(off_rating, limits.back)),
        ]
        grown = clear & in_time
        outgoing = signs_differ(self.rise, fall)
        from_ahead = ~signs_differ(growth, area) & own
        from_behind = ~signs_differ(growth, self.rise) & outgoing & surge
        at_once = surge & risen & (own | ~self.in_service)
        at_once &= Mux(limits.jump.any(), outgoing & self.due & stopped, in_range)
        clipped = railed & in_range & (self.due | ~outgoing)
        answered = (grown & (from_ahead | from_behind)) | at_once
        real = (answered & stirred) | (clipped & self.voltage_moved) | (grown & ~self.in_service)
        real |= self.overdue & self.voltage_moved & self.current_grew & own
        with m.If(steps["combine"]):
            m.d.sync += self.agrees.eq(real)
        return m

    def _track(self, m: Module, steps: Steps, sample: Value) -> tuple[Signal, Signal]:
        """The mean of the latest step, and its baseline."""
        total = Signal(signed(len(sample) + self._longest_bits))
        waivers.bounded(total, "a step has no more samples than the longest span")
        mean, queued, baseline = (Signal(self._shape) for _ in range(3))
        waivers.bounded(mean, "the sum of 2**span samples, shifted by the span")
        with m.If(self.valid):
            m.d.sync += total.eq(Mux(self.first, 0, total) + sample)
        with m.If(steps["average"]):
            m.d.sync += mean.eq(total >> self._settings.span)
        with m.If(self.rebase | self.renew):
            m.d.sync += [baseline.eq(Mux(self.rebase, mean, queued)), queued.eq(mean)]
        return mean, baseline

    def _sum_area(self, m: Module, steps: Steps) -> None:
        """The fall's sum since the anchor, with this step's. It stops at half its range."""
        kept, area = Signal.like(self.area), self.area
        waivers.bounded(area, "it grows only while within half its range, and by far less")
        half = 1 << (len(area) - 2)
        room = Signal()
        m.d.sync += room.eq(~beyond(kept, Const(half - 1)))
        with m.If(steps["rectify"]):
            m.d.sync += area.eq(kept + Mux(room, self.fall, 0))
        with m.If(self.release | self.integrate):
            m.d.sync += kept.eq(Mux(self.release, 0, area))

    def _weigh(
        self,
        m: Module,
        steps: Steps,
        factors: list[tuple[Value, Value]],
        fall_size: Value,
        area_sizes: tuple[Value, Value],
    ) -> tuple[Signal, Signal, Signal]:
        """The three comparisons that need products, which come a clock apart in this order."""
        choosing = steps.turns("choose", _PRODUCTS)
        left, right = (in_turn(m, choosing, each) for each in zip(*factors, strict=True))
        product = multiply(m, left, right)
        unshared = Signal(signed(len(product) + 1))
        waivers.bounded(unshared, "the sum of two products")
        own, surge, in_time = Signal(), Signal(), Signal()
        results = (
            unshared.eq(product),
            unshared.eq(unshared + product),
            own.eq(beyond(unshared, product)),
            surge.eq(product > fall_size << SURGE_FRACTION_BITS),
            in_time.eq((product >= area_sizes[0]) | (product >= area_sizes[1])),
        )
        for step, result in zip(steps.turns("weigh", _PRODUCTS), results, strict=True):
            with m.If(step):
                m.d.sync += result
        return own, surge, in_time


def _times(value: Value, factor: int) -> Value:
    """By shifts and adds, since synthesis would spend a multiplier on it."""
    terms = [value << bit for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0])


def _size(m: Module, value: Signal) -> Signal:
    """The magnitude, a clock later. No difference of two codes reaches the most negative value."""
    size = Signal(len(value) - 1)
    waivers.bounded(size, "the magnitude of a value that is never the most negative of its word")
    m.d.sync += size.eq(Mux(is_negative(value), -value, value))
    return size
