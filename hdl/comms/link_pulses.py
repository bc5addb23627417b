"""The link's line code: every bit starts with a rising edge, so it carries its own clock.

A 0 is high for a quarter of the bit time and a 1 for three quarters. The line rests low.
"""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden.protection.messages import END_BITS

MIN_CLOCKS_PER_BIT = 8
_SYNCHRONISER_CLOCKS = 2
# The encoder's output, `end` and the frame receiver's `valid` are each a register too.
_HIDDEN_CLOCKS = _SYNCHRONISER_CLOCKS + 3


class PulseEncoder(wiring.Component):
    """Turns bits into pulses.

    Ports:
        run: In. While it is high, each bit takes `clocks_per_bit`.
        mute: In. This bit time passes with the line at rest.
        bit: In. Held until `next`.
        next: Out. High in the last clock of a bit time.
        tx: Out. The line.

    Latency: one clock from `run` to the first rising edge.
    """

    run: Signal
    mute: Signal
    bit: Signal
    next: Signal
    tx: Signal

    def __init__(self, clocks_per_bit: int) -> None:
        self.clocks_per_bit = clocks_per_bit
        super().__init__({"run": In(1), "mute": In(1), "bit": In(1), "next": Out(1), "tx": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        short = round(self.clocks_per_bit / 4)
        phase = Signal(range(self.clocks_per_bit))

        m.d.sync += [phase.eq(phase + 1), self.next.eq(phase == self.clocks_per_bit - 2)]
        with m.If(~self.run | self.next):
            m.d.sync += phase.eq(0)

        zero_ends, one_ends = (phase == short) & ~self.bit, phase == self.clocks_per_bit - short
        with m.If(phase == 0):
            m.d.sync += self.tx.eq(self.run & ~self.mute)
        with m.Elif(zero_ends | one_ends):
            m.d.sync += self.tx.eq(0)
        return m


class PulseDecoder(wiring.Component):
    """Turns pulses into bits, by reading the line half a bit time after each rising edge.

    Ports:
        rx: In. The line, asynchronous.
        bit: Out. Good with `strobe`.
        strobe: Out. High for one clock with each bit.
        end: Out. High for one clock, `END_BITS` bit times after the last rising edge on `rx`.
    """

    rx: Signal
    bit: Signal
    strobe: Signal
    end: Signal

    def __init__(self, clocks_per_bit: int) -> None:
        self.clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1), "bit": Out(1), "strobe": Out(1), "end": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, stages=_SYNCHRONISER_CLOCKS)

        at_rest = END_BITS * self.clocks_per_bit
        since_edge = Signal(range(at_rest + 1), init=at_rest)
        rising_edge = line & ~self.bit
        with m.If(rising_edge):
            m.d.sync += since_edge.eq(1)
        with m.Elif(since_edge != at_rest):
            m.d.sync += since_edge.eq(since_edge + 1)

        m.d.sync += [
            self.bit.eq(line),
            self.strobe.eq(since_edge == self.clocks_per_bit // 2),
            self.end.eq(since_edge == at_rest - _HIDDEN_CLOCKS),
        ]
        return m
