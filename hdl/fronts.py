"""Wave fronts: Haar wavelets of three waves."""

from amaranth.hdl import Cat, Module, Mux, Signal

from ..golden.fronts import BLOCK, WAVES
from .delay import Delay
from .difference import BackwardDifference
from .fixed import shape_of
from .stage import Stage

__all__ = ["Fronts"]


class Fronts(Stage):
    """Steps saturate. Each front is an exact running sum of them, so it cannot drift."""

    block = BLOCK
    latency = 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, span = self.steps(m), self.settings.span
        longest, shape = (1 << len(span)) - 1, shape_of(self.config.format("fronts.step"))
        widths = (len(self.i.b1),) * len(WAVES)
        entering = (self.o.step_b1, self.o.step_b0, Signal(shape))
        m.submodules.difference = difference = BackwardDifference(widths, longest)
        m.submodules.leaving = leaving = Delay(len(Cat(entering)), longest)
        m.d.comb += [
            difference.valid.eq(steps[0]),
            difference.span.eq(span),
            leaving.store.eq(steps[2]),
            leaving.span.eq(span),
            leaving.new.eq(Cat(entering)),
        ]
        for index, (wave, step) in enumerate(zip(WAVES, entering, strict=True)):
            change, front = difference.change[f"x{index}"], getattr(self.o, f"front_{wave}")
            old = leaving.old.word_select(index, shape.width).as_signed()
            m.d.comb += difference.value[f"x{index}"].eq(getattr(self.i, wave))
            with m.If(steps[1]):
                m.d.sync += step.eq(
                    self.quantise("fronts.step", change, self.fraction_bits("wave"))
                )
            with m.If(steps[2]):
                m.d.sync += front.eq(front + (step - Mux(leaving.filled, old, 0)))
        return m
