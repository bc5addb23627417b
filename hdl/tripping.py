"""Latched trips, and the elements that called for them."""

from amaranth.hdl import Module, Mux

from ..golden.tripping import BLOCK
from .stage import Stage

__all__ = ["Tripping"]


class Tripping(Stage):
    """A trip holds until a reset; a demand in the same sample wins."""

    block = BLOCK
    latency = 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        with m.If(self.steps(m)[0]):
            m.d.sync += [
                o.trip_p.eq(i.demand_p | (o.trip_p & ~i.reset)),
                o.trip_n.eq(i.demand_n | (o.trip_n & ~i.reset)),
                o.targets.eq(i.operate_p | i.operate_n | Mux(i.reset, 0, o.targets)),
            ]
        return m
