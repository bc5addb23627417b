"""The change of each pole quantity over a settable span."""

from amaranth.hdl import Module

from ...golden.frontend.increments import BLOCK, CHANNELS
from ..dsp.difference import RoundedDifference
from ..framework.stage import Stage


class Increments(Stage):
    """The first half of the library's ROCOV and dP, built once for all the elements that need it.

    Its four differences share one RAM and one pointer.

    Ports:
        i: In. `u_p`, `u_n`, `i_p`, `i_n`.
        o: Out. `du_p`, `du_n`, `di_p`, `di_n`.
        settings: In. `span`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = RoundedDifference.pipeline
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        format_of, span = self.config.format, self.settings.span
        formats = {name: (format_of(source), format_of(point)) for name, source, point in CHANNELS}
        m.submodules.difference = difference = RoundedDifference(formats, (1 << len(span)) - 1)
        m.d.comb += [
            difference.valid.eq(self.i.valid),
            difference.span.eq(span),
            self.o.valid.eq(difference.done),
        ]
        for name in formats:
            m.d.comb += [
                difference.value[name].eq(getattr(self.i, name)),
                getattr(self.o, f"d{name}").eq(difference.change[name]),
            ]
        return m
