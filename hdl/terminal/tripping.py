"""Latched trips, the elements that called for them, and auto-reclose."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...golden.terminal.prepare import SOURCES, UNNAMED_S
from ...golden.terminal.tripping import BLOCK, State
from ..dsp import waivers
from ..dsp.pipeline import Pipeline, Steps
from ..dsp.timers import pick_up
from ..framework.stage import Stage


class Tripping(Stage):
    """A trip holds until a reset or a reclosing; a demand in the same sample as a reset wins.

    Ports:
        i: In. `demand_*` and `operate_*` of each pole, and `reset`. For reclosing, also `block`,
            `ready`, `heavy_*`, `open_*`, `location_overhead` and `switch_on_yields`. For
            preparing, the selector's state and poles, and the pick-ups of steepness and rocov.
        o: Out. `trip_*`, `prepare_*`, and `targets`, the elements that have operated. With
            reclosing, also `close_*` and `lockout`.
        settings: In. `attempts`, `overhead_only`, `heavy_trips`, `prepare`, and the `dead`,
            `closing` and `reclaim` times in samples.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(check_timer=1, decide=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        tripped, demand = Cat(o.trip_p, o.trip_n), Cat(i.demand_p, i.demand_n)
        with m.If(steps["decide"]):
            m.d.sync += [
                tripped.eq(demand | Mux(i.reset, 0, tripped)),
                o.targets.eq(i.operate_p | i.operate_n | Mux(i.reset, 0, o.targets)),
            ]
        if "reclose" in self.config.extras:
            self._reclose(m, steps, tripped, demand)
        self._prepare(m, steps, tripped)
        return m

    def _prepare(self, m: Module, steps: Steps, tripped: Value) -> None:
        i, o, source = self.i, self.o, self.settings.prepare
        by_steepness, by_rocov = (source == SOURCES.index(each) for each in ("steepness", "rocov"))
        collapses = i.selector_first & (i.rocov_rule_p | i.rocov_rule_n)
        picks_up = (by_steepness & i.steepness_steep) | (by_rocov & collapses)
        picked_up, wanted, enabled = Signal(), Signal(2), Signal()
        aged = pick_up(m, steps["check_timer"], i.selector_window, self.config.samples(UNNAMED_S))
        with m.If(steps["check_timer"]):
            judging = i.selector_window | i.steepness_waiting
            m.d.sync += picked_up.eq(picks_up | (picked_up & judging))
        named = Cat(i.selector_named_p, i.selector_named_n)
        lost = i.supervision_voltage_lost | i.supervision_current_lost | i.wires_suspect
        with m.If(steps["decide"]):
            poles = named | (aged & ~named.any()).replicate(2)
            m.d.sync += [
                wanted.eq(Mux(picked_up & i.ready & ~lost, poles, 0)),
                enabled.eq(by_steepness | by_rocov),
            ]
        m.d.comb += Cat(o.prepare_p, o.prepare_n).eq(Mux(enabled, wanted | tripped, 0))

    def _reclose(self, m: Module, steps: Steps, tripped: Value, demand: Value) -> None:
        """Step through `State`. What this assigns to `tripped` overrides the plain latch."""
        i, o, limits = self.i, self.o, self.settings
        closing = Cat(o.close_p, o.close_n)
        state, attempts = Signal(State), Signal.like(limits.attempts)
        timer, limit = Signal.like(limits.reclaim), Signal.like(limits.reclaim)
        waivers.bounded(timer, "counts only while it is below its state's time")
        expired = Signal()
        m.d.comb += limit.eq(
            Mux(
                state == State.DEAD,
                limits.dead,
                Mux(state == State.CLOSING, limits.closing, limits.reclaim),
            )
        )
        with m.If(steps["check_timer"]):
            m.d.sync += expired.eq(timer >= limit)
            with m.If(i.reset):
                m.d.sync += [state.eq(State.CLOSED), attempts.eq(0)]

        watches = limits.heavy_trips & ~i.reset & ~i.block
        fault = demand | Mux(watches, closing & Cat(i.heavy_p, i.heavy_n), 0)
        held = Mux(i.reset, 0, tripped)
        may_try = attempts < limits.attempts
        may_close = i.ready & (i.location_overhead | ~limits.overhead_only)
        all_open = ~(tripped & ~Cat(i.open_p, i.open_n)).any()

        def enter(following: State) -> None:
            m.d.sync += [
                state.eq(following),
                timer.eq(0),
                o.lockout.eq(following is State.LOCKED_OUT),
            ]

        with m.If(steps["decide"]):
            with m.If((fault & ~held).any()):
                m.d.sync += [tripped.eq(held | fault), closing.eq(0)]
                with m.If(may_try & (state != State.LOCKED_OUT)):
                    enter(State.DEAD)
                with m.Else():
                    enter(State.LOCKED_OUT)
            with m.Elif(state == State.CLOSED):
                m.d.sync += [closing.eq(0), o.lockout.eq(0)]
            with m.Elif((state == State.LOCKED_OUT) | ((state == State.DEAD) & i.switch_on_yields)):
                pass
            with m.Elif(~expired):
                m.d.sync += timer.eq(timer + 1)
            with m.Elif(state == State.DEAD):
                with m.If(may_try & may_close & ~fault.any() & all_open):
                    enter(State.CLOSING)
                    m.d.sync += [closing.eq(tripped), tripped.eq(0), attempts.eq(attempts + 1)]
                with m.Else():
                    enter(State.LOCKED_OUT)
            with m.Elif(state == State.CLOSING):
                enter(State.RECLAIM)
                m.d.sync += closing.eq(0)
            with m.Else():
                enter(State.CLOSED)
                m.d.sync += attempts.eq(0)
