"""Delayed directional overcurrent backup."""

from amaranth.hdl import Module

from ...golden.protection.overcurrent import BLOCK
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class Overcurrent(Stage):
    """A timer for each pole.

    Ports:
        i: In. `heavy_p` and `heavy_n`.
        o: Out. `overcurrent_p` and `overcurrent_n`.
        settings: In. `delay`, in samples.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(wait=PickUpTimer.latency)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, delay = self.steps(m), self.settings.delay
        m.d.comb += [
            self.o.overcurrent_p.eq(pick_up(m, steps["wait"], self.i.heavy_p, delay)),
            self.o.overcurrent_n.eq(pick_up(m, steps["wait"], self.i.heavy_n, delay)),
        ]
        return m
