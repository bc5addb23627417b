"""The base of the library's components: stream ports and back-pressure around a datapath."""

from collections.abc import Mapping

from amaranth.hdl import EnableInserter, Module, Signal, Value, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.fixed import Format
from ...golden.dsp.parameters import Parameters
from . import waivers
from .fixed import shape_of


def payload_layout(formats: Mapping[str, Format | None]) -> data.StructLayout:
    """A signed field for each format and one bit for each flag, the first lowest."""
    return data.StructLayout(
        {name: shape_of(each) if each else unsigned(1) for name, each in formats.items()}
    )


class StreamBlock(wiring.Component):
    """One result for every sample, in order.

    A result that is not taken stops the whole datapath through its clock enable, so a subclass
    writes `datapath` as if nothing ever stalled. `i.ready` therefore follows `o.ready` within the
    clock; with `o.ready` tied high, synthesis removes the enable.

    Ports:
        i: In. A stream whose payload has a field for each of the parameters' `inputs`.
        o: Out. A stream whose payload has a field for each of their `outputs`.

    Attributes:
        latency: Clocks from a transfer on `i` to its result on `o`, stalls apart.
        clocks_per_sample: Clocks from a transfer on `i` until `i.ready` allows the next.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, parameters: Parameters, latency: int, clocks_per_sample: int = 1) -> None:
        self.parameters = parameters
        self.latency = latency
        self.clocks_per_sample = clocks_per_sample
        super().__init__(
            {
                "i": In(stream.Signature(payload_layout(parameters.inputs))),
                "o": Out(stream.Signature(payload_layout(parameters.outputs))),
            }
        )

    def datapath(self, m: Module, taken: Value) -> Value:
        """Add the arithmetic to `m`, and give `taken` as it is `latency` clocks later.

        `i.payload` is good only while `taken` is high, and `o.payload` need be good only while the
        returned strobe is.
        """
        raise NotImplementedError

    def elaborate(self, platform: object) -> Module:
        inner = Module()
        taken, idle = Signal(), Signal(init=1)
        done = self.datapath(inner, taken)
        if self.clocks_per_sample > 1:
            clocks_left = Signal(range(self.clocks_per_sample))
            waivers.bounded(clocks_left, "counts down only until the block is idle")
            with inner.If(taken):
                inner.d.sync += [clocks_left.eq(self.clocks_per_sample - 1), idle.eq(0)]
            with inner.Elif(~idle):
                inner.d.sync += [clocks_left.eq(clocks_left - 1), idle.eq(clocks_left == 1)]

        m = Module()
        advance = Signal()
        m.submodules.datapath = EnableInserter(advance)(inner)
        m.d.comb += [
            advance.eq(self.o.ready | ~self.o.valid),
            taken.eq(self.i.valid & idle),  # a stalled datapath does not see it
            self.i.ready.eq(advance & idle),
            self.o.valid.eq(done),
        ]
        return m
