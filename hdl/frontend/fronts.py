"""Wave fronts: Haar wavelets of three waves."""

from amaranth.hdl import Cat, Module, Mux

from ...golden.frontend.fronts import BLOCK, LONGEST_SPAN_US
from ..dsp import waivers
from ..dsp.delay import Delay
from ..dsp.difference import BackwardDifference
from ..framework.stage import Stage


class Fronts(Stage):
    """The waves take turns at one set of adders, and their results shift into place.

    Steps saturate. Each front is an exact running sum of them, so it cannot drift.
    """

    block = BLOCK
    latency = 5

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps, span = self.i, self.o, self.steps(m), self.settings.span
        longest, step = (1 << len(span)) - 1, o.step_b1
        m.submodules.difference = difference = BackwardDifference((len(i.b1),), longest, lanes=3)
        m.submodules.leaving = leaving = Delay(step.shape(), longest, lanes=3)
        m.d.comb += [
            difference.valid.eq(Cat(steps[0:3]).any()),
            difference.span.eq(span),
            difference.value["x0"].eq(Mux(steps[1], i.b0, Mux(steps[2], i.b1, i.f1))),
            leaving.store.eq(Cat(steps[2:5]).any()),
            leaving.span.eq(span),
            leaving.new.eq(step),
        ]
        change = self.quantise("fronts.step", difference.change["x0"], self.fraction_bits("wave"))
        with m.If(Cat(steps[1:4]).any()):
            m.d.sync += [step.eq(change), o.step_b0.eq(step)]
        with m.If(leaving.store):
            waivers.running_sum(
                o.front_b1,
                self.config.samples(LONGEST_SPAN_US * 1e-6, 1),
                "the steps of the longest span that a setting may give",
                sliding=True,
            )
            m.d.sync += [
                o.front_b1.eq(o.front_f1 + (step - Mux(leaving.filled, leaving.old, 0))),
                o.front_b0.eq(o.front_b1),
                o.front_f1.eq(o.front_b0),
            ]
        return m
