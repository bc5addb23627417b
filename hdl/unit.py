"""The core with what every installation needs: recorder, pilot link and sample deadline."""

import math
from typing import Any

from amaranth.hdl import Cat, Const, Module, ResetInserter, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError
from ..golden.comms.link import SETTLE_FRAMES
from ..golden.config import Config
from ..golden.device import DEVICE_STATUS
from ..golden.frontend.calibration import ADC_CHANNELS
from ..golden.protection.elements import OVER_THE_LINK
from ..golden.registers import BLOCKED, CONTROL, setting_registers
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import CODE_BITS, RecorderLayout, plugin_states, relay_states
from .comms.link import Link
from .core import Core
from .framework.bus import REGISTER_BUS, Bus
from .framework.slave import answer_reads, listen, writes_to
from .terminal.recorder import Recorder

__all__ = ["Unit", "justify"]

_ULTRAPLUS_RAMS = 30


def justify(code: Value, bits: int) -> Value:
    """A signed code at another width and the same full scale. Dropped bits round it down."""
    if len(code) >= bits:
        return code[len(code) - bits :].as_signed()
    return Cat(Const(0, bits - len(code)), code).as_signed()


class Unit(wiring.Component):
    """One relay, short of its sample source and its bus master.

    Ports:
        i: In. `valid`, `codes` (UP, UN, IP, IN) and the core's one-bit inputs, `flag_inputs`.
        o: Out. `valid`, the core's one-bit signals, `flag_outputs`, and `no_samples`: nothing has
            come for one and a half periods. That raises `alarm`, drops `ready`, and marks the next
            sample `sample_fault`. Once a trip has `permit`, it keeps it for as long as it stands;
            a trip without it raises `alarm`.
        adc_errors: In. `wrong_busy` and `wrong_frstdata`, for `DEVICE_STATUS` to show.
        test: In. `valid` and `codes` of a test.
        testing: In. The core takes its samples from `test`, and its other inputs are zero. `o` and
            the link show nothing of it, but for `alarm`.
        restart: In. Clears the core, and keeps its settings.
        bus: In. The registers of the core, the recorder and the unit.
        link_rx, link_tx: In and Out. The pilot link, if built in.

    Latency: that of `core`. Throughput: a sample every `min_clocks_per_sample`.
    """

    i: Any
    o: Any
    test: Any
    bus: Bus
    adc_errors: Signal
    testing: Signal
    restart: Signal
    link_rx: Signal
    link_tx: Signal

    def __init__(
        self,
        config: Config,
        settings: Settings | None = None,
        *,
        code_bits: int = CODE_BITS,
        spram: bool = False,
        settle_frames: int = SETTLE_FRAMES,
    ) -> None:
        if config.clock_hz is None:
            raise InputError("the configuration needs a clock frequency; give --clock")
        self.config = config
        injector_rams = math.ceil(len(relay_states(config)) / 16)
        self.core = Core(config, settings, rams=_ULTRAPLUS_RAMS - injector_rams if spram else 0)
        self.recorder = Recorder(RecorderLayout.of(config), spram=spram)
        linked = any(element in config.elements for element in OVER_THE_LINK)
        self.link = Link(config, config.clock_hz, settle_frames=settle_frames) if linked else None
        self._period = config.clock_hz // config.sample_rate_hz
        if self._period < Recorder.MIN_CLOCKS_PER_SAMPLE:
            raise InputError(
                f"a {config.clock_hz / 1e6:g} MHz clock is too slow for {config.sample_rate_hz} "
                f"samples/s: the recorder needs {Recorder.MIN_CLOCKS_PER_SAMPLE} clocks a sample"
            )
        self.flag_inputs = tuple(
            tap.name for tap in config.inputs if tap.is_flag and not tap.name.startswith("remote_")
        )
        self.flag_outputs = tuple(tap.name for tap in config.taps if tap.is_flag)
        self.breaker_outputs = tuple(state.signal for state in relay_states(config) if state.output)
        self.min_clocks_per_sample = max(
            self.core.min_clocks_per_sample, Recorder.MIN_CLOCKS_PER_SAMPLE
        )

        sample = {"valid": Out(1), "codes": Out(data.ArrayLayout(signed(code_bits), 4))}
        outputs = ("valid", *self.flag_outputs, "no_samples")
        super().__init__(
            {
                "i": In(wiring.Signature(sample | dict.fromkeys(self.flag_inputs, Out(1)))),
                "o": Out(wiring.Signature(dict.fromkeys(outputs, Out(1)))),
                "test": In(wiring.Signature(sample)),
                "adc_errors": In(2),
                "testing": In(1),
                "restart": In(1),
                "bus": In(REGISTER_BUS),
                "link_rx": In(1),
                "link_tx": Out(1),
            }
        )

    def core_states(self) -> Value:
        """The `relay_states` as the core gives them, in a test too."""
        states = relay_states(self.config)
        return Cat(getattr(self.core.o, state.signal)[state.bit] for state in states)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, recorder = self.core, self.recorder
        m.submodules.core = ResetInserter(self.restart)(core)
        m.submodules.recorder = recorder
        if self.link:
            m.submodules.link = ResetInserter(self.restart)(self.link)
            self.link.join(m, core)
            m.d.comb += [
                self.link.isolate.eq(self.testing),
                self.link.rx.eq(self.link_rx),
                self.link_tx.eq(self.link.tx),
            ]

        overdue = self._watch_deadline(m)
        others_data = listen(m, core.bus, self.bus) | listen(m, recorder.bus, self.bus)
        blocked, own_data = self._registers(m)
        m.d.comb += self.bus.r_data.eq(others_data | own_data)

        with m.If(self.testing):
            self._feed(m, self.test)
        with m.Else():
            self._feed(m, self.i)
            also = {"block": blocked, "sample_fault": self.o.no_samples}
            for name in self.flag_inputs:
                m.d.comb += getattr(core.i, name).eq(getattr(self.i, name) | also.get(name, 0))

        # What a test left in the core stays hidden until a real sample has replaced it.
        stale = Signal()
        with m.If(self.testing | core.o.valid):
            m.d.sync += stale.eq(self.testing | self.restart)
        isolated = self.testing | stale
        out_of_service = isolated | self.o.no_samples
        shown = {name: getattr(core.o, name) & ~isolated for name in ("valid", *self.flag_outputs)}
        shown["ready"] = core.o.ready & ~out_of_service
        tripped, sealed = shown["trip_p"] | shown["trip_n"], Signal()
        shown["permit"] = shown["permit"] | sealed
        m.d.sync += sealed.eq(shown["permit"] & tripped)
        shown["alarm"] = core.o.alarm | out_of_service | tripped & ~shown["permit"]
        m.d.comb += [getattr(self.o, name).eq(value) for name, value in shown.items()]

        states = (
            shown.get(state.signal, getattr(core.o, state.signal)[state.bit] & ~isolated)
            for state in relay_states(self.config)
        )
        plugged = (getattr(core.o, x.signal)[x.bit] & ~isolated for x in plugin_states(self.config))
        m.d.comb += [
            recorder.valid.eq(self.i.valid | overdue),
            recorder.states.eq(Cat(*states, self.o.no_samples, isolated, *plugged)),
        ]
        held = core.stages["calibration"].i  # the core keeps each sample's codes until the next
        for code, name in zip(recorder.codes, ADC_CHANNELS, strict=True):
            m.d.comb += code.eq(justify(getattr(held, name), CODE_BITS))
        return m

    def _feed(self, m: Module, source: Any) -> None:
        m.d.comb += self.core.i.valid.eq(source.valid)
        for name, code in zip(ADC_CHANNELS, source.codes, strict=True):
            m.d.comb += getattr(self.core.i, name).eq(justify(code, self.config.adc_bits))

    def _watch_deadline(self, m: Module) -> Value:
        """Drive `no_samples`. Returns a strobe for each missing sample, which keeps the time."""
        half = self._period // 2
        waited = Signal(range(half + self._period))
        overdue = (waited == half + self._period - 1) & ~self.i.valid
        with m.If(self.i.valid):
            m.d.sync += [waited.eq(0), self.o.no_samples.eq(0)]
        with m.Elif(overdue):
            m.d.sync += [waited.eq(half), self.o.no_samples.eq(1)]
        with m.Else():
            m.d.sync += waited.eq(waited + 1)
        return overdue

    def _registers(self, m: Module) -> tuple[Value, Value]:
        """Returns whether the relay is blocked, and the read data of this block's registers."""
        bus = self.bus
        # Kept here, and from the core, so that a blocked relay can still be tested.
        blocked = Signal(reset_less=True)
        with m.If(writes_to(bus, BLOCKED.address)):
            m.d.sync += blocked.eq(bus.w_data[0])
            m.d.comb += self.core.bus.w_en.eq(0)

        uncommitted = Signal(reset_less=True)  # like the staged settings, it outlives a reset
        pages = {register.address >> 5 for register in setting_registers(self.config).values()}
        with m.If(bus.w_en & bus.addr[5:].matches(*sorted(pages))):
            m.d.sync += uncommitted.eq(1)
        with m.If(writes_to(bus, CONTROL.address) & bus.w_data[CONTROL.bits.index("commit")]):
            m.d.sync += uncommitted.eq(0)

        flags = {
            "no_samples": self.o.no_samples,
            "testing": self.testing,
            "uncommitted": uncommitted,
            "wrong_busy": self.adc_errors[0],
            "wrong_frstdata": self.adc_errors[1],
        }
        sources = [
            (bus.addr == DEVICE_STATUS.address, Cat(flags[name] for name in DEVICE_STATUS.bits)),
            (bus.addr == BLOCKED.address, blocked),
        ]
        return blocked, answer_reads(m, bus, sources)
