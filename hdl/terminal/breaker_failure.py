"""Breaker failure."""

from amaranth.hdl import Module

from ...golden.terminal.breaker_failure import BLOCK, STEADY_S
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class BreakerFailure(Stage):
    """Two timers and a latch for each pole.

    Ports:
        i: In. `trip_*` and `flowing_*` of each pole, and `supervision_current_lost`.
        o: Out. `bus_trip_*`, which holds for as long as the pole's trip.
        settings: In. `delay`, in samples.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(wait=PickUpTimer.latency, confirm=PickUpTimer.latency, latch=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, steps = self.i, self.steps(m)
        for pole in "pn":
            trip, failed = getattr(i, f"trip_{pole}"), getattr(self.o, f"bus_trip_{pole}")
            flowing = getattr(i, f"flowing_{pole}") & ~i.supervision_current_lost
            overdue = pick_up(m, steps["wait"], trip, self.settings.delay) & flowing
            steady = pick_up(m, steps["confirm"], overdue, self.config.samples(STEADY_S))
            with m.If(steps["latch"]):
                m.d.sync += failed.eq(steady | (failed & trip))
        return m
