"""Delayed directional overcurrent backup."""

from amaranth.hdl import Module, Signal

from ...golden.protection.overcurrent import BLOCK
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class Overcurrent(Stage):
    """A comparison and a timer for each pole.

    Ports:
        i: In. `i_*`, `heavy_*` and `live_*` of each pole.
        o: Out. `overcurrent_p` and `overcurrent_n`.
        settings: In. `delay`, in samples; the current `overload`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(compare=1, wait=PickUpTimer.latency)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, steps = self.i, self.o, self.settings, self.steps(m)
        live = i.live_p | i.live_n
        for operate, heavy, overloaded in (
            (o.overcurrent_p, i.heavy_p, live & (i.i_p < settings.overload)),
            (o.overcurrent_n, i.heavy_n, live & (i.i_n + settings.overload > 0)),
        ):
            faulty = Signal()
            with m.If(steps["compare"]):
                m.d.sync += faulty.eq(heavy & ~overloaded)
            m.d.comb += operate.eq(pick_up(m, steps["wait"], faulty, settings.delay))
        return m
