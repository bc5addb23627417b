"""Directional waves of both modes, on one multiplier."""

from amaranth.hdl import Cat, Module, Signal

from ...golden.frontend.waves import BLOCK
from ..dsp.fixed import limit, round_to
from ..dsp.multiplier import in_turn, multiply
from ..framework.stage import Stage


class Waves(Stage):
    """(u - Z i)/2 and (u + Z i)/2. Each half is rounded; the sums saturate."""

    block = BLOCK
    latency = 5

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        bits, wave = self.fraction_bits, self.config.format("wave")
        impedance = in_turn(m, steps, [self.settings.z0, self.settings.z1])
        product = multiply(m, in_turn(m, steps, [i.i0, i.i1]), impedance)
        half_zi = round_to(product, bits("current") + bits("impedance") + 1, wave)
        half_u = round_to(in_turn(m, steps[1:], [i.u0, i.u1]), bits("voltage") + 1, wave)
        # Half of an iCE40's multiplier lies after its register, so saturation waits a clock.
        sums = (half_u - half_zi, half_u + half_zi)
        held = [Signal(each.shape(), reset_less=True) for each in sums]
        m.d.sync += [register.eq(each) for register, each in zip(held, sums, strict=True)]
        backward, forward = (limit(each, wave) for each in held)
        with m.If(Cat(steps[3:5]).any()):
            m.d.sync += [o.b1.eq(backward), o.f1.eq(forward), o.b0.eq(o.b1), o.f0.eq(o.f1)]
        return m
