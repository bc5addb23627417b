"""Delayed undervoltage backup."""

from amaranth.hdl import Module, Signal

from ...golden.protection.undervoltage import BLOCK
from ..dsp.compare import below_minus
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class Undervoltage(Stage):
    """A latch and a timer for each pole.

    Ports:
        i: In. `u_*`, `live_*`, `heavy_*` and `open_*` of each pole.
        o: Out. `undervoltage_p` and `undervoltage_n`.
        settings: In. `delay`, in samples; the level `shifted`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(latch=1, wait=PickUpTimer.latency)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, level = self.steps(m), self.settings.shifted
        for pole, other_high in (("p", below_minus(self.i.u_n, level)), ("n", self.i.u_p > level)):
            live, heavy, opened = (
                getattr(self.i, f"{n}_{pole}") for n in ("live", "heavy", "open")
            )
            fed, shifted = Signal(name=f"fed_{pole}"), Signal(name=f"shifted_{pole}")
            with m.If(steps["latch"]):
                m.d.sync += [
                    fed.eq((fed | heavy) & ~live & ~opened),
                    shifted.eq(other_high & level.any()),
                ]
            timed_out = pick_up(m, steps["wait"], fed & ~shifted, self.settings.delay)
            m.d.comb += getattr(self.o, f"undervoltage_{pole}").eq(timed_out)
        return m
