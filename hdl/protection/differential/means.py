"""The running means of the differential's four lanes, and what the voltages alone show."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.differential.settings import WINDOW, WINDOW_BITS
from ....golden.protection.differential.shares import LANES, QUICK_BITS
from ...dsp import waivers
from ...dsp.adder import absolute
from ...dsp.compare import inside
from ...dsp.delay import Delay, FixedDelay
from ...dsp.fixed import quantise, shape_of
from ...dsp.pipeline import Pipeline, Steps


class Means(wiring.Component):
    """Averages each lane over the last 16 steps, or 32 with `long_mean`.

    Ports:
        start: In. High for one clock with each step.
        means: In. The step's own mean of each of `LANES`, held while `start` is high.
        stir, collapse, overvoltage, long_mean: In. Settings.
        smooth: Out. The running means.
        stirring: Out. A voltage's last four steps differ from its running mean by over `stir`.
        collapsed: Out. P and N: the pole's running mean is within `collapse` of zero.
        raised: Out. P and N: it is above `overvoltage`.

    Latency: the steps of `pipeline`; the outputs then hold. Throughput: one step in flight.
    """

    pipeline = Pipeline(add=1, round=1, subtract=1, rectify=1, compare=1)
    latency = pipeline.latency
    start: Signal
    means: Any
    stir: Signal
    collapse: Signal
    overvoltage: Signal
    long_mean: Signal
    smooth: Any
    stirring: Signal
    collapsed: Signal
    raised: Signal

    def __init__(self, config: BaseConfig) -> None:
        self._format = config.format("differential.mean")
        lanes = data.ArrayLayout(shape_of(self._format), len(LANES))
        limit = In(self._format.width - 1)
        super().__init__(
            {"start": In(1), "means": In(lanes), "stir": limit, "collapse": limit}
            | {"overvoltage": limit, "long_mean": In(1)}
            | {"smooth": Out(lanes), "stirring": Out(1), "collapsed": Out(2), "raised": Out(2)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.pipeline.steps(m, self.start)
        lanes, shape = list(self.means), shape_of(self._format)
        m.submodules.window = window = Delay(data.ArrayLayout(shape, len(lanes)), 2 * WINDOW)
        m.submodules.quick = last = FixedDelay(data.ArrayLayout(shape, 2), 2**QUICK_BITS)
        m.d.comb += window.span.eq(Mux(self.long_mean, 2 * WINDOW, WINDOW))
        smooth = self._running(m, steps, lanes, window, WINDOW_BITS + 1, ~self.long_mean)
        quick = self._running(m, steps, lanes[:2], last, QUICK_BITS, Const(0))
        m.d.comb += [port.eq(mean) for port, mean in zip(self.smooth, smooth, strict=True)]

        wider = signed(self._format.width + 1)
        changes = [Signal(wider, name=f"change{mode}") for mode in "10"]
        sizes = [Signal(wider.width, name=f"size{mode}") for mode in "10"]
        pole_p, pole_n = Signal(wider), Signal(wider)
        with m.If(steps["subtract"]):
            m.d.sync += [x.eq(a - b) for x, a, b in zip(changes, quick, smooth, strict=False)]
            m.d.sync += [pole_p.eq(smooth[0] + smooth[1]), pole_n.eq(smooth[0] - smooth[1])]
        with m.If(steps["rectify"]):
            m.d.sync += [size.eq(absolute(x)) for size, x in zip(sizes, changes, strict=True)]
        with m.If(steps["compare"]):
            m.d.sync += [
                self.stirring.eq(sizes[0] + sizes[1] > self.stir),
                self.collapsed.eq(Cat(inside(each, self.collapse) for each in (pole_p, pole_n))),
                self.raised.eq(Cat(each > self.overvoltage for each in (pole_p, pole_n))),
            ]
        return m

    def _running(
        self, m: Module, steps: Steps, lanes: list[Value], delay: Any, bits: int, halved: Value
    ) -> list[Signal]:
        """Each lane's mean over the span of `delay`: 2**bits steps, or half as many if `halved`."""
        shape = shape_of(self._format)
        m.d.comb += [delay.store.eq(steps["add"]), delay.new.eq(Cat(lanes))]
        means = []
        for name, new, old in zip(LANES, lanes, delay.old, strict=False):
            total = Signal(signed(shape.width + bits), name=f"{name}_total{2**bits}")
            waivers.running_sum(total, 2**bits, "the steps of a window", sliding=True)
            means.append(Signal(shape, name=f"{name}_mean{2**bits}"))
            with m.If(steps["add"]):
                m.d.sync += total.eq(total + new - Mux(delay.filled, old, 0))
            with m.If(steps["round"]):
                fraction_bits = self._format.fraction_bits + bits
                whole = Mux(halved, total.shift_left(1), total)
                m.d.sync += means[-1].eq(quantise(whole, fraction_bits, self._format))
        return means
