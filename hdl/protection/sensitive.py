"""Sensitive directional earth-fault backup."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed

from ...golden.protection.sensitive import BLOCK, mean_shift
from ..dsp import waivers
from ..dsp.timers import pick_up
from ..framework.stage import Stage


class Sensitive(Stage):
    """Two exact block sums, rounded to means, and a timer for each pole."""

    block = BLOCK
    latency = 5

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, limits, steps = self.i, self.o, self.settings, self.steps(m)
        shift = mean_shift(self.config)
        count = Signal(shift)  # wraps at the end of each block
        waivers.wraps(count, "counts the samples of a block, a power of two")
        with m.If(steps[0]):
            m.d.sync += count.eq(count + 1)
        u0, i0 = o.sensitive_u0, o.sensitive_i0
        for value, mean, point in ((i.u0, u0, "voltage"), (i.i0, i0, "current")):
            total = Signal(signed(len(value) + shift), name=f"{point}_total")
            waivers.running_sum(total, 1 << shift, "one block's samples")
            with m.If(steps[0]):
                m.d.sync += total.eq(total + value)
            with m.If(steps[1] & (count == 0)):
                rounded = self.quantise(point, total, self.fraction_bits(point) + shift)
                m.d.sync += [mean.eq(rounded), total.eq(0)]

        live, pole_p, pole_n = i.live_p & i.live_n, Signal(), Signal()
        with m.If(steps[2]):
            m.d.sync += [
                pole_p.eq(live & (u0 + limits.shift)[-1] & (i0 > limits.current)),
                pole_n.eq(live & (u0 > limits.shift) & (i0 + limits.current)[-1]),
            ]
        leak = Cat(pick_up(m, steps[3], pole, limits.delay) for pole in (pole_p, pole_n))
        m.d.comb += o.sensitive_leak.eq(leak)
        with m.If(steps[4]):
            agreed = Mux(limits.permissive, leak & i.remote_leak, leak)
            m.d.sync += Cat(o.sensitive_p, o.sensitive_n).eq(agreed)
        return m
