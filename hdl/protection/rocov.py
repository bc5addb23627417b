"""Rate of change of voltage."""

from amaranth.hdl import Module

from ...golden.protection.rocov import BLOCK
from ..framework.stage import Stage
from .supervised import supervise


class Rocov(Stage):
    """Two exact comparisons."""

    block = BLOCK
    latency = 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, fall = self.steps(m), self.settings.fall
        with m.If(steps[0]):
            m.d.sync += [
                self.o.rocov_rule_p.eq((self.i.du_p + fall)[-1]),
                self.o.rocov_rule_n.eq(self.i.du_n > fall),
            ]
        supervise(m, self, steps[1])
        return m
