"""Delay lines, counted in samples."""

from typing import Any

from amaranth.hdl import Module, Mux, ShapeLike, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from . import waivers

LONGEST_IN_REGISTERS = 4
"""A longer fixed delay is smaller as a memory, pointers included."""


def unchecked_ram(shape: ShapeLike, depth: int) -> memory.Memory:
    """A memory with no bypass logic, for users that never read a word as they write it."""
    attributes: dict[str, Any] = {"no_rw_check": 1}
    return memory.Memory(shape=shape, depth=depth, init=[], attrs=attributes)


class Delay(wiring.Component):
    """A delay of a settable span, in block RAM.

    A sample may come every second clock. With several `lanes`, that many streams take turns, and
    may do so on successive clocks.

    Ports:
        store: In. High for one clock with each sample.
        new: In. x[n], read with `store`.
        span: In. 1 to `longest` samples. It changes only under reset.
        old: Out. x[n - span], ready before `store` and held in its clock.
        filled: Out. Timed as `old`, which means nothing until this is high.
    """

    clocks_per_sample = 2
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
        m.submodules.ram = ram = unchecked_ram(self._shape, 1 << len(pointer))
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


class FixedDelay(wiring.Component):
    """A delay of `span` samples, which may come on every clock.

    Ports:
        store: In. High for one clock with each sample.
        new: In. x[n], read with `store`.
        old: Out. x[n - span], ready before `store` and held in its clock.
        filled: Out. Timed as `old`, which means nothing until this is high.
    """

    clocks_per_sample = 1
    store: Signal
    new: Signal
    old: Signal
    filled: Signal

    def __init__(self, shape: ShapeLike, span: int) -> None:
        if span < 1:
            raise ValueError(f"a delay needs at least 1 sample, not {span}")
        self._shape, self._span = shape, span
        super().__init__({"store": In(1), "new": In(shape), "old": Out(shape), "filled": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        head = Signal(range(self._span))
        waivers.wraps(head, "an address in a ring buffer")
        with m.If(self.store):
            m.d.sync += [head.eq(head + 1), self.filled.eq(self.filled | (head == self._span - 1))]

        if self._span <= LONGEST_IN_REGISTERS:
            line = [
                Signal(self._shape, name=f"z{k + 1}", reset_less=True) for k in range(self._span)
            ]
            with m.If(self.store):
                m.d.sync += [a.eq(b) for a, b in zip(line, [self.new, *line], strict=False)]
            m.d.comb += self.old.eq(line[-1])
            return m

        # The read port's register is the line's last word, so `tail` is span - 1 behind `head`.
        depth = 1 << len(head)
        tail = Signal.like(head, init=depth - (self._span - 1))
        waivers.wraps(tail, "an address in a ring buffer")
        with m.If(self.store):
            m.d.sync += tail.eq(tail + 1)
        m.submodules.ram = ram = unchecked_ram(self._shape, depth)
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(head),
            write.data.eq(self.new),
            write.en.eq(self.store),
            read.addr.eq(tail),
            read.en.eq(self.store),
            self.old.eq(read.data),
        ]
        return m
