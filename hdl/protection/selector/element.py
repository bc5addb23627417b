"""Direction, persistence and poles of the first wave of a disturbance."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ....golden.protection.selector.element import BLOCK
from ....golden.protection.selector.rules import CALM_PERIODS, EARTH_BLIND_S, State
from ...dsp.compare import is_negative
from ...dsp.pipeline import Pipeline, Steps
from ...framework.stage import Stage
from .gate import Gate
from .wave import Lasting, Shares, Sums


class Selector(Stage):
    """Weighs the fronts, moves between its three states, follows the wave, and names the poles.

    Ports:
        i: In. `front_b1`, `front_b0`, `front_f1`; `step_b1`, `step_b0`; `clipped`; `u_*`.
        o: Out. The state, as `selector_window` and `selector_locked`; `selector_reverse`,
            `selector_first`, `selector_large`, `selector_drifting` and `selector_arrested`; the
            verdict, `selector_p` and `selector_n`, and before it `selector_named_*`; the sums of
            the window.
        settings: In. The levels `start`, `strong`, `earth_floor`, `two_pole` and `arrester`;
            `first`, `confirm`, `outlast`, `pole_wait`, `window` and `hold`, in samples;
            `long_tails`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(
        measure=1,
        try_rough=1,
        try_start=1,
        try_strong=1,
        advance=1,
        add=1,
        push=1,
        compare=1,
        decide=1,
    )
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        o, steps = self.o, self.steps(m)
        state, opening, forget = Signal(State), Signal(), Signal()
        m.d.comb += Cat(o.selector_window, o.selector_locked).eq(state)
        gate, sums = Gate(m, self, steps), Sums(m, self, steps, opening)
        lasting, shares = (
            Lasting(m, self, steps, sums, opening, forget),
            Shares(m, self, steps, sums),
        )

        period_ends = steps["decide"] & sums.last & ~o.selector_window & self.settings.long_tails
        idle = ~o.selector_window & ~o.selector_locked
        sinks = steps["decide"] & idle & self.settings.long_tails & shares.clear
        swung = sinks | (period_ends & shares.swung)
        swings = _recently(m, period_ends, swung)
        drifts = _recently(m, period_ends, swung | (period_ends & shares.drifted))
        m.d.comb += [
            o.selector_drifting.eq(drifts),
            opening.eq((gate.breaks & ~swings) | (idle & gate.opens & ~drifts)),
            forget.eq(opening | (o.selector_locked & gate.still)),
        ]
        with m.If(steps["advance"]):
            self._advance(m, state, gate, opening, sums)
        with m.If(steps["decide"] & shares.stray):
            m.d.sync += o.selector_first.eq(0)
        self._name_poles(m, steps, sums, shares, lasting, opening, forget)

        for tap, value in (
            (o.selector_fall, sums.fall),
            (o.selector_earth, sums.earth),
            (o.selector_size, sums.size),
            (o.selector_envelope, lasting.envelope),
        ):
            m.d.comb += tap.eq(Mux(o.selector_window, value, 0))
        return m

    def _advance(self, m: Module, state: Signal, gate: Gate, opening: Value, sums: Sums) -> None:
        reverse, first, last = self.o.selector_reverse, self.o.selector_first, sums.last
        # The age passes through every value, so its low bits match first at the setting itself.
        front_is_over = sums.age[: len(self.settings.first)] == self.settings.first
        with m.If(opening):
            m.d.sync += [state.eq(State.WINDOW), reverse.eq(0), first.eq(1)]
        with m.Elif(self.o.selector_window):
            with m.If(last):
                m.d.sync += state.eq(State.LOCKED)
            with m.If(last | gate.rebounds | front_is_over):
                m.d.sync += first.eq(0)
        with m.Elif(self.o.selector_locked):
            with m.If(gate.still):
                m.d.sync += [state.eq(State.IDLE), reverse.eq(0)]
        with m.Elif(gate.disturbed):
            m.d.sync += [state.eq(State.LOCKED), reverse.eq(gate.reverse)]

    def _name_poles(
        self,
        m: Module,
        steps: Steps,
        sums: Sums,
        shares: Shares,
        lasting: Lasting,
        opening: Value,
        forget: Value,
    ) -> None:
        o = self.o
        waited = sums.reached(m, steps, opening, self.settings.pole_wait)
        waited &= lasting.lasted | self.settings.long_tails
        sighted = sums.reached(m, steps, opening, self.config.samples(EARTH_BLIND_S))
        named, was_to_earth, was_large = (
            Cat(o.selector_named_p, o.selector_named_n),
            Signal(),
            o.selector_large,
        )
        to_earth, positive = was_to_earth | shares.to_earth, is_negative(sums.earth)
        too_large_for_one = shares.large & lasting.lasted & lasting.outlasted
        both = ~to_earth & ((waited & shares.clear) | too_large_for_one)
        naming = (o.selector_first | ~named.any()) & sighted & ~self.i.clipped
        had_risen = Signal()
        has_risen = is_negative(sums.fall) | (had_risen & self.settings.long_tails)
        one = Mux(has_risen, 0, Cat(positive, ~positive))
        poles = Mux(naming, Mux(shares.one_pole, one, both.replicate(2)), named)
        no_stroke = lasting.outlasted | ~(was_large | shares.large) | poles.all()
        verdict = Cat(o.selector_p, o.selector_n)
        with m.If(steps["advance"] & forget):
            m.d.sync += [
                each.eq(0) for each in (named, verdict, was_to_earth, was_large, had_risen)
            ]
        with m.Elif(steps["decide"] & o.selector_window):
            m.d.sync += [named.eq(poles), was_large.eq(was_large | shares.large)]
            m.d.sync += had_risen.eq(has_risen)
            with m.If(naming):
                m.d.sync += was_to_earth.eq(to_earth)
            with m.If(lasting.lasted & no_stroke):
                m.d.sync += verdict.eq(poles)


def _recently(m: Module, period_ends: Value, happened: Value) -> Value:
    """Whether something `happened` in one of the last `CALM_PERIODS`."""
    left = Signal(range(CALM_PERIODS + 1))
    with m.If(happened):
        m.d.sync += left.eq(CALM_PERIODS)
    with m.Elif(period_ends & left.any()):
        m.d.sync += left.eq(left - 1)
    return left.any()
