"""A delay line in block RAM."""

from typing import Any

from amaranth.hdl import Module, Mux, ShapeLike, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from . import waivers


class Delay(wiring.Component):
    """Gives x[n - span] for a span of 1 to `longest` samples, which changes only under reset.

    `old` and `filled` are ready for sample n before its `store` pulse, which may come two clocks
    after the one before, and they hold for that clock. Until `filled`, `old` means nothing.
    With several `lanes`, that many streams take turns, and may do so on successive clocks.
    """

    store: Signal
    new: Signal
    span: Signal
    old: Signal
    filled: Signal

    def __init__(self, shape: ShapeLike, longest: int, lanes: int = 1) -> None:
        if longest < 1:
            raise ValueError(f"a delay needs at least 1 sample, not {longest}")
        self._shape, self._lanes = shape, lanes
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
        pointer = Signal(len(self.span) + (self._lanes - 1).bit_length(), init=1)
        waivers.bounded(pointer, "counts from 1 up to the span, which changes only under reset")
        wraps = pointer == sum([self.span] * (self._lanes - 1), self.span)
        following = Mux(wraps, 1, pointer + 1)
        # No read meets a write of the same word, so the RAM needs no bypass logic.
        unchecked: dict[str, Any] = {"no_rw_check": 1}
        m.submodules.ram = ram = memory.Memory(
            shape=self._shape, depth=1 << len(pointer), init=[], attrs=unchecked
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(pointer),
            write.data.eq(self.new),
            write.en.eq(self.store),
            read.addr.eq(pointer),
            self.old.eq(read.data),
        ]
        with m.If(self.store):
            m.d.sync += [pointer.eq(following), self.filled.eq(self.filled | wraps)]
            waivers.bounded(read.addr, "the next value of the pointer")
            m.d.comb += read.addr.eq(following) if self._lanes > 1 else read.en.eq(0)
        return m
