"""Fixed schedules, written clock by clock and played from a ROM."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, memory

from . import waivers

START_CLOCKS = 2
"""From `start` to the control word of clock 0."""


class Schedule:
    """The control word of each clock. A field that is not set is zero.

    A datapath's pipeline delays go into the schedule, so control needs no delay registers.
    """

    def __init__(self) -> None:
        self.words: list[dict[str, int]] = []

    def at(self, clock: int, **fields: int) -> None:
        """Set fields of one clock's word."""
        self.words += [{} for _ in range(clock + 1 - len(self.words))]
        if clash := fields.keys() & self.words[clock].keys():
            raise ValueError(f"{sorted(clash)} set twice at clock {clock}")
        self.words[clock] |= {name: int(value) for name, value in fields.items()}

    @property
    def last(self) -> int:
        """The last clock that has a word."""
        return len(self.words) - 1


def play(m: Module, start: Value, *schedules: Schedule, choice: Value | None = None) -> Any:
    """Run schedule number `choice` once after each `start`, and give the present control word.

    Each field is as wide as its largest value. One-bit fields are zero between runs.
    """
    widths: dict[str, int] = {}
    for word in (word for schedule in schedules for word in schedule.words):
        for name, value in word.items():
            widths[name] = max(widths.get(name, 1), value.bit_length())
    layout = data.StructLayout(widths)  # type: ignore[arg-type]
    last = max(schedule.last for schedule in schedules)
    clock, running, fetched = Signal(range(last + 1)), Signal(), Signal()
    waivers.wraps(clock, "stops one past the last word, where nothing reads it")

    pages = [each.words + [{}] * ((1 << len(clock)) - len(each.words)) for each in schedules]
    words: list[Any] = [word for page in pages for word in page]
    m.submodules.schedule = rom = memory.Memory(shape=layout, depth=len(words), init=words)
    read: Any = rom.read_port()
    m.d.comb += read.addr.eq(Cat(clock, Const(0, 0) if choice is None else choice))

    m.d.sync += fetched.eq(running)
    with m.If(start):
        m.d.sync += [running.eq(1), clock.eq(0)]
    with m.Elif(running):
        m.d.sync += running.eq(clock != last)
        m.d.sync += clock.eq(clock + 1)

    # A reset cannot clear the ROM's output, so strobes are masked until a real word is there.
    control: Any = Signal(layout)
    for name, width in widths.items():
        m.d.comb += control[name].eq(read.data[name] & fetched if width == 1 else read.data[name])
    return control
