"""The modal transform."""

from amaranth.hdl import Module

from ...golden.frontend.modes import BLOCK
from ..framework.stage import Stage


class Modes(Stage):
    """Half the difference and half the sum of the poles."""

    block = BLOCK
    latency = 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        with m.If(self.steps(m)[0]):
            for point, one, zero, positive, negative in (
                ("voltage", o.u1, o.u0, i.u_p, i.u_n),
                ("current", o.i1, o.i0, i.i_p, i.i_n),
            ):
                halved = self.fraction_bits(point) + 1
                m.d.sync += [
                    one.eq(self.quantise(point, positive - negative, halved)),
                    zero.eq(self.quantise(point, positive + negative, halved)),
                ]
        return m
