"""Delayed directional overcurrent backup."""

from amaranth.hdl import Module

from ...golden.protection.overcurrent import BLOCK
from ..dsp.timers import pick_up
from ..framework.stage import Stage


class Overcurrent(Stage):
    """A timer for each pole."""

    block = BLOCK
    latency = 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, delay = self.steps(m)[0], self.settings.delay
        m.d.comb += [
            self.o.overcurrent_p.eq(pick_up(m, step, self.i.heavy_p, delay)),
            self.o.overcurrent_n.eq(pick_up(m, step, self.i.heavy_n, delay)),
        ]
        return m
