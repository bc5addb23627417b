"""The pilot link's line code: every bit starts with a rising edge, so it carries its own clock.

A 0 is high for a quarter of the bit time and a 1 for three quarters. The line rests low.
"""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden.protection.messages import END_BITS

MIN_CLOCKS_PER_BIT = 8


class PulseEncoder(wiring.Component):
    """While `run` is high, spends a bit time on each `bit`, and pulses `next` in its last clock.

    With `mute` high the bit time passes with the line at rest.
    """

    run: Signal
    mute: Signal
    bit: Signal
    next: Signal
    tx: Signal

    def __init__(self, clocks_per_bit: int) -> None:
        self.clocks_per_bit = clocks_per_bit
        super().__init__({"run": In(1), "mute": In(1), "bit": In(1), "next": Out(1), "tx": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        short = round(self.clocks_per_bit / 4)
        phase = Signal(range(self.clocks_per_bit))

        m.d.sync += [phase.eq(phase + 1), self.next.eq(phase == self.clocks_per_bit - 2)]
        with m.If(~self.run | self.next):
            m.d.sync += phase.eq(0)

        with m.If(phase == 0):
            m.d.sync += self.tx.eq(self.run & ~self.mute)
        with m.Elif((phase == short) & ~self.bit | (phase == self.clocks_per_bit - short)):
            m.d.sync += self.tx.eq(0)
        return m


class PulseDecoder(wiring.Component):
    """Pulses `strobe` with each `bit`, and `end` once when the edges stop. `rx` is asynchronous."""

    rx: Signal
    bit: Signal
    strobe: Signal
    end: Signal

    def __init__(self, clocks_per_bit: int) -> None:
        self.clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1), "bit": Out(1), "strobe": Out(1), "end": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line)

        at_rest = END_BITS * self.clocks_per_bit
        since_edge = Signal(range(at_rest + 1), init=at_rest)
        with m.If(line & ~self.bit):
            m.d.sync += since_edge.eq(1)
        with m.Elif(since_edge != at_rest):
            m.d.sync += since_edge.eq(since_edge + 1)

        m.d.sync += [
            self.bit.eq(line),
            self.strobe.eq(since_edge == self.clocks_per_bit // 2),
            # Early by the clocks that the synchroniser and the registers around it take.
            self.end.eq(since_edge == at_rest - 5),
        ]
        return m
