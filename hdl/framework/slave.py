"""Decoding reads and writes on the register bus."""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value

from .bus import Bus


def answer_reads(m: Module, bus: Bus, sources: Iterable[tuple[Value, Any]]) -> Signal:
    """The read data for (addressed, value) pairs. A value is taken a clock after `r_en`."""
    chosen: Value = Const(0, 32)
    for addressed, value in sources:
        reading = Signal(reset_less=True)
        m.d.sync += reading.eq(bus.r_en & addressed)
        chosen = chosen | Mux(reading, value, 0)
    answer = Signal(32, reset_less=True)
    m.d.sync += answer.eq(chosen)
    return answer


def writes_to(bus: Bus, address: int) -> Value:
    """High in the clock of a write to `address`."""
    return bus.w_en & (bus.addr == address)


def listen(m: Module, slave: Bus, bus: Bus) -> Value:
    """Show `slave` the requests on `bus`. Returns its read data, for the caller to OR."""
    for name in ("addr", "w_data", "w_en", "r_en"):
        m.d.comb += getattr(slave, name).eq(getattr(bus, name))
    return slave.r_data


def keep_flag(m: Module, bus: Bus, address: int, flag: Signal) -> None:
    """Make `flag` the lowest bit of the register at `address`."""
    with m.If(writes_to(bus, address)):
        m.d.sync += flag.eq(bus.w_data[0])
