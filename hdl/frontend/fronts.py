"""Wave fronts: Haar wavelets of three waves."""

from amaranth.hdl import Cat, Module, Mux

from ...golden.frontend.fronts import BLOCK, LONGEST_SPAN_US, WAVES
from ..dsp import waivers
from ..dsp.delay import Delay
from ..dsp.difference import BackwardDifference
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage


class Fronts(Stage):
    """The waves take turns at one set of adders, and their results shift into place.

    Steps saturate. Each front is an exact running sum of them, so it cannot drift.

    Ports:
        i: In. `b1`, `b0` and `f1`.
        o: Out. `front_b1`, `front_b0` and `front_f1`; `step_b1` and `step_b0`.
        settings: In. `span`, in samples.

    Latency: the steps of `pipeline`; the last covers all three turns. Throughput: one sample in
    flight.
    """

    block = BLOCK
    pipeline = Pipeline(subtract=BackwardDifference.latency, round=1, add=len(WAVES))
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps, span = self.i, self.o, self.steps(m), self.settings.span
        longest, step = (1 << len(span)) - 1, o.step_b1
        lanes = len(WAVES)
        m.submodules.difference = difference = BackwardDifference((len(i.b1),), longest, lanes)
        m.submodules.leaving = leaving = Delay(step.shape(), longest, lanes)
        # The last wave to enter stays at the head of each shift register, so b1 comes last.
        turns = _, b0_enters, b1_enters = steps.turns("subtract", lanes)
        m.d.comb += [
            difference.valid.eq(Cat(turns).any()),
            difference.span.eq(span),
            difference.value["x0"].eq(Mux(b0_enters, i.b0, Mux(b1_enters, i.b1, i.f1))),
            leaving.store.eq(Cat(steps.turns("add", lanes)).any()),
            leaving.span.eq(span),
            leaving.new.eq(step),
        ]
        change = self.quantise("fronts.step", difference.change["x0"], self.fraction_bits("wave"))
        with m.If(Cat(steps.turns("round", lanes)).any()):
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
