"""A relay for a board: the unit, with injection and a serial port."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring

from ..common.errors import InputError
from ..golden.comms.link import SETTLE_FRAMES
from ..golden.comms.protocol import DEFAULT_BAUD, REQUEST_BYTES
from ..golden.config import Config
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import relay_states
from .comms.bridge import Bridge
from .comms.injector import Injector
from .comms.uart import BITS_PER_BYTE, SERIAL_PINS, clocks_per_bit
from .framework.slave import listen
from .unit import Unit

__all__ = ["Device"]


class Device(wiring.Component):
    """Everything between the ADC's controller and the pins. `config.clock_hz` must be set.

    A test ends by itself between `test_timeout_s` and three times that after the host falls silent.
    `spram` uses the four single-port RAMs of an iCE40 UltraPlus, in place of block RAM and logic.

    Ports:
        i: In. That of `Unit`. The codes need hold only while `i.valid`.
        o: Out. That of `Unit`. It is gated, so register it at the pins.
        adc_errors: In. That of `Unit`.
        rx, tx: In and Out. The serial port.
        link_rx, link_tx: In and Out. The pilot link, if built in.

    Latency: from `i.valid`, `trip_latency` clocks to `o.trip_p` and `o.trip_n`, and `latency` to
    `o.valid`. Throughput: that of `Unit`.
    """

    i: Any
    o: Any
    adc_errors: Signal
    rx: Signal
    tx: Signal
    link_rx: Signal
    link_tx: Signal

    def __init__(
        self,
        config: Config,
        settings: Settings | None = None,
        *,
        baud: int = DEFAULT_BAUD,
        spram: bool = False,
        test_timeout_s: float = 0.5,
        settle_frames: int = SETTLE_FRAMES,
    ) -> None:
        self.config = config
        self.unit = unit = Unit(config, settings, spram=spram, settle_frames=settle_frames)
        self.core = core = unit.core
        self.latency, self.trip_latency = core.latency, core.trip_latency
        clock_hz = config.clock_hz or 0
        self.clocks_per_bit = clocks_per_bit(clock_hz, baud)
        # Injection has no flow control: the serial port itself spaces the samples.
        if BITS_PER_BYTE * REQUEST_BYTES * self.clocks_per_bit < core.min_clocks_per_sample:
            raise InputError(f"{baud} baud could inject samples too fast for this relay; lower it")
        self._bridge = Bridge(self.clocks_per_bit)
        self._injector = Injector(len(relay_states(config)), spram=spram)
        # The recorder's clock runs with no ADC too. Two periods of this bit span the time-out.
        self._timeout_bit = (config.samples(test_timeout_s, least=4) - 1).bit_length() - 2
        shared = ("i", "o", "adc_errors", "link_rx", "link_tx")
        super().__init__({name: unit.signature.members[name] for name in shared} | SERIAL_PINS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = unit = self.unit
        m.submodules.bridge = bridge = self._bridge
        m.submodules.injector = injector = self._injector
        wiring.connect(m, wiring.flipped(self.i), unit.i)
        wiring.connect(m, unit.o, wiring.flipped(self.o))
        m.d.comb += [
            unit.adc_errors.eq(self.adc_errors),
            bridge.rx.eq(self.rx),
            self.tx.eq(bridge.tx),
            unit.link_rx.eq(self.link_rx),
            self.link_tx.eq(unit.link_tx),
            bridge.bus.r_data.eq(
                listen(m, unit.bus, bridge.bus) | listen(m, injector.bus, bridge.bus)
            ),
            unit.testing.eq(injector.active),
            unit.restart.eq(injector.restart),
            unit.test.valid.eq(injector.valid),
            unit.test.codes.eq(injector.codes),
            # A test restarts the core, which would drop a real trip.
            injector.busy.eq(Cat(getattr(unit.o, name) for name in unit.breaker_outputs).any()),
            injector.slow_clock.eq(unit.recorder.clock[self._timeout_bit]),
            injector.done.eq(self.core.o.valid),
            injector.states.eq(unit.core_states()),
        ]
        return m
