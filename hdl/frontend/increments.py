"""The change of each pole quantity over a settable span."""

from amaranth.hdl import Module

from ...golden.frontend.increments import BLOCK, CHANNELS
from ..dsp.difference import BackwardDifference
from ..framework.stage import Stage


class Increments(Stage):
    """Four backward differences that share one RAM and one pointer."""

    block = BLOCK
    latency = BackwardDifference.latency + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.steps(m)
        widths = tuple(len(getattr(self.i, name)) for name, *_ in CHANNELS)
        longest = (1 << len(self.settings.span)) - 1
        m.submodules.difference = difference = BackwardDifference(widths, longest)
        m.d.comb += [difference.valid.eq(steps[0]), difference.span.eq(self.settings.span)]
        for index, (name, source, point) in enumerate(CHANNELS):
            m.d.comb += difference.value[f"x{index}"].eq(getattr(self.i, name))
            change = self.quantise(
                point, difference.change[f"x{index}"], self.fraction_bits(source)
            )
            with m.If(steps[1]):
                m.d.sync += getattr(self.o, f"d{name}").eq(change)
        return m
