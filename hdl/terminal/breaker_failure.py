"""Breaker failure."""

from amaranth.hdl import Module

from ...golden.terminal.breaker_failure import BLOCK, STEADY_S
from ..dsp.timers import pick_up
from ..framework.stage import Stage


class BreakerFailure(Stage):
    """Two timers and a latch for each pole."""

    block = BLOCK
    latency = 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, steps = self.i, self.steps(m)
        for pole in "pn":
            trip, failed = getattr(i, f"trip_{pole}"), getattr(self.o, f"bus_trip_{pole}")
            flowing = getattr(i, f"flowing_{pole}") & ~i.supervision_current_lost
            overdue = pick_up(m, steps[0], trip, self.settings.delay) & flowing
            steady = pick_up(m, steps[1], overdue, self.config.samples(STEADY_S))
            with m.If(steps[2]):
                m.d.sync += failed.eq(steady | (failed & trip))
        return m
