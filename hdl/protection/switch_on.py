"""Energising or reclosing onto a fault."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...golden.protection.switch_on import BLOCK, DEAD_S, LONG_DEAD_S, RELIEF
from ..dsp import waivers
from ..dsp.compare import below_minus, is_negative
from ..dsp.pipeline import Pipeline, Steps
from ..dsp.timers import DropOffTimer, PickUpTimer, drop_off, pick_up
from ..framework.stage import Stage


class SwitchOn(Stage):
    """For each pole, two exact comparisons, three timers and a counter.

    Ports:
        i: In. `i_*`, `live_*`, `flowing_*` and `open_*` of each pole; `i1`; the selector's state.
        o: Out. `switch_on_p` and `switch_on_n`; `switch_on_watching` and `switch_on_yields`.
        settings: In. The currents `lasting` and `inrush`; `delay`, `window` and `stagger`, in
            samples; `unearthed`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(watch=max(DropOffTimer.latency, PickUpTimer.latency), count=1, operate=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, settings, steps = self.i, self.settings, self.steps(m)
        levels = settings.lasting, settings.inrush
        window_p = self._pole(m, steps, "p", i.live_n, *(i.i_p > each for each in levels))
        window_n = self._pole(m, steps, "n", i.live_p, *(below_minus(i.i_n, x) for x in levels))
        watching, importing, was_open = window_p | window_n, Signal(), Signal(2)
        with m.If(steps["count"] & (watching | ~(i.selector_window | i.selector_locked))):
            m.d.sync += importing.eq(is_negative(i.i1) & ~watching)
        opened = Cat(i.open_p, i.open_n)
        with m.If(steps["operate"]):
            m.d.sync += was_open.eq(opened)
        opens = (opened & ~was_open).any() & importing & settings.stagger.any()
        m.d.comb += [
            self.o.switch_on_watching.eq(watching),
            self.o.switch_on_yields.eq(drop_off(m, steps["operate"], opens, settings.stagger)),
        ]
        return m

    def _pole(
        self, m: Module, steps: Steps, pole: str, other_live: Value, lasting: Value, inrush: Value
    ) -> Value:
        """Gives the pole's window."""
        settings = self.settings
        live, flowing, opened = (
            getattr(self.i, f"{x}_{pole}") for x in ("live", "flowing", "open")
        )
        idle, in_service = ~live & (opened | ~flowing), Signal()
        briefly, for_long = (
            pick_up(m, steps["watch"], idle, self.config.samples(each))
            for each in (DEAD_S, LONG_DEAD_S)
        )
        with m.If(steps["watch"]):
            m.d.sync += in_service.eq((in_service | ~idle) & ~opened)
        # All the timers step together, so the window still sees the last sample's `dead`.
        dead = for_long | (briefly & ~in_service)
        window = drop_off(m, steps["watch"], dead & flowing, settings.window)
        faulty, at_once, proved = Signal(), Signal(), Signal()
        with m.If(steps["watch"]):
            m.d.sync += [
                faulty.eq(lasting | (settings.unearthed & ~live & other_live)),
                at_once.eq(inrush),
            ]
        count = Signal.like(settings.delay)
        waivers.bounded(count, "stops at zero, and at its setting")
        full = faulty & (count == settings.delay)
        with m.If(steps["count"]):
            m.d.sync += proved.eq(window & (proved | full))
            with m.If(~full):
                m.d.sync += count.eq(count + Mux(faulty, 1, -RELIEF))
        with m.If(steps["count"] & (~window | (~faulty & (count <= RELIEF)))):
            m.d.sync += count.eq(0)
        with m.If(steps["operate"]):
            operates = proved | (window & at_once)
            m.d.sync += getattr(self.o, f"switch_on_{pole}").eq(operates & ~opened)
        return window
