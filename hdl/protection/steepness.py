"""Steepness of the first incoming wave against its own size."""

from amaranth.hdl import Module, Mux, Signal

from ...golden.dsp.fixed import Format
from ...golden.protection.steepness import BLOCK
from ..dsp.fixed import limit
from ..dsp.multiplier import multiply
from ..framework.stage import Stage


class Steepness(Stage):
    """Two peak holds and one multiplier, whose product is rounded down."""

    block = BLOCK
    latency = 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, steps = self.i, self.o, self.settings, self.steps(m)
        rise, size = o.steepness_rise, o.steepness_size
        with m.If(steps[0] & ~i.selector_window):
            m.d.sync += [rise.eq(0), size.eq(0)]
        with m.Elif(steps[0]):
            with m.If((i.front_b1 + rise)[-1]):
                m.d.sync += rise.eq(limit(-i.front_b1, Format(len(rise), 0)))
            with m.If(i.selector_fall > size):
                m.d.sync += size.eq(i.selector_fall)

        sloped = multiply(m, size[:-1], settings.slope)
        offset = Mux(
            i.selector_p & i.selector_n, settings.two_pole_offset, settings.one_pole_offset
        )
        exact = offset + sloped.shift_right(self.fraction_bits("steepness.slope"))
        boundary, reflected = Signal(exact.shape()), Signal()
        with m.If(steps[2]):
            mirrored = (i.front_f1.shift_left(1) + rise)[-1]
            m.d.sync += [
                boundary.eq(exact),
                reflected.eq(i.selector_window & (reflected | mirrored)),
            ]
        with m.If(steps[3]):
            steep = reflected & (rise > boundary)
            m.d.sync += [
                o.steepness_p.eq(steep & i.selector_p),
                o.steepness_n.eq(steep & i.selector_n),
            ]
        return m
