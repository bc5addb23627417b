"""Controller for the AD7606 and the AD7606C-16: start-up, conversion, serial read and checks."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth import Array, Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, io, wiring
from amaranth.lib.wiring import Out

from ..records.parts import ADC_PARTS
from .adc_timing import WORD_BITS, AdcTiming, plan_schedule

__all__ = ["AdcController", "adc_pins"]

FAILURES_BEFORE_RESET = 4
SETTLE_S = 100e-6

_CONFIG, _BANDWIDTH, _IDENTITY = 0x02, 0x07, 0x2F
_EIGHT_LINES, _STATUS_HEADER = 0x18, 0x40


class _Frame(NamedTuple):
    """One sample period of the C-16's set-up. Under `mask`, the first words must be `expected`."""

    sent: int = 0
    mask: int = 0
    expected: tuple[int, ...] = ()
    converts: bool = False
    keeps_cs_low: bool = False


def _set_up_frames(wide: bool) -> tuple[_Frame, ...]:
    """Any read enters register mode and a zero leaves it. A read is answered in the next frame."""

    def read(address: int) -> int:
        return (0x40 | address) << 8

    bandwidth = 0xFF if wide else 0x00  # a bit for each channel
    return (
        _Frame(read(_IDENTITY)),
        _Frame(_CONFIG << 8 | _EIGHT_LINES | _STATUS_HEADER, 0xE0, (0x20,)),  # identity 2 or 3
        _Frame(read(_CONFIG)),
        _Frame(0, 0xFF, (_EIGHT_LINES | _STATUS_HEADER,)),
        # The data sheet does not say which line has which channel, so ask: the header follows
        # each code, and ends in the channel's number.
        _Frame(converts=True),
        _Frame(keeps_cs_low=True),
        _Frame(0, 0x700, (0x000, 0x100, 0x200, 0x300)),
        _Frame(read(_CONFIG)),
        _Frame(_CONFIG << 8 | _EIGHT_LINES),
        _Frame(_BANDWIDTH << 8 | bandwidth),
        _Frame(read(_BANDWIDTH)),
        _Frame(read(_CONFIG), 0xFF, (bandwidth,)),
        _Frame(0, 0xFF, (_EIGHT_LINES,)),
    )


def adc_pins(part: AdcTiming) -> dict[str, tuple[str, int]]:
    """The direction, seen from the FPGA, and the width of each pin that `part` needs."""
    outputs = ["convst", "reset", "cs", "sclk", *(["sdi"] if part.software_mode else [])]
    inputs = {"busy": ("i", 1), "frstdata": ("i", 1), "dout": ("i", part.lines)}
    return {name: ("o", 1) for name in outputs} | inputs


