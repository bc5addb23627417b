"""The register bus behind a serial port, in the protocol of `golden.comms.protocol`."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import Out

from ...golden.comms.protocol import PAGE_WORDS
from ..framework.bus import READ_CLOCKS, REGISTER_BUS, Bus
from .uart import SERIAL_PINS, Uart

_CRC32_REFLECTED = 0xEDB88320
_HEAD_BITS = 24


class _Field(enum.Enum, shape=2):
    """The part of a frame that is passing, in either direction."""

    HEAD = 0
    DATA = 1
    CHECK = 2
    END = 3


class Bridge(wiring.Component):
    """A bus master on `rx` and `tx`, with `divisor` clocks a bit.

    Everything is bit-serial: a request shifts straight into the bus's address and data, and the
    reply shifts out of them. The bus sees a strobe only after the CRC and the last stop bit.

    Ports:
        rx: In. Requests from the host.
        tx: Out. Replies to it.
        bus: Out. The register bus. After `w_en`, `w_data` holds until the next bit is shifted.

    Latency: the reply starts once the request's last stop bit is in. Throughput: one request at a
    time, at the pace of the serial line.
    """

    rx: Signal
    tx: Signal
    bus: Bus

    def __init__(self, divisor: int) -> None:
        self._uart = Uart(divisor)
        super().__init__(SERIAL_PINS | {"bus": Out(REGISTER_BUS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart = uart = self._uart
        m.d.comb += [uart.rx.eq(self.rx), self.tx.eq(uart.tx)]

        # Each of these is filled by a request before it is used, so none needs a reset.
        header = Signal(8, reset_less=True)
        address = Signal(16, reset_less=True)
        data = Signal(32, reset_less=True)
        crc = Signal(32, reset_less=True)
        count = Signal(5, reset_less=True)
        m.d.comb += [self.bus.addr.eq(address), self.bus.w_data.eq(data)]
        writes, tag = header[0], header[2:]
        posted = whole_page = header[1]

        field = Signal(_Field, init=_Field.END)
        replying = Signal()
        intact = Signal()
        last_tag = Signal.like(tag)
        last_word = Signal()
        carry = Signal()

        opened = Signal()
        accepted = Signal()
        shift = Signal()
        bit = Signal()
        with m.Switch(field):
            with m.Case(_Field.HEAD):
                m.d.comb += uart.tx_bit.eq(header[0])
            with m.Case(_Field.DATA):
                m.d.comb += uart.tx_bit.eq(data[0])
            with m.Default():
                m.d.comb += uart.tx_bit.eq(~crc[0])
        m.d.comb += uart.tx_request.eq(replying)
        m.d.sync += [
            opened.eq(uart.rx_strobe & uart.rx_first & uart.rx_bit),
            shift.eq((uart.rx_strobe & ~uart.rx_first) | uart.tx_strobe),
            bit.eq(Mux(replying, uart.tx_bit, uart.rx_bit)),
            accepted.eq(uart.rx_end & uart.rx_bit & intact & (field == _Field.END)),
        ]

        checking = (field == _Field.CHECK) | (field == _Field.END)
        feedback = (crc[0] ^ bit) & ~checking
        field_ends = shift & count.all()
        with m.If(opened | accepted):
            m.d.sync += [crc.eq(-1), count.eq(32 - _HEAD_BITS)]
        with m.Elif(shift):
            m.d.sync += [
                crc.eq((crc >> 1) ^ Mux(feedback, _CRC32_REFLECTED, 0)),
                count.eq(count + 1),
            ]

        # A reply rotates the head back into place. While each word goes out, the address goes
        # round once through a one-bit adder.
        in_head = field == _Field.HEAD
        first_half = ~count[4]  # of a word, which has twice the bits of the address
        counting = (field == _Field.DATA) & replying & first_half
        with m.If(shift & in_head):
            m.d.sync += header.eq(Cat(header[1:], address[0]))
        with m.If(shift & (in_head | counting)):
            m.d.sync += address.eq(Cat(address[1:], Mux(in_head, bit, address[0] ^ carry)))
            m.d.sync += carry.eq(carry & address[0])

        reading = Signal(READ_CLOCKS)
        next_word = replying & field_ends & (in_head | ((field == _Field.DATA) & ~last_word))
        m.d.sync += [self.bus.r_en.eq(next_word), reading.eq(Cat(self.bus.r_en, reading))]
        word_arrives = reading[-1]
        with m.If(word_arrives):
            page_ends = address[: (PAGE_WORDS - 1).bit_length()].all()
            m.d.sync += [
                data.eq(self.bus.r_data),
                last_word.eq(writes | ~whole_page | page_ends),
                carry.eq(1),
            ]
        with m.Elif(shift & (field == _Field.DATA)):
            m.d.sync += data.eq(Cat(data[1:], bit))

        m.d.sync += self.bus.w_en.eq(accepted & writes & (tag != last_tag))
        with m.If(opened):
            m.d.sync += [field.eq(_Field.HEAD), intact.eq(1)]
        with m.Elif(accepted):
            m.d.sync += [intact.eq(0), last_tag.eq(tag)]
            with m.If(~(writes & posted)):
                m.d.sync += [field.eq(_Field.HEAD), replying.eq(1)]
        with m.Else():
            with m.If((shift & checking & (bit == crc[0])) | (uart.rx_end & ~uart.rx_bit)):
                m.d.sync += intact.eq(0)
            with m.If(field_ends & in_head):
                m.d.sync += field.eq(_Field.DATA)
            with m.Elif(field_ends & checking):
                m.d.sync += [field.eq(_Field.END), replying.eq(0)]
            with m.Elif(field_ends & (last_word | ~replying)):
                m.d.sync += field.eq(_Field.CHECK)
        return m
