"""The relay core: every block of a configuration, scheduled and wired by signal name."""

from typing import Any

from amaranth.hdl import Cat, Fragment, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.protection.elements import block_name
from ..golden.registers import (
    BLOCKED,
    CONTROL,
    STATUS,
    constant_registers,
    setting_registers,
    tap_registers,
)
from ..golden.settings import Settings
from .catalogue import stage_class
from .dsp import waivers
from .framework.bus import REGISTER_BUS, Bus
from .framework.logic import cone, ice40_rams
from .framework.slave import keep_flag, listen, writes_to
from .framework.stage import Stage, sample_signature, strobes
from .plugin import plugged_stage
from .settings import SettingsBank

__all__ = ["Core"]

_INTAKE_CLOCKS = 1
"""A sample is registered before any block sees it."""
_OUTPUT_BLOCKS = ("permit", "scheme", "tripping")


class Core(wiring.Component):
    """Every block of `config`, each started in the clock in which its last input is ready.

    `settings` are those in force at power-up: by default every element is off. A reset keeps the
    settings and the `blocked` register, and clears all else. A setting whose bits have changed
    marks every sample `sample_fault`, and so blocks the relay with an alarm, until the next commit.
    `rams` is how many of an iCE40's block RAMs it may fill; those to spare then hold settings.

    Ports:
        i: In. A sample: `valid` for one clock, with each of `config.inputs`. One that comes while
            another is in flight is dropped, and the next is marked `sample_fault`.
        o: Out. `valid` for one clock, with each of `config.taps`.
        bus: In. The registers. A commit applies the staged settings between samples, within
            `apply_clocks`; a sample that comes meanwhile waits for it.

    Latency: `latency` clocks, one to take the sample in and then the longest chain of blocks.
    Throughput: a sample every `min_clocks_per_sample`.
    """

    i: Any
    o: Any
    bus: Bus

    def __init__(self, config: Config, settings: Settings | None = None, *, rams: int = 0) -> None:
        self._rams = rams
        self.config = config
        self.stages = {
            block.name: plugged_stage(block, config)
            if config.plugged
            else stage_class(block)(config)
            for block in config.blocks
        }
        self._starts: dict[str, int] = {}
        ready_at: dict[str, int] = {}
        for name, stage in self.stages.items():
            start = max((ready_at.get(signal, 0) for signal in stage.block.inputs), default=0)
            self._starts[name] = start
            ready_at |= {tap.name: start + stage.latency for tap in stage.block.taps}
        self.latency = _INTAKE_CLOCKS + max(ready_at.values())
        self.trip_latency = _INTAKE_CLOCKS + ready_at["trip_p"]
        """Clocks from `i.valid` until `o.trip_p` and `o.trip_n` change."""
        self.min_clocks_per_sample = max(
            self.latency + 1, *(stage.min_clocks_per_sample for stage in self.stages.values())
        )
        # Staging every setting in flip-flops would not fit an iCE40, so there a load skips those
        # that are not in use. Finding them is too slow to do for every core.
        loaded = self._settings_in_use(self._build(None)) if rams else None
        self._bank = SettingsBank(config, settings or Settings(), self._spare_clocks(), loaded)
        self.apply_clocks = self._bank.load_clocks + 2
        super().__init__(
            {
                "i": In(sample_signature(tuple(tap.name for tap in config.inputs), config)),
                "o": Out(sample_signature(tuple(tap.name for tap in config.taps), config)),
                "bus": In(REGISTER_BUS),
            }
        )

    def _spare_clocks(self) -> int | None:
        clock_hz, rate_hz = self.config.clock_hz, self.config.sample_rate_hz
        if clock_hz is None:
            return None
        if clock_hz // rate_hz < self.min_clocks_per_sample:
            raise InputError(
                f"a {clock_hz / 1e6:g} MHz clock is too slow for {rate_hz} samples/s: this relay "
                f"needs {self.min_clocks_per_sample} clocks a sample, "
                f"{self.min_clocks_per_sample * rate_hz / 1e6:g} MHz"
            )
        # A late sample must end before the next comes. Background work may run on, if there are
        # clocks to catch up with.
        period = clock_hz // rate_hz
        return period - self.latency - 3 if period > self.min_clocks_per_sample + 2 else 0

    def _rested(self, m: Module, start: Signal) -> Value | int:
        """Keeps the samples after one that waited for a commit far enough apart."""
        if self.config.clock_hz is None or self.min_clocks_per_sample <= self.latency + 1:
            return 1
        rest = Signal(range(self.min_clocks_per_sample))
        with m.If(start):
            m.d.sync += rest.eq(self.min_clocks_per_sample - 1)
        with m.Elif(rest != 0):
            m.d.sync += rest.eq(rest - 1)
        return rest == 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.settings = bank = self._bank
        commit, reset, blocked = Signal(), Signal(), Signal(reset_less=True)
        waiting, in_flight, overrun, start = Signal(), Signal(), Signal(), Signal()
        steps = strobes(m, start, self.latency - _INTAKE_CLOCKS)
        m.d.comb += [
            start.eq(waiting & ~bank.loading & self._rested(m, start)),
            self.o.valid.eq(steps[-1]),
            bank.load.eq(commit & ~waiting & ~in_flight & ~bank.loading),
            bank.frozen.eq(commit | bank.loading),
            bank.check.eq(start),
        ]
        with m.If(bank.load):
            m.d.sync += commit.eq(0)
        with m.If(start):
            m.d.sync += [waiting.eq(0), in_flight.eq(1)]
        with m.If(self.o.valid):
            m.d.sync += in_flight.eq(0)

        also = {"reset": reset, "block": blocked, "sample_fault": overrun | bank.corrupted}
        signals = {tap.name: Signal.like(getattr(self.i, tap.name)) for tap in self.config.inputs}
        with m.If(self.i.valid & (waiting | in_flight)):
            m.d.sync += overrun.eq(1)
        with m.Elif(self.i.valid):
            m.d.sync += [waiting.eq(1), overrun.eq(0), reset.eq(0)]
            for name, held in signals.items():
                given = getattr(self.i, name)
                m.d.sync += held.eq(given | also[name] if name in also else given)

        built = self._build(platform)
        bank.guarded = self._settings_in_use(built)
        bank.rams = self._rams - sum(map(ice40_rams, built.values()))
        for name, stage in self.stages.items():
            logic = built[name]
            restarted = ResetInserter(bank.loading)(logic) if stage.block.restarts else logic
            m.submodules[name] = restarted
            m.d.comb += stage.i.valid.eq(steps[self._starts[name]])
            self._connect(m, stage, signals)

        self._decode_writes(m, commit, reset, blocked)
        self._answer_reads(m, blocked)
        return m

    def _build(self, platform: Any) -> dict[str, Fragment]:
        return {name: Fragment.get(stage, platform) for name, stage in self.stages.items()}

    def _settings_in_use(self, built: dict[str, Fragment]) -> set[str]:
        """The keys of the settings that can affect an output or a register that is read."""
        chosen = {block_name(name) for name in (*self.config.elements, *self.config.extras)}
        keys, wanted = set[str](), set[str]()
        for name, stage in reversed(self.stages.items()):
            block, shown = stage.block, name in chosen or name in _OUTPUT_BLOCKS
            taps = (tap for tap in block.taps if shown or tap.readable or tap.name in wanted)
            used = cone(built[name], (getattr(stage.o, tap.name) for tap in taps))
            wanted.update(each for each in block.reads if id(getattr(stage.i, each)) in used)
            for port, (setting, _) in block.ports.items():
                if id(getattr(stage.settings, port)) in used:
                    keys.add(setting)
        return keys & setting_registers(self.config).keys()

    def _connect(self, m: Module, stage: Stage, signals: dict[str, Signal]) -> None:
        block = stage.block
        for name in block.inputs:
            m.d.comb += getattr(stage.i, name).eq(signals.get(name, 0))
        for register, (setting, _) in block.ports.items():
            active = self._bank.active.get(setting, 0)  # it may borrow from a block not built in
            port = getattr(stage.settings, register)
            waivers.wraps(port, "the bank holds a setting as bare bits, which here take their sign")
            m.d.comb += port.eq(active)
        for tap in block.taps:
            signals[tap.name] = getattr(stage.o, tap.name)
            m.d.comb += getattr(self.o, tap.name).eq(signals[tap.name])

    def _decode_writes(self, m: Module, commit: Signal, reset: Signal, blocked: Signal) -> None:
        bus = self.bus
        listen(m, self._bank.bus, bus)
        for name, request in (("commit", commit), ("reset", reset)):
            with m.If(writes_to(bus, CONTROL.address)):
                with m.If(bus.w_data[CONTROL.bits.index(name)]):
                    m.d.sync += request.eq(1)
        keep_flag(m, bus, BLOCKED.address, blocked)

    def _answer_reads(self, m: Module, blocked: Signal) -> None:
        bus, bank = self.bus, self._bank
        own = {"applying": bank.frozen, "corrupted": bank.corrupted}
        status = Cat(own[name] if name in own else getattr(self.o, name) for name in STATUS.bits)
        values: dict[Any, Value | int] = {STATUS: status, BLOCKED: blocked}
        values.update(constant_registers(self.config))
        for name, register in tap_registers(self.config).items():
            values[register] = getattr(self.o, name).as_unsigned()
        # Decoding first, into a short index, keeps the wide multiplexer small.
        index, answer = Signal(range(len(values) + 1)), Signal(32)
        m.d.sync += [index.eq(0), bus.r_data.eq(answer | bank.bus.r_data)]
        with m.If(bus.r_en), m.Switch(bus.addr):
            for number, register in enumerate(values, 1):
                with m.Case(register.address):
                    m.d.sync += index.eq(number)
        with m.Switch(index):
            for number, value in enumerate(values.values(), 1):
                with m.Case(number):
                    m.d.comb += answer.eq(value)