class AdcController(wiring.Component):
    """Gives the codes of UP, UN, IP and IN once a sample period, with no jitter.

    `ports` maps the names of `adc_pins` to I/O ports, at their electrical levels. Every pin is
    registered in its I/O cell, so the timing does not depend on placement.

    `valid` is high for one clock, `latency` clocks after the last rising edge of SCLK, and `codes`
    hold until the next read begins. A frame is dropped if BUSY did not rise, had not fallen in
    time, or FRSTDATA did not span exactly the first word. `fault` is high from reset, or from a
    dropped frame, until the next good one. After four dropped in a row, or a wrong answer during
    set-up, the part is reset and set up again. A C-16 gets the bandwidth that the measuring chain
    gives it at this rate. `wrong_busy` and `wrong_frstdata` say why the last frame was dropped.
    """

    codes: Any
    valid: Signal
    fault: Signal
    wrong_busy: Signal
    wrong_frstdata: Signal

    def __init__(
        self,
        part: AdcTiming,
        ports: Mapping[str, io.PortLike],
        *,
        clock_hz: float,
        sample_rate_hz: float,
    ) -> None:
        self.part = part
        self.schedule = plan_schedule(part, clock_hz, sample_rate_hz)
        self.latency = self.schedule.sclk_half + 1
        self._ports = ports
        self._sample_rate_hz = sample_rate_hz
        self._phase = Signal(range(self.schedule.period))
        analog = ADC_PARTS.get(part.name)
        wide = analog is None or analog.at_rate(sample_rate_hz) is analog
        self._frames = _set_up_frames(wide) if part.software_mode else ()
        self._index = Signal(range(max(len(self._frames), FAILURES_BEFORE_RESET)))
        codes = data.ArrayLayout(signed(WORD_BITS), len(part.inputs))
        flags = ("valid", "fault", "wrong_busy", "wrong_frstdata")
        super().__init__({"codes": Out(codes)} | dict.fromkeys(flags, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pins = {}
        for name, (direction, _) in adc_pins(self.part).items():
            m.submodules[name] = buffer = io.FFBuffer(io.Direction(direction), self._ports[name])
            pins[name] = buffer.i if direction == "i" else buffer.o

        m.d.sync += self._phase.eq(self._phase + 1)
        with m.If(self._launch(0)):
            m.d.sync += self._phase.eq(0)

        running, configuring, convst = Signal(), Signal(), Signal()
        converts, keeps_cs_low = (
            configuring & self._in_frames(kind) for kind in ("converts", "keeps_cs_low")
        )
        m.d.comb += pins["convst"].eq(convst)
        with m.If(self._launch(0)):
            m.d.sync += convst.eq(running | converts)
        with m.If(self._launch(self.schedule.busy_high)):
            m.d.sync += convst.eq(0)

        rising = self._read(m, pins, (running | configuring) & ~converts, keeps_cs_low)
        good = self._check(m, pins, running)
        frame_end = self._seen(self.schedule.cs_rise)
        m.d.sync += self.valid.eq(frame_end & running & good)
        healthy = Signal()
        m.d.comb += self.fault.eq(~healthy)
        with m.If(frame_end):
            m.d.sync += healthy.eq(running & good)
        self._sequence(m, pins, frame_end, good, running, configuring)

        if self.part.software_mode:
            sent = Signal(range(WORD_BITS))
            with m.If(rising):
                m.d.sync += sent.eq(sent + 1)
            word = Array(Const(frame.sent, WORD_BITS) for frame in self._frames)[self._index]
            m.d.comb += pins["sdi"].eq(configuring & Value.cast(word).bit_select(~sent, 1))
        return m

    def _in_frames(self, kind: str) -> Value:
        """High in the set-up frames that have this flag."""
        numbers = [number for number, frame in enumerate(self._frames) if getattr(frame, kind)]
        return self._index.matches(*numbers) if numbers else Const(0)

    def _launch(self, time: int) -> Value:
        """High in the clock in which to change a register whose pin must move at `time`."""
        return self._phase == (time - 1) % self.schedule.period

    def _seen(self, time: int) -> Value:
        """High while the input registers hold what the pins carried at `time`."""
        return self._phase == (time + 1) % self.schedule.period

    def _read(self, m: Module, pins: Mapping[str, Any], enable: Value, keep: Value) -> Value:
        """Drive CS and SCLK and shift the words in. Returns the strobe that raises SCLK."""
        schedule = self.schedule
        selected, sclk_low = Signal(), Signal()
        divider = Signal(range(schedule.sclk_half))
        tick = selected & (divider == schedule.sclk_half - 1)
        kept = Signal()
        with m.If(selected):
            m.d.sync += kept.eq(keep)
        m.d.comb += [pins["cs"].eq(~selected & ~kept), pins["sclk"].eq(~sclk_low)]
        with m.If(tick):
            m.d.sync += [divider.eq(0), sclk_low.eq(~sclk_low)]
        with m.Elif(selected):
            m.d.sync += divider.eq(divider + 1)
        with m.If(self._launch(schedule.cs_fall)):
            m.d.sync += selected.eq(enable)
        with m.If(self._launch(schedule.cs_rise)):
            m.d.sync += [selected.eq(0), sclk_low.eq(0)]

        # One clock out through the SCLK register and one back through the DOUT registers.
        rising = tick & sclk_low
        in_flight = Signal(2)
        m.d.sync += in_flight.eq(Cat(rising, in_flight[0]))
        words = []
        for line in range(self.part.lines):
            shift = Signal(self.part.bits_per_line, name=f"shift{line}", reset_less=True)
            with m.If(in_flight[1]):
                m.d.sync += shift.eq(Cat(pins["dout"][line], shift[:-1]))
            words += [shift[top - WORD_BITS : top] for top in range(len(shift), 0, -WORD_BITS)]
        m.d.comb += self.codes.eq(Cat(words))
        return rising

    def _check(self, m: Module, pins: Mapping[str, Any], running: Value) -> Value:
        """Whether BUSY and FRSTDATA behaved, to be read at the end of the frame."""
        schedule = self.schedule
        busy, busy_rose, converted, good = Signal(), Signal(), Signal(), Signal()
        m.d.sync += busy.eq(pins["busy"])  # BUSY is asynchronous: a second register.
        with m.If(self._seen(schedule.busy_high + 1)):
            m.d.sync += busy_rose.eq(busy)
        with m.If(self._seen(schedule.cs_fall + 1)):
            m.d.sync += [converted.eq(busy_rose & ~busy), good.eq(busy_rose & ~busy)]
        # FRSTDATA falls on the 16th SCLK: early after a spurious edge, late after a lost one.
        early = self._seen(schedule.word_end) & ~pins["frstdata"]
        if self.part.software_mode and schedule.word_end >= schedule.period:
            # By then the next conversion has begun, and a C-16 may drop FRSTDATA for that. So it
            # must last the word only once it has been seen to.
            lasted, lasts = Signal(), Signal()
            with m.If(self._seen(schedule.word_end)):
                m.d.sync += lasted.eq(pins["frstdata"])
            with m.If(self.valid | ~running):
                m.d.sync += lasts.eq(running & lasted)
            early = early & lasts | self._seen(schedule.period - 1) & ~pins["frstdata"]
        late = self._seen(schedule.word_end + 2 * schedule.sclk_half) & pins["frstdata"]
        with m.If(early | late):
            m.d.sync += good.eq(0)
        with m.If(self._seen(schedule.cs_rise) & running):
            m.d.sync += [
                self.wrong_busy.eq(~converted),
                self.wrong_frstdata.eq(converted & (~good | late)),
            ]
        return good & ~late

    def _sequence(
        self,
        m: Module,
        pins: Mapping[str, Any],
        frame_end: Value,
        good: Value,
        running: Signal,
        configuring: Signal,
    ) -> None:
        """Step through start-up once a frame."""
        part = self.part
        waits_s = (part.power_up_s, part.reset_ns * 1e-9, part.set_up_ns * 1e-9, SETTLE_S)
        # Rounded up to powers of two, each wait ends on one bit of the counter.
        power_up, reset, set_up, settle = (
            max(math.ceil(wait_s * self._sample_rate_hz) - 1, 0).bit_length() for wait_s in waits_s
        )
        index = self._index
        frames = Signal(max(power_up, reset, set_up, settle, len(index)) + 1)
        m.d.comb += index.eq(frames)
        powered = Signal(reset_less=True)
        with m.If(frame_end):
            m.d.sync += frames.eq(frames + 1)

        def leave(when: Value, state: str) -> None:
            with m.If(frame_end & when):
                m.d.sync += frames.eq(0)
                m.next = state

        with m.FSM():
            with m.State("power up"):
                leave(frames[power_up] | powered, "reset")
            with m.State("reset"):
                m.d.comb += pins["reset"].eq(1)
                m.d.sync += powered.eq(1)
                leave(frames[reset], "set up")
            with m.State("set up"):
                leave(frames[set_up], "configure" if part.software_mode else "settle")
            if part.software_mode:
                with m.State("configure"):
                    m.d.comb += configuring.eq(1)
                    leave(index == len(self._frames) - 1, "settle")
                    for number, frame in enumerate(self._frames):
                        for code, expected in zip(self.codes, frame.expected, strict=False):
                            leave((index == number) & ((code & frame.mask) != expected), "reset")
            with m.State("settle"):
                leave(frames[settle], "run")
            with m.State("run"):
                m.d.comb += running.eq(1)
                leave(index == FAILURES_BEFORE_RESET - 1, "reset")
                leave(good, "run")
