"""Steepness of the first incoming wave against its own size."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.utils import exact_log2

from ...golden.protection.steepness import BLOCK, ECHO_SHIFT, NEAR_RANGE
from ..dsp import waivers
from ..dsp.compare import below_minus, is_negative
from ..dsp.multiplier import in_turn, multiply
from ..dsp.pipeline import MULTIPLY_CLOCKS, Pipeline, Steps
from ..framework.stage import Stage
from ..frontend.wavelet import magnitude


class Steepness(Stage):
    """A peak hold, and one multiplier that takes three shares in turn and rounds each down.

    Ports:
        i: In. The three fronts and `clipped`; the selector's state, poles, `fall` and `size`.
        o: Out. `steepness_p` and `steepness_n`; `steepness_steep` and `steepness_waiting`;
            `steepness_rise` and `steepness_size`.
        settings: In. The boundary: `one_pole_offset`, `two_pole_offset`, `slope`, `instant`, and
            `delay` in samples. The second look: `kept`, `near`, `echo_from` and `echo_until`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(
        hold=1, multiply=MULTIPLY_CLOCKS, bound=1, try_kept=1, try_near=1, operate=1
    )
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, steps = self.i, self.o, self.settings, self.steps(m)
        rise, window, follows = o.steepness_rise, i.selector_window, self._hold(m, steps)

        turns = steps.turns("hold", 3)
        sizes = in_turn(m, turns, [i.selector_size, i.selector_size, rise])
        shares = in_turn(m, turns, [settings.slope, settings.kept, settings.near])
        share = multiply(m, sizes, shares).shift_right(self.fraction_bits("steepness.slope"))

        one_pole = i.selector_named_p != i.selector_named_n
        exact = Mux(one_pole, settings.one_pole_offset, settings.two_pole_offset) + share
        boundary, reflected = Signal(exact.shape()), Signal()
        with m.If(steps["bound"]):
            mirrored = below_minus(i.front_f1.shift_left(1), rise)
            m.d.sync += [boundary.eq(exact), reflected.eq(window & (reflected | mirrored))]
        delays = settings.delay, settings.echo_from, settings.echo_until
        due, echo_due, past = self._ages(m, steps["multiply"], follows, delays)
        with m.If(steps["try_kept"]):
            judged = due | ~settings.delay.any() | (rise > settings.instant)
            m.d.sync += o.steepness_steep.eq(reflected & judged & (rise > boundary))

        stands = self._look_again(m, steps, follows, echo_due, share)
        with m.If(steps["operate"]):
            steep, proved = o.steepness_steep, stands & past
            m.d.sync += [
                o.steepness_waiting.eq(stands & ~past),
                o.steepness_p.eq((steep & i.selector_p) | (proved & i.selector_named_p)),
                o.steepness_n.eq((steep & i.selector_n) | (proved & i.selector_named_n)),
            ]
        return m

    def _ages(
        self, m: Module, step: Value, follows: Value, delays: tuple[Signal, ...]
    ) -> list[Signal]:
        """A pick-up timer on `follows` for each of `delays`, all from one counter."""
        age, reached = Signal(max(map(len, delays))), [Signal() for _ in delays]
        waivers.wraps(age, "every delay has been reached by then, and that is remembered")
        with m.If(step):
            m.d.sync += age.eq(age + 1)
            for flag, delay in zip(reached, delays, strict=True):
                m.d.sync += flag.eq(follows & (flag | (age[: len(delay)] == delay)))
        with m.If(~follows):
            m.d.sync += age.eq(0)
        return reached

    def _hold(self, m: Module, steps: Steps) -> Signal:
        """The largest first front. Gives: the window opened earlier, and its lock has not ended."""
        i, rise = self.i, self.o.steepness_rise
        was_window, was_watching, follows = Signal(), Signal(), Signal()
        opens = i.selector_window & ~was_window
        watching = i.selector_window | (was_watching & i.selector_locked)
        falls = i.selector_first & is_negative(i.front_b1)
        # Negating the lowest front borrows one, through an extra low bit, and so saturates.
        lowest = ~i.front_b1[:-1].any()
        negated = (-Cat(lowest, i.front_b1[:-1]))[1 : len(rise)]
        waivers.wraps(rise, "takes a negative front's size, for which the sign bits are not needed")
        with m.If(steps["hold"]):
            m.d.sync += [
                was_window.eq(i.selector_window),
                was_watching.eq(watching),
                follows.eq(watching & ~opens),
                self.o.steepness_size.eq(i.selector_size),
            ]
            with m.If(falls & (opens | below_minus(i.front_b1, rise))):
                m.d.sync += rise.eq(negated)
        with m.If(steps["hold"] & (~watching | (opens & ~falls))):
            m.d.sync += rise.eq(0)
        return follows

    def _look_again(
        self, m: Module, steps: Steps, follows: Value, echo_due: Value, share: Value
    ) -> Value:
        """Whether the window has closed on a wave that may still be a fault's."""
        i, o, settings, window = self.i, self.o, self.settings, self.i.selector_window
        kept, candidate, refuted, was_locked = (Signal() for _ in range(4))
        # One comparison takes the fall, then the 0-mode front over NEAR_RANGE. A low bit says
        # that a value is a little more: it has a remainder, or its magnitude is one short.
        earth, dropped = magnitude(i.front_b0), exact_log2(NEAR_RANGE)
        earth_front = Cat(is_negative(i.front_b0) | earth[:dropped].any(), earth[dropped:])
        chosen = Mux(steps["bound"], Cat(Const(0, 1), i.selector_fall).as_signed(), earth_front)
        tried = Signal(chosen.shape(), reset_less=True)
        above = tried > share.shift_left(1)
        m.d.sync += [tried.eq(chosen), kept.eq(above)]
        near = window & above
        echo = echo_due & below_minus(i.front_b1, o.steepness_rise.shift_right(ECHO_SHIFT))
        too_large = i.selector_large & (i.selector_named_p != i.selector_named_n)
        doubtful = i.clipped | (was_locked & window) | too_large
        with m.If(steps["try_near"]):
            m.d.sync += [
                candidate.eq((o.steepness_steep & kept) | (candidate & follows & ~window)),
                refuted.eq(near | echo | doubtful | (refuted & follows)),
                was_locked.eq(i.selector_locked),
            ]
        return candidate & ~window & ~refuted & settings.echo_until.any()
