"""Delayed undervoltage backup."""

from amaranth.hdl import Module, Signal

from ...golden.protection.undervoltage import BLOCK
from ..dsp.timers import pick_up
from ..framework.stage import Stage


class Undervoltage(Stage):
    """A latch and a timer for each pole."""

    block = BLOCK
    latency = 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.steps(m)
        for pole in "pn":
            live, heavy, opened = (
                getattr(self.i, f"{n}_{pole}") for n in ("live", "heavy", "open")
            )
            fed = Signal(name=f"fed_{pole}")
            with m.If(steps[0]):
                m.d.sync += fed.eq((fed | heavy) & ~live & ~opened)
            timed_out = pick_up(m, steps[1], fed, self.settings.delay)
            m.d.comb += getattr(self.o, f"undervoltage_{pole}").eq(timed_out)
        return m
