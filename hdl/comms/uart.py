"""A half-duplex 8N1 serial port that hands over one bit at a time."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...common.errors import InputError

# Both lines rest high. Amaranth's type stubs predate `init`.
SERIAL_PINS = {"rx": In(1, init=1), "tx": Out(1, init=1)}  # pyright: ignore[reportCallIssue]

_MIN_CLOCKS_PER_BIT = 4
_MAX_BAUD_ERROR = 0.02
BITS_PER_BYTE = 10
"""On the line: a start bit, eight of data and a stop bit."""
_START, _STOP = 0, BITS_PER_BYTE - 1


def clocks_per_bit(clock_hz: float, baud: float) -> int:
    """The clock divisor for `baud`, refused if the bit time would be more than 2 % out."""
    divisor = round(clock_hz / baud) if baud > 0 else 0
    if divisor < _MIN_CLOCKS_PER_BIT or abs(clock_hz / divisor / baud - 1) > _MAX_BAUD_ERROR:
        raise InputError(
            f"a {clock_hz / 1e6:g} MHz clock cannot make {baud:.0f} baud within 2 %; "
            "choose another --baud"
        )
    return divisor


class Uart(wiring.Component):
    """Times the bits of bytes in both directions with one counter, and stores none of them.

    Ports:
        rx: In. The line from the host, synchronised here.
        tx: Out. The line to the host.
        rx_bit: Out. The bit received.
        rx_strobe: Out. Marks each data bit in `rx_bit`.
        rx_first: Out. High with the strobe of the least significant bit.
        rx_end: Out. Marks the stop bit, which `rx_bit` then holds.
        tx_request: In. While it is high, bytes go out and `rx` is ignored. A byte that has begun
            is always finished.
        tx_bit: In. The next bit to send.
        tx_strobe: Out. `tx_bit` has been taken.

    Latency: a bit is handed over just after its middle. Throughput: a bit every `divisor` clocks,
    and a byte every `BITS_PER_BYTE` bits, in one direction at a time.
    """

    rx: Signal
    tx: Signal
    rx_bit: Signal
    rx_strobe: Signal
    rx_first: Signal
    rx_end: Signal
    tx_request: Signal
    tx_bit: Signal
    tx_strobe: Signal

    def __init__(self, divisor: int) -> None:
        if divisor < _MIN_CLOCKS_PER_BIT:
            raise ValueError(f"a bit must last at least {_MIN_CLOCKS_PER_BIT} clocks")
        self.divisor = divisor
        super().__init__(
            SERIAL_PINS
            | {
                "rx_bit": Out(1),
                "rx_strobe": Out(1),
                "rx_first": Out(1),
                "rx_end": Out(1),
                "tx_request": In(1),
                "tx_bit": In(1),
                "tx_strobe": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)

        busy = Signal()
        sending = Signal()
        timer = Signal(range(self.divisor))
        position = Signal(range(BITS_PER_BYTE))
        tick = Signal()

        # Idle, the timer waits half a bit from its end: the first tick is mid start bit.
        m.d.sync += tick.eq(busy & (timer == 0))
        with m.If(~busy):
            m.d.sync += timer.eq(self.divisor // 2 - 2)
        with m.Elif(timer == 0):
            m.d.sync += timer.eq(self.divisor - 1)
        with m.Else():
            m.d.sync += timer.eq(timer - 1)

        is_data = (position != _START) & (position != _STOP)
        listening = ~sending & ~self.tx_request
        m.d.sync += [
            self.rx_bit.eq(line),
            self.rx_strobe.eq(tick & listening & is_data),
            self.rx_first.eq(position == _START + 1),
            self.rx_end.eq(tick & listening & (position == _STOP)),
            self.tx_strobe.eq(tick & sending & is_data),
        ]

        with m.If(~busy):
            m.d.sync += [
                busy.eq(self.tx_request | ~line),
                sending.eq(self.tx_request),
                position.eq(_START),
            ]
        with m.Elif(tick):
            m.d.sync += position.eq(position + 1)
            with m.If(position == _STOP):
                # The timer keeps running after a byte sent, so that its stop bit is whole.
                m.d.sync += [position.eq(_START), busy.eq(sending)]
            with m.If(position == _START):
                m.d.sync += busy.eq((sending & self.tx_request) | (~sending & ~line))
            with m.If(sending):
                idle = (position == _STOP) | ((position == _START) & ~self.tx_request)
                m.d.sync += self.tx.eq(idle | (is_data & self.tx_bit))
        return m
