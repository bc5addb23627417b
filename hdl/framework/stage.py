"""The base of every block in gateware, with ports made from the block's declaration."""

from typing import ClassVar, Protocol

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.framework.assembly import Assembly
from ...golden.framework.block import Block
from ..dsp.fixed import quantise, shape_of
from ..dsp.pipeline import Pipeline, Steps
from ..dsp.strobes import strobes

__all__ = ["Stage", "sample_signature", "strobes"]


class Ports(Protocol):
    """An interface whose members a block's declaration names. Each is one signal."""

    def __getattr__(self, name: str) -> Signal: ...


def sample_signature(names: tuple[str, ...], config: Assembly) -> wiring.Signature:
    """A stream that never stalls: a one-clock `valid`, and a member for each named signal."""
    members = {name: Out(shape_of(config.tap(name).size(config))) for name in names}
    return wiring.Signature({"valid": Out(1), **members})


class Stage(wiring.Component):
    """One block. `o.valid` comes exactly `latency` clocks after `i.valid`.

    One sample is in flight at a time: `i` holds from `i.valid` until `o.valid`, and `o` holds
    from `o.valid` until the next `i.valid`. `settings` changes only under reset, unless the
    block is one that does not restart.

    A subclass names its steps in `pipeline`, and sets `latency = pipeline.latency`.

    Ports:
        i: In. `valid`, and each signal that `block` reads.
        o: Out. `valid`, and each of the taps of `block`.
        settings: In. The register of each of the settings of `block`, and of those it borrows.

    Throughput: a sample every `min_clocks_per_sample` clocks.
    """

    block: ClassVar[Block]
    pipeline: Pipeline = Pipeline()
    latency: int
    i: Ports
    o: Ports
    settings: Ports

    def __init__(self, config: Assembly) -> None:
        self.config = config
        block = self.block
        registers = {port: Out(shape_of(x.word(config))) for port, (_, x) in block.ports.items()}
        super().__init__(
            {
                "i": In(sample_signature(block.inputs, config)),
                "o": Out(sample_signature(tuple(tap.name for tap in block.taps), config)),
                "settings": In(wiring.Signature(registers)),
            }
        )

    @property
    def min_clocks_per_sample(self) -> int:
        """The shortest interval between samples. A stage with background work raises it."""
        return self.latency + 1

    def elaborate(self, platform: object) -> Module:
        raise NotImplementedError

    def steps(self, m: Module) -> Steps:
        """Strobes 0 to `latency` clocks after `i.valid`. The last one drives `o.valid`."""
        steps = Steps(strobes(m, self.i.valid, self.latency), self.pipeline)
        m.d.comb += self.o.valid.eq(steps.done)
        return steps

    def fraction_bits(self, point: str) -> int:
        return self.config.format(point).fraction_bits

    def quantise(self, point: str, value: Value, fraction_bits: int) -> Value:
        """Bring a value that has `fraction_bits` to the format of `point`."""
        return quantise(value, fraction_bits, self.config.format(point))
