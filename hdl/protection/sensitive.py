"""Sensitive directional earth-fault backup."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed

from ...golden.protection.sensitive import BLOCK, RESTRAINT_SHIFTS, mean_shift
from ..dsp import waivers
from ..dsp.adder import absolute
from ..dsp.compare import below_minus
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, pick_up
from ..framework.stage import Stage


class Sensitive(Stage):
    """Two exact block sums, rounded to means, and a timer for each pole.

    Ports:
        i: In. `u0`, `i0` and `i1`; `live_p` and `live_n`; `remote_leak`, from the far end.
        o: Out. `sensitive_p` and `sensitive_n`; `sensitive_leak`, this end's own finding for each
            pole; `sensitive_u0` and `sensitive_i0`, the means.
        settings: In. `shift` and `current`, the levels; `delay`, in samples; `permissive`;
            `restrained`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(add=1, average=1, compare=1, wait=PickUpTimer.latency, agree=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, limits, steps = self.i, self.o, self.settings, self.steps(m)
        shift = mean_shift(self.config)
        block_samples = 1 << shift
        count = Signal(shift)
        waivers.wraps(count, "counts the samples of a block, a power of two")
        with m.If(steps["add"]):
            m.d.sync += count.eq(count + 1)
        u0, i0 = o.sensitive_u0, o.sensitive_i0
        for value, mean, point in ((i.u0, u0, "voltage"), (i.i0, i0, "current")):
            total = Signal(signed(len(value) + shift), name=f"{point}_total")
            waivers.running_sum(total, block_samples, "one block's samples")
            with m.If(steps["add"]):
                m.d.sync += total.eq(total + value)
            with m.If(steps["average"] & (count == 0)):
                rounded = self.quantise(point, total, self.fraction_bits(point) + shift)
                m.d.sync += [mean.eq(rounded), total.eq(0)]

        load = Signal(len(i.i1))
        exact = limits.current + sum(load.shift_right(each) for each in RESTRAINT_SHIFTS)
        current = Signal(exact.shape())
        with m.If(steps["add"]):
            m.d.sync += load.eq(Mux(limits.restrained, absolute(i.i1), 0))
        with m.If(steps["average"]):
            m.d.sync += current.eq(exact)

        live, pole_p, pole_n = i.live_p & i.live_n, Signal(), Signal()
        with m.If(steps["compare"]):
            m.d.sync += [
                pole_p.eq(live & below_minus(u0, limits.shift) & (i0 > current)),
                pole_n.eq(live & (u0 > limits.shift) & below_minus(i0, current)),
            ]
        leak = Cat(pick_up(m, steps["wait"], pole, limits.delay) for pole in (pole_p, pole_n))
        m.d.comb += o.sensitive_leak.eq(leak)
        with m.If(steps["agree"]):
            agreed = Mux(limits.permissive, leak & i.remote_leak, leak)
            m.d.sync += Cat(o.sensitive_p, o.sensitive_n).eq(agreed)
        return m
