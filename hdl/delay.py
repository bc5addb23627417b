"""A delay line in block RAM."""

from amaranth.hdl import Module, Mux, ShapeLike, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

__all__ = ["Delay"]


class Delay(wiring.Component):
    """Gives x[n - span] for a span of 1 to `longest` samples, which changes only under reset.

    `old` and `filled` are ready for sample n before its `store` pulse, which may come two clocks
    after the one before, and they hold for that clock. Until `filled`, `old` means nothing.
    """

    store: Signal
    new: Signal
    span: Signal
    old: Signal
    filled: Signal

    def __init__(self, shape: ShapeLike, longest: int) -> None:
        if longest < 1:
            raise ValueError(f"a delay needs at least 1 sample, not {longest}")
        self._shape = shape
        span = range(longest + 1)
        super().__init__(
            {
                "store": In(1),
                "new": In(shape),
                "span": In(span),
                "old": Out(shape),
                "filled": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pointer = Signal.like(self.span, init=1)
        m.submodules.ram = ram = memory.Memory(shape=self._shape, depth=1 << len(pointer), init=[])
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(pointer),
            write.data.eq(self.new),
            write.en.eq(self.store),
            read.addr.eq(pointer),
            read.en.eq(~self.store),  # no read meets a write, so the RAM needs no bypass logic
            self.old.eq(read.data),
        ]
        with m.If(self.store):
            wraps = pointer == self.span
            m.d.sync += [
                pointer.eq(Mux(wraps, 1, pointer + 1)),
                self.filled.eq(self.filled | wraps),
            ]
        return m
