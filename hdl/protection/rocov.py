"""Rate of change of voltage."""

from amaranth.hdl import Module, Signal

from ...golden.protection.rocov import BLOCK
from ..dsp.pipeline import Pipeline
from ..dsp.rocov import collapses
from ..framework.stage import Stage
from .supervised import supervise


class Rocov(Stage):
    """The library's comparison for each pole, on the relay's increments.

    Ports:
        i: In. `du_p`, `du_n`, and the selector's window and poles.
        o: Out. `rocov_rule_p`, `rocov_rule_n`, `rocov_p`, `rocov_n`.
        settings: In. `fall`, `supervised`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(compare=1, supervise=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, fall = self.steps(m), self.settings.fall
        # A 0-mode from the return moves each pole, but not the voltage between them.
        # This form of du_p - du_n < -fall shares its sum with the positive pole's comparison.
        falls_between, between_poles = self.i.du_p + fall < self.i.du_n, Signal()
        with m.If(steps["compare"]):
            m.d.sync += [
                self.o.rocov_rule_p.eq(collapses(self.i.du_p, fall, negative_pole=False)),
                self.o.rocov_rule_n.eq(collapses(self.i.du_n, fall, negative_pole=True)),
                between_poles.eq(falls_between),
            ]
        supervise(m, self, steps["supervise"], between_poles)
        return m
