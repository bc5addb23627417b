"""Controller for the AD7606 and the AD7606C-16: start-up, conversion, serial read and checks."""

import math
from collections.abc import Mapping
from typing import Any

from amaranth import Array, Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, io, wiring
from amaranth.lib.wiring import Out

from .adc_timing import WORD_BITS, AdcTiming, plan_schedule

__all__ = ["AdcController", "adc_pins"]

FAILURES_BEFORE_RESET = 4
SETTLE_S = 100e-6

# Each frame's answer arrives during the next: (sent, mask on the answer, answer expected).
REGISTER_FRAMES = (
    (0x6F00, 0x00, 0x00),  # Read the identity; any read enters register mode.
    (0x0218, 0xE0, 0x20),  # One channel a DOUT line. Parts answer with identity 2 or 3.
    (0x07FF, 0x00, 0x00),  # 220 kHz bandwidth on every channel.
    (0x4700, 0x00, 0x00),  # Read the bandwidth back.
    (0x4200, 0xFF, 0xFF),  # Read the line count back.
    (0x0000, 0xFF, 0x18),  # Leave register mode.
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
    dropped frame, until the next good one. After four dropped in a row, or a wrong answer from a
    register, the part is reset and set up again.
    """

    codes: Any
    valid: Signal
    fault: Signal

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
        codes = data.ArrayLayout(signed(WORD_BITS), len(part.inputs))
        super().__init__({"codes": Out(codes), "valid": Out(1), "fault": Out(1)})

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
        m.d.comb += pins["convst"].eq(convst)
        with m.If(self._launch(0)):
            m.d.sync += convst.eq(running)
        with m.If(self._launch(self.schedule.busy_high)):
            m.d.sync += convst.eq(0)

        rising = self._read(m, pins, enable=running | configuring)
        good = self._check(m, pins)
        frame_end = self._seen(self.schedule.cs_rise)
        m.d.sync += self.valid.eq(frame_end & running & good)
        healthy = Signal()
        m.d.comb += self.fault.eq(~healthy)
        with m.If(frame_end):
            m.d.sync += healthy.eq(running & good)
        frames = self._sequence(m, pins, frame_end, good, running, configuring)

        if self.part.software_mode:
            sent = Signal(range(WORD_BITS))
            with m.If(rising):
                m.d.sync += sent.eq(sent + 1)
            word = Array(Const(frame[0], WORD_BITS) for frame in REGISTER_FRAMES)[frames]
            m.d.comb += pins["sdi"].eq(configuring & Value.cast(word).bit_select(~sent, 1))
        return m

    def _launch(self, time: int) -> Value:
        """High in the clock in which to change a register whose pin must move at `time`."""
        return self._phase == (time - 1) % self.schedule.period

    def _seen(self, time: int) -> Value:
        """High while the input registers hold what the pins carried at `time`."""
        return self._phase == (time + 1) % self.schedule.period

    def _read(self, m: Module, pins: Mapping[str, Any], enable: Value) -> Value:
        """Drive CS and SCLK and shift the words in. Returns the strobe that raises SCLK."""
        schedule = self.schedule
        selected, sclk_low = Signal(), Signal()
        divider = Signal(range(schedule.sclk_half))
        tick = selected & (divider == schedule.sclk_half - 1)
        m.d.comb += [pins["cs"].eq(~selected), pins["sclk"].eq(~sclk_low)]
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

    def _check(self, m: Module, pins: Mapping[str, Any]) -> Value:
        """Whether BUSY and FRSTDATA behaved, to be read at the end of the frame."""
        schedule = self.schedule
        busy, busy_rose, good = Signal(), Signal(), Signal()
        m.d.sync += busy.eq(pins["busy"])  # BUSY is asynchronous: a second register.
        with m.If(self._seen(schedule.busy_high + 1)):
            m.d.sync += busy_rose.eq(busy)
        with m.If(self._seen(schedule.cs_fall + 1)):
            m.d.sync += good.eq(busy_rose & ~busy)
        # FRSTDATA falls on the 16th SCLK: early after a spurious edge, late after a lost one.
        early = self._seen(schedule.word_end) & ~pins["frstdata"]
        late = self._seen(schedule.word_end + 2 * schedule.sclk_half) & pins["frstdata"]
        with m.If(early | late):
            m.d.sync += good.eq(0)
        return good & ~late

    def _sequence(
        self,
        m: Module,
        pins: Mapping[str, Any],
        frame_end: Value,
        good: Value,
        running: Signal,
        configuring: Signal,
    ) -> Value:
        """Step through start-up once a frame. Returns the number of the register frame."""
        part = self.part
        waits_s = (part.power_up_s, part.reset_ns * 1e-9, part.set_up_ns * 1e-9, SETTLE_S)
        # Rounded up to powers of two, each wait ends on one bit of the counter.
        power_up, reset, set_up, settle = (
            max(math.ceil(wait_s * self._sample_rate_hz) - 1, 0).bit_length() for wait_s in waits_s
        )
        frames = Signal(max(power_up, reset, set_up, settle, 2) + 1)
        index = frames[:3]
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
                    leave(index == len(REGISTER_FRAMES) - 1, "settle")
                    for number, (_, mask, answer) in enumerate(REGISTER_FRAMES):
                        leave((index == number) & ((self.codes[0] & mask) != answer), "reset")
            with m.State("settle"):
                leave(frames[settle], "run")
            with m.State("run"):
                m.d.comb += running.eq(1)
                leave(index == FAILURES_BEFORE_RESET - 1, "reset")
                leave(good, "run")
        return index
