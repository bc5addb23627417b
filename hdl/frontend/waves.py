"""Directional waves of both modes, on one multiplier."""

from amaranth.hdl import Cat, Module, Signal

from ...golden.frontend.waves import BLOCK
from ..dsp.fixed import limit, round_to
from ..dsp.multiplier import in_turn, multiply
from ..dsp.pipeline import MULTIPLY_CLOCKS, Pipeline
from ..framework.stage import Stage

_MODES = 2


class Waves(Stage):
    """(u - Z i)/2 and (u + Z i)/2. Each half is rounded; the sums saturate.

    Ports:
        i: In. `u0`, `i0`, `u1` and `i1`.
        o: Out. `b0` and `b1`, the backward waves; `f0` and `f1`, the forward ones.
        settings: In. `z0` and `z1`, the surge impedances.

    Latency: the steps of `pipeline`, which the modes enter a clock apart. Throughput: one sample in
    flight.
    """

    block = BLOCK
    pipeline = Pipeline(choose=1, multiply=MULTIPLY_CLOCKS, add=1, store=_MODES)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        bits, wave = self.fraction_bits, self.config.format("wave")
        choosing, multiplying = steps.turns("choose", _MODES), steps.turns("multiply", _MODES)
        impedance = in_turn(m, choosing, [self.settings.z0, self.settings.z1])
        product = multiply(m, in_turn(m, choosing, [i.i0, i.i1]), impedance)
        half_zi = round_to(product, bits("current") + bits("impedance") + 1, wave)
        half_u = round_to(in_turn(m, multiplying, [i.u0, i.u1]), bits("voltage") + 1, wave)
        # Half of an iCE40's multiplier lies after its register, so saturation waits a clock.
        sums = (half_u - half_zi, half_u + half_zi)
        held = [Signal(each.shape(), reset_less=True) for each in sums]
        m.d.sync += [register.eq(each) for register, each in zip(held, sums, strict=True)]
        backward, forward = (limit(each, wave) for each in held)
        # The 0-mode comes first, and is moved on through the 1-mode's registers.
        with m.If(Cat(steps.turns("store", _MODES)).any()):
            m.d.sync += [o.b1.eq(backward), o.f1.eq(forward), o.b0.eq(o.b1), o.f0.eq(o.f1)]
        return m
