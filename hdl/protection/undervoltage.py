"""Delayed undervoltage backup."""

from amaranth.hdl import Module, Signal

from ...golden.protection.undervoltage import BLOCK
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class Undervoltage(Stage):
    """A latch and a timer for each pole.

    Ports:
        i: In. `live_*`, `heavy_*` and `open_*` of each pole.
        o: Out. `undervoltage_p` and `undervoltage_n`.
        settings: In. `delay`, in samples.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(latch=1, wait=PickUpTimer.latency)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.steps(m)
        for pole in "pn":
            live, heavy, opened = (
                getattr(self.i, f"{n}_{pole}") for n in ("live", "heavy", "open")
            )
            fed = Signal(name=f"fed_{pole}")
            with m.If(steps["latch"]):
                m.d.sync += fed.eq((fed | heavy) & ~live & ~opened)
            timed_out = pick_up(m, steps["wait"], fed, self.settings.delay)
            m.d.comb += getattr(self.o, f"undervoltage_{pole}").eq(timed_out)
        return m
