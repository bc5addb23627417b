"""The modal transform."""

from amaranth.hdl import Module

from ...golden.frontend.modes import BLOCK
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage


class Modes(Stage):
    """Half the difference and half the sum of the poles.

    Ports:
        i: In. `u_p`, `u_n`, `i_p` and `i_n`.
        o: Out. `u1` and `i1`, between the poles; `u0` and `i0`, to earth.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(transform=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        with m.If(steps["transform"]):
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
