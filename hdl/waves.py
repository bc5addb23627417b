"""Directional waves of both modes, on one multiplier."""

from amaranth.hdl import Module

from ..golden.waves import BLOCK
from .fixed import limit, round_to
from .multiplier import in_turn, multiply
from .stage import Stage

__all__ = ["Waves"]


class Waves(Stage):
    """(u - Z i)/2 and (u + Z i)/2. Each half is rounded; the sums saturate."""

    block = BLOCK
    latency = 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        bits, wave = self.fraction_bits, self.config.format("wave")
        impedance = in_turn(m, steps, [self.settings.z1, self.settings.z0])
        product = multiply(m, in_turn(m, steps, [i.i1, i.i0]), impedance)
        half_zi = round_to(product, bits("current") + bits("impedance") + 1, wave)
        half_u = round_to(in_turn(m, steps[1:], [i.u1, i.u0]), bits("voltage") + 1, wave)
        backward, forward = limit(half_u - half_zi, wave), limit(half_u + half_zi, wave)
        with m.If(steps[2]):
            m.d.sync += [o.b1.eq(backward), o.f1.eq(forward)]
        with m.If(steps[3]):
            m.d.sync += [o.b0.eq(backward), o.f0.eq(forward)]
        return m
