"""The link's framing: fields to bits and back, with the checksum."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.comms.link import CRC, GAP_BITS
from ...golden.protection.messages import FIELDS, FRAME_BITS, PAYLOAD_BITS

# The first field on the wire is the most significant.
PAYLOAD = data.StructLayout(dict(reversed(FIELDS.items())))


class FrameSender(wiring.Component):
    """Hands out a frame bit by bit, with its checksum and the gap after it.

    Ports:
        payload: In. The fields, read with `start`.
        start: In. Begins a frame, unless `busy`.
        next: In. `bit` has been sent.
        bit: Out. The bit to send.
        gap: Out. High in the silence that ends the frame.
        busy: Out. High from the clock after `start` to the end of the gap.

    Latency: one clock, from `start` to the first bit and from `next` to the following one.
    """

    payload: Any
    start: Signal
    next: Signal
    bit: Signal
    gap: Signal
    busy: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "payload": In(PAYLOAD),
                "start": In(1),
                "next": In(1),
                "bit": Out(1),
                "gap": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        crc: Any = CRC.create()
        m.submodules.crc = crc
        waiting = Signal(PAYLOAD_BITS, reset_less=True)
        position = Signal(range(FRAME_BITS + GAP_BITS), reset_less=True)
        in_checksum = Signal()
        last_bit_of = {"payload": PAYLOAD_BITS - 1, "checksum": FRAME_BITS - 1}
        last_bit_of["gap"] = last_bit_of["checksum"] + GAP_BITS

        # Fed its own top bit, the CRC register just shifts.
        m.d.comb += [
            self.bit.eq(Mux(in_checksum, crc.crc[-1], waiting[-1])),
            crc.data.eq(self.bit),
            crc.valid.eq(self.next),
            crc.start.eq(~self.busy),
        ]
        with m.If(~self.busy):
            m.d.sync += [
                waiting.eq(self.payload),
                position.eq(0),
                in_checksum.eq(0),
                self.gap.eq(0),
                self.busy.eq(self.start),
            ]
        with m.Elif(self.next):
            m.d.sync += [waiting.eq(waiting << 1), position.eq(position + 1)]
            with m.Switch(position):
                with m.Case(last_bit_of["payload"]):
                    m.d.sync += in_checksum.eq(1)
                with m.Case(last_bit_of["checksum"]):
                    m.d.sync += self.gap.eq(1)
                with m.Case(last_bit_of["gap"]):
                    m.d.sync += self.busy.eq(0)
        return m


class FrameReceiver(wiring.Component):
    """Collects bits into a frame, and checks its length and checksum.

    Ports:
        bit: In. Read with `strobe`.
        strobe: In. High for one clock with each bit.
        end: In. The burst is over. It overrides `strobe`.
        payload: Out. The fields, good with `valid`.
        valid: Out. Exactly one frame's bits came since the last `end`, with the right checksum.

    Latency: one clock from `end` to `valid`.
    """

    bit: Signal
    strobe: Signal
    end: Signal
    payload: Any
    valid: Signal

    def __init__(self) -> None:
        super().__init__(
            {"bit": In(1), "strobe": In(1), "end": In(1), "payload": Out(PAYLOAD), "valid": Out(1)}
        )
        self.crc: Any = CRC.create()
        # Stops at one past a whole frame, so that no longer burst can wrap round to look whole.
        self.count = Signal(range(FRAME_BITS + 2))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = self.crc
        # Two registers, so that synthesis drops the second from a relay with no fault location.
        header = Signal(PAYLOAD_BITS - FIELDS["age"], reset_less=True)
        age = Signal(FIELDS["age"], reset_less=True)

        m.d.comb += [
            self.payload.eq(Cat(age, header)),
            crc.data.eq(self.bit),
            crc.valid.eq(self.strobe & ~self.end),
            crc.start.eq(self.end),
        ]
        whole, too_long = self.count == FRAME_BITS, self.count == FRAME_BITS + 1
        m.d.sync += self.valid.eq(self.end & whole & crc.match_detected)
        with m.If(self.end):
            m.d.sync += self.count.eq(0)
        with m.Elif(self.strobe):
            with m.If(~too_long):
                m.d.sync += self.count.eq(self.count + 1)
            with m.If(self.count < len(header)):
                m.d.sync += header.eq(Cat(self.bit, header))
            with m.If(self.count < PAYLOAD_BITS):
                m.d.sync += age.eq(Cat(self.bit, age))
        return m
