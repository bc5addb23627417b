"""A pin-level cocotb model of the AD7606 and the AD7606C-16 that enforces their timing."""

import math
import random
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer
from cocotb.types import LogicArray

from ..boards.adc_timing import WORD_BITS, AdcTiming
from ..common.errors import CheckError

__all__ = ["AdcFault", "AdcModel", "AdcTimingError"]

CHANNELS = 8
CONFIG, BANDWIDTH, IDENTITY = 0x02, 0x07, 0x2F
STATUS_HEADER, HEADER_BITS = 0x40, 8
PARTIAL_RESET_NS = (55, 2000)


class AdcTimingError(CheckError):
    """The controller broke a rule of the data sheet."""


class AdcFault(Enum):
    """Ways in which the part or its wiring can fail."""

    NO_BUSY = auto()
    BUSY_STUCK = auto()
    FRSTDATA_LOW = auto()
    FRSTDATA_HIGH = auto()
    EXTRA_CLOCK = auto()
    LOST_CLOCK = auto()
    WRITES_IGNORED = auto()


class AdcModel:
    """Answers on the pins `<prefix>convst`, `<prefix>dout` and so on of `dut`.

    Each conversion takes the next four codes from `samples`, and the last are held when those run
    out. Unused inputs carry noise. Outputs reach the FPGA `wire_delay_ns` late, and between hold
    and access time they are X, or inverted where the simulator has no X. The conversion time is
    random within the part's limits unless `conversion_ns` fixes it.

    A broken rule raises AdcTimingError, or with `strict` false is only added to `violations`.
    Set `fault` at any time to inject one. `convst_ns` holds the time of each conversion, and
    `last_bit_ns` the time at which the last bit read from it was put on the pins. A conversion
    with the status header on is part of setting up: it takes no sample and is not listed.

    The C-16's data sheet leaves two things open. With `frstdata_lasts` false, FRSTDATA falls as
    the next conversion begins. `order` is the channel, from 0, on each of its eight lines.
    """

    def __init__(
        self,
        part: AdcTiming,
        dut: Any,
        samples: Iterable[Sequence[int]],
        *,
        prefix: str = "",
        wire_delay_ns: float = 1.0,
        conversion_ns: float | None = None,
        identity: int = 0x21,
        strict: bool = True,
        seed: int = 0,
        frstdata_lasts: bool = True,
        order: Sequence[int] = range(CHANNELS),
    ) -> None:
        self._frstdata_lasts, self._order = frstdata_lasts, order
        self.part = part
        self.fault: AdcFault | None = None
        self.violations: list[str] = []
        self.convst_ns: list[float] = []
        self.last_bit_ns: dict[int, float] = {}
        self.registers: dict[int, int] = {}
        self.resets = 0
        self._pin = lambda name: getattr(dut, prefix + name)
        self._stuck: dict[str, int] = {}
        self._driven: dict[str, Any] = {}
        self._levels: dict[str, str] = {}
        self._samples = iter(samples)
        self._wire_delay_ns, self._conversion_ns = wire_delay_ns, conversion_ns
        self._identity, self._strict = identity, strict
        self._random = random.Random(seed)
        self._four_state = "verilator" not in cocotb.SIM_NAME.lower()
        self._codes: Sequence[int] = (0, 0, 0, 0)
        self._results = [0] * CHANNELS
        self._edge_ns: dict[str, float] = {"power": _now_ns()}
        self._ready_ns = math.inf
        self._converting: Any = None
        self._selected = self._register_mode = False
        self._converted = -1
        self._position = self._clocks = self._command = self._answer = self._shown = 0

        for name in ("busy", "dout", "frstdata"):
            self._drive(name, 0)
        self._edges = {
            "reset": (self._reset_rose, self._reset_fell),
            "convst": (self._convst_rose, self._convst_fell),
            "cs": (self._cs_rose, self._cs_fell),
            "sclk": (self._sclk_rose, self._sclk_fell),
        }
        if part.software_mode:
            self._edges["sdi"] = (lambda: None, lambda: None)
        self._tasks = [cocotb.start_soon(self._watch(name)) for name in self._edges]

    def stick(self, wire: str, level: int | None) -> None:
        """Hold a wire at a level at its receiving end, or with None mend it.

        `wire` is a pin's name, or "dout_a" to "dout_d". An open wire is one stuck where it floats.
        """
        name = wire.partition("_")[0]
        self._stuck.pop(wire, None)
        if level is not None:
            self._stuck[wire] = level
        if name in self._edges:
            self._sense(name, str(self._pin(name).value))
        else:
            self._drive(name, self._driven[name])

    def stop(self) -> None:
        """Fall silent, as if unplugged. A long simulation then runs much faster."""
        for task in filter(None, (*self._tasks, self._converting)):
            task.cancel()

    async def _watch(self, name: str) -> None:
        pin = self._pin(name)
        change, self._levels[name] = pin.value_change, str(pin.value)
        while True:
            await change
            self._sense(name, str(pin.value))

    def _sense(self, name: str, level: str) -> None:
        level = str(self._stuck.get(name, level))
        before, self._levels[name] = self._levels[name], level
        if before + level in ("01", "10"):
            rose, fell = self._edges[name]
            (rose if level == "1" else fell)()
            self._edge_ns[f"{name} {'rose' if level == '1' else 'fell'}"] = _now_ns()

    def _drive(self, name: str, value: Any) -> None:
        self._driven[name] = value
        for wire, level in self._stuck.items():
            if wire == name:
                value = level
            elif wire.startswith(name) and isinstance(value, int):
                line = "abcd".index(wire[-1])
                value = value & ~(1 << line) | level << line
        self._pin(name).value = value

    def _refuse(self, rule: str) -> None:
        self.violations.append(rule)
        if self._strict:
            raise AdcTimingError(f"{self.part.name} at {_now_ns():.0f} ns: {rule}")

    def _since_ns(self, edge: str) -> float:
        return _now_ns() - self._edge_ns.get(edge, -math.inf)

    def _require(self, rule: str, edge: str, minimum_ns: float) -> None:
        if (elapsed_ns := self._since_ns(edge)) < minimum_ns - 0.01:
            self._refuse(f"{rule} is {elapsed_ns:.1f} ns, under {minimum_ns:.1f} ns")

    def _reset_rose(self) -> None:
        self._require("power-up time", "power", self.part.power_up_s * 1e9)
        self._ready_ns = math.inf
        self._selected = False
        if self._converting is not None:
            self._converting.cancel()
            self._converting = None
        self._drive("busy", int(self.fault is AdcFault.BUSY_STUCK))

    def _reset_fell(self) -> None:
        shortest_ns, longest_ns = PARTIAL_RESET_NS
        self._register_mode, self._position = False, 0
        if self.registers and shortest_ns <= self._since_ns("reset rose") <= longest_ns:
            self._ready_ns = _now_ns() + 50
            return
        self._require("RESET high time", "reset rose", self.part.reset_ns)
        self.resets += 1
        self._results = [0] * CHANNELS
        self._ready_ns = _now_ns() + self.part.set_up_ns
        if self.part.software_mode:
            self.registers = {CONFIG: 0x08, BANDWIDTH: 0x00, IDENTITY: self._identity}

    def _convst_rose(self) -> None:
        self._require("CONVST low time", "convst fell", self.part.convst_pulse_ns)
        self._require("CONVST period", "convst rose", self.part.period_ns)
        if _now_ns() < self._ready_ns:
            self._refuse("CONVST before the set-up time after a reset has passed")
        elif self._register_mode:
            self._refuse("CONVST in register mode")
        elif self._converting is not None:
            self._refuse("CONVST while BUSY")
        else:
            if not self._has_header():
                self._codes = next(self._samples, self._codes)
                self.convst_ns.append(_now_ns())
            if self.part.software_mode and not self._frstdata_lasts:
                self._flag(0, False)
            self._converting = cocotb.start_soon(self._convert())

    def _has_header(self) -> bool:
        return bool(self.registers.get(CONFIG, 0) & STATUS_HEADER)

    def _convst_fell(self) -> None:
        self._require("CONVST high time", "convst rose", self.part.convst_pulse_ns)

    async def _convert(self) -> None:
        part = self.part
        duration_ns = self._conversion_ns or self._random.uniform(
            part.conversion_min_ns, part.conversion_max_ns
        )
        self._later(part.busy_rise_ns, "busy", int(self.fault is not AdcFault.NO_BUSY))
        await _wait(duration_ns)
        if self._selected:
            self._refuse("CS is low as BUSY falls")
        self._require("time from CS rising to BUSY falling", "cs rose", part.read_to_busy_ns)
        self._results = [self._random.getrandbits(WORD_BITS) for _ in range(CHANNELS)]
        for number, code in zip(part.inputs, self._codes, strict=True):
            self._results[number - 1] = int(code) & 0xFFFF
        self._position, self._converting = 0, None
        self._converted = -1 if self._has_header() else len(self.convst_ns) - 1
        self._later(0, "busy", int(self.fault is AdcFault.BUSY_STUCK))

    def _cs_fell(self) -> None:
        if self._ready_ns == math.inf:
            return  # The pins of an FPGA that is starting up may do anything.
        if _now_ns() < self._ready_ns:
            self._refuse("CS before the set-up time after a reset has passed")
        self._require("CS high time", "cs rose", self.part.cs_high_ns)
        self._selected, self._clocks = True, 0
        if self._has_header():  # CS restarts a word that it has cut.
            self._position -= self._position % (WORD_BITS + HEADER_BITS)
        self._show(0, self.part.cs_access_ns)
        first = self._position == 0 and not (self.part.software_mode and self._converting)
        self._flag(0, not first)
        self._flag(self.part.cs_access_ns, first)

    def _cs_rose(self) -> None:
        if not self._selected:
            return
        self._selected = False
        self._require("time from SCLK to CS rising", "sclk rose", self.part.cs_set_up_ns)
        if self._clocks % WORD_BITS:
            self._refuse(f"a word was cut short after {self._clocks % WORD_BITS} bits")
        self._later(0, "dout", self._invalid("Z", self._shown))

    def _sclk_fell(self) -> None:
        if not self._selected:
            return
        self._require("time from CS to SCLK falling", "cs fell", self.part.cs_set_up_ns)
        self._require("SCLK period", "sclk fell", 1e9 / self.part.sclk_max_hz)
        self._require("SCLK high time", "sclk rose", 0.4e9 / self.part.sclk_max_hz)
        self._clocks += 1
        self._position += 1
        if self._clocks == WORD_BITS // 2:
            self._position += self.fault is AdcFault.EXTRA_CLOCK
            self._position -= self.fault is AdcFault.LOST_CLOCK
        if self._position == WORD_BITS:
            self._flag(self.part.frstdata_fall_ns, False)
        if self.part.software_mode:
            for edge in ("sdi rose", "sdi fell"):
                self._require("SDI set-up time", edge, self.part.sdi_set_up_ns)
            self._command = (self._command << 1 | (self._levels["sdi"] == "1")) & 0xFFFF
            if self._clocks % WORD_BITS == 0:
                self._obey(self._command)

    def _sclk_rose(self) -> None:
        if self._selected:
            self._require("SCLK low time", "sclk fell", 0.4e9 / self.part.sclk_max_hz)
            if self._clocks == self.part.bits_per_line - 1 and self._converted >= 0:
                self.last_bit_ns[self._converted] = _now_ns() + self.part.hold_ns
            self._show(self.part.hold_ns, self.part.access_ns)

    def _obey(self, command: int) -> None:
        address, value = command >> 8 & 0x3F, command & 0xFF
        if command >> 14 == 0b01:
            self._register_mode, self._answer = True, self.registers.get(address, 0)
        elif command == 0:
            self._register_mode = False
        elif self._register_mode and not command >> 15:
            self._answer = 0
            if self.fault is not AdcFault.WRITES_IGNORED and address != IDENTITY:
                self.registers[address] = value

    def _bits(self) -> int:
        """The bit that each wired DOUT line carries now, with DOUTA lowest."""
        if self._register_mode:
            return self._answer >> (WORD_BITS - 1 - self._clocks % WORD_BITS) & 1
        active = 1 << (self.registers[CONFIG] >> 3 & 3) if self.registers else 2
        word_bits = WORD_BITS + HEADER_BITS * self._has_header()
        word, bit = divmod(self._position, word_bits)
        bits = 0
        for line in range(min(active, self.part.lines)):
            first = self._order[line] if active == CHANNELS else line * CHANNELS // active
            channel = (first + word) % CHANNELS
            with_header = self._results[channel] << HEADER_BITS | channel
            bits |= (with_header >> (WORD_BITS + HEADER_BITS - 1 - bit) & 1) << line
        return bits

    def _show(self, hold_ns: float, access_ns: float) -> None:
        self._shown = self._bits()
        cocotb.start_soon(self._change_dout(self._shown, hold_ns, access_ns))

    async def _change_dout(self, bits: int, hold_ns: float, access_ns: float) -> None:
        await _wait(hold_ns + self._wire_delay_ns)
        self._drive("dout", self._invalid("X", bits))
        await _wait(access_ns - hold_ns)
        self._drive("dout", bits)

    def _invalid(self, state: str, bits: int) -> Any:
        lines = self.part.lines
        return LogicArray(state * lines) if self._four_state else ~bits & ((1 << lines) - 1)

    def _flag(self, delay_ns: float, level: bool) -> None:
        stuck: dict[AdcFault | None, int] = {AdcFault.FRSTDATA_LOW: 0, AdcFault.FRSTDATA_HIGH: 1}
        self._later(delay_ns, "frstdata", stuck.get(self.fault, int(level)))

    def _later(self, delay_ns: float, name: str, value: Any) -> None:
        async def drive() -> None:
            await _wait(delay_ns + self._wire_delay_ns)
            self._drive(name, value)

        cocotb.start_soon(drive())


def _now_ns() -> float:
    return get_sim_time("ns")


def _wait(duration_ns: float) -> Timer:
    return Timer(max(round(duration_ns * 1000), 1), "ps")
