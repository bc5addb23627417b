"""The running means of the differential's four lanes, and what the voltages alone show."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.differential.settings import WINDOW, WINDOW_BITS
from ....golden.protection.differential.shares import LANES, QUICK_BITS
from ...dsp import waivers
from ...dsp.adder import absolute, add_or_subtract
from ...dsp.compare import inside
from ...dsp.delay import Delay, FixedDelay
from ...dsp.fixed import quantise, shape_of
from ...dsp.multiplier import in_turn
from ...dsp.pipeline import Pipeline, Steps
from .turns import taking_turns

_MODES = 2
"""The first two lanes are the voltages."""


class Means(wiring.Component):
    """Averages each lane over the last 16 steps, or 32 with `long_mean`.

    Ports:
        start: In. High for one clock with each step.
        means: In. The step's own mean of each of `LANES`, held until the result.
        stir, collapse, overvoltage, long_mean: In. Settings.
        smooth: Out. Each lane's running mean in turn, from step "subtract" on.
        stirring: Out. A voltage's last four steps differ from its running mean by over `stir`.
        collapsed: Out. P and N: the pole's running mean is within `collapse` of zero.
        raised: Out. P and N: it is above `overvoltage`.

    Latency: the steps of `pipeline`; the flags then hold. Throughput: one step in flight.
    """

    # The lanes follow each other down the first steps, and `drain` waits for the second of them.
    pipeline = Pipeline(choose=1, add=1, round=1, subtract=1, rectify=1, drain=1, compare=2)
    latency = pipeline.latency
    start: Signal
    means: Any
    stir: Signal
    collapse: Signal
    overvoltage: Signal
    long_mean: Signal
    smooth: Signal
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
            | {
                "smooth": Out(shape_of(self._format)),
                "stirring": Out(1),
                "collapsed": Out(2),
                "raised": Out(2),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, shape = self.pipeline.steps(m, self.start), shape_of(self._format)
        new = in_turn(m, steps.turns("choose", len(LANES)), list(self.means))
        m.submodules.window = window = Delay(shape, 2 * WINDOW, lanes=len(LANES))
        m.submodules.last = last = FixedDelay(shape, _MODES << QUICK_BITS)
        m.d.comb += window.span.eq(Mux(self.long_mean, 2 * WINDOW, WINDOW))
        long = self._total(m, steps, new, window, len(LANES), WINDOW_BITS + 1)
        short = self._total(m, steps, new, last, _MODES, QUICK_BITS)

        whole, quick = Signal.like(long), Signal(shape)
        waivers.bounded(whole, "is doubled only while it has half as many terms")
        m.d.comb += whole.eq(Mux(self.long_mean, long, long.shift_left(1)))
        wider = signed(shape.width + 1)
        change, size, size_before = Signal(wider), Signal(wider.width), Signal(wider.width)
        bits = self._format.fraction_bits
        m.d.sync += [
            self.smooth.eq(quantise(whole, bits + WINDOW_BITS + 1, self._format)),
            quick.eq(quantise(short, bits + QUICK_BITS, self._format)),
            change.eq(quick - self.smooth),
            size.eq(absolute(change)),
            size_before.eq(size),
        ]
        with m.If(steps["compare"]):
            m.d.sync += self.stirring.eq(size + size_before > self.stir)

        u1, u0 = taking_turns(m, Cat(steps.turns("subtract", _MODES)).any(), self.smooth, _MODES)
        pole, compares = Signal(wider), Cat(steps.turns("compare", 2)).any()
        m.d.sync += pole.eq(add_or_subtract(u1, u0, steps["compare"]))
        found = inside(pole, self.collapse), pole > self.overvoltage
        for port, flag in zip((self.collapsed, self.raised), found, strict=True):
            m.d.comb += port.eq(Cat(taking_turns(m, compares, flag, 2)))
        return m

    def _total(
        self, m: Module, steps: Steps, new: Signal, delay: Any, lanes: int, bits: int
    ) -> Signal:
        """Each lane's sum over the span of `delay`, up to 2**bits steps, from step "round" on."""
        adds, total = Cat(steps.turns("add", lanes)).any(), Signal(signed(len(new) + bits))
        waivers.bounded(total, "a sliding sum of at most 2**bits means")
        totals = taking_turns(m, adds, total, lanes)
        m.d.comb += [delay.store.eq(adds), delay.new.eq(new)]
        m.d.comb += total.eq(totals[0] + (new - Mux(delay.filled, delay.old, 0)))
        return totals[-1]
