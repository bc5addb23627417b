"""The top level of a board: clock, reset, converter, relay and pins."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from amaranth import Cat, ClockDomain, Const, Elaboratable, Module, Signal, Value
from amaranth.build import Attrs, Pins, Resource
from amaranth.build.res import ResourceError
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.protection.elements import OVER_THE_LINK
from ..golden.settings import Settings
from ..hdl.device import Device
from .adc import AdcController, adc_pins
from .adc_timing import AdcTiming
from .description import BoardDescription, Pin
from .pll import ClockAndReset

__all__ = ["Top"]

_HIGH_WHEN_STOPPED = ("alarm", "adc_fault", "no_samples")


class Top(Elaboratable):
    """A relay on a board. With no `settings` it starts with every element off.

    While the PLL is out of lock or the relay is in reset, the outputs are low and `alarm` is
    high, even with no clock. An output whose block is not built in is driven low.
    `latency_clocks` run from the last bit leaving the converter to a trip pin, and
    `sample_to_pin_clocks` from the instant at which it samples.
    `device_options` go to `Device`.
    """

    def __init__(
        self,
        board: BoardDescription,
        config: Config,
        adc: AdcTiming,
        settings: Settings | None = None,
        **device_options: Any,
    ) -> None:
        if not config.clock_hz:
            raise InputError("the configuration needs a clock frequency; give --clock")
        self.board, self.config, self.adc, self.settings = board, config, adc, settings
        self.clock_hz: int = config.clock_hz
        self.platform: Any = board.platform()
        self.wiring: list[tuple[str, str, Pin]] = []
        """The signal, direction and pin of everything that is connected."""

        self._domain = ClockDomain("sync")
        self._clocking = ClockAndReset(
            self._domain,
            self.platform.request(self.platform.default_clk, dir="-"),
            family=board.family,
            input_hz=self.platform.default_clk_frequency,
            output_hz=self.clock_hz,
            on_pll_pad=board.oscillator_on_pll_pad and board.family == "ice40",
        )
        self.device = Device(config, settings, spram=board.family == "ice40", **device_options)
        self._converter = AdcController(
            adc, self._adc_ports(), clock_hz=self.clock_hz, sample_rate_hz=config.sample_rate_hz
        )
        last_bit = 2 * self._converter.schedule.sclk_half
        self.latency_clocks = last_bit + self._converter.latency + self.device.trip_latency + 1
        last_bit_at = self._converter.schedule.cs_fall + last_bit * (adc.bits_per_line - 1)
        self.sample_to_pin_clocks = last_bit_at + self.latency_clocks

    @cached_property
    def files(self) -> dict[str, str]:
        """Amaranth's build files: top.il, the pin constraints and the tools' commands."""
        return dict(self.platform.prepare(self, "top", emit_src=False).files)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = self._domain
        m.submodules.clocking = clocking = self._clocking
        m.submodules.adc = converter = self._converter
        m.submodules.device = device = self.device
        m.d.comb += [device.i.valid.eq(converter.valid), device.i.codes.eq(converter.codes)]
        m.d.comb += device.adc_errors.eq(Cat(converter.wrong_busy, converter.wrong_frstdata))

        pins = self.board.pins
        if "restart" in pins:
            m.d.comb += clocking.button.eq(self._input(m, "restart", pins["restart"]))
        for name, pin in self.board.inputs.items():
            if hasattr(device.i, name):
                m.submodules += FFSynchronizer(self._input(m, name, pin), getattr(device.i, name))
        for prefix, table in (("", self.board.outputs), ("led_", self.board.leds)):
            for name, pin in table.items():
                self._output(m, prefix + name, pin, self._guarded(m, name))
        for index, pin in enumerate(self.board.held_high):
            self._output(m, f"held_high{index}", pin, Const(1))

        if linked := [each for each in OVER_THE_LINK if each in self.config.elements]:
            rx, tx = self._needed(
                ["link_rx", "link_tx"], f"the {linked[0]}; or leave it out of --elements"
            )
            m.d.comb += device.link_rx.eq(self._input(m, "link_rx", rx))
            self._output(m, "link_tx", tx, device.link_tx & ~clocking.stopped)
        rx, tx = self._uart_pins()
        m.d.comb += device.rx.eq(self._input(m, "uart_rx", rx, rest=1))
        self._output(m, "uart_tx", tx, device.tx)
        return m

    def _guarded(self, m: Module, name: str) -> Value:
        """An output from a register, so free of glitches, and overridden while stopped."""
        outputs, stopped = self.device.o, self._clocking.stopped
        own = {"trip": outputs.trip_p | outputs.trip_n, "adc_fault": self._converter.fault}
        held = Signal(name=f"{name}_held", init=name in _HIGH_WHEN_STOPPED)
        m.d.sync += held.eq(own.get(name, getattr(outputs, name, 0)))
        return held | stopped if name in _HIGH_WHEN_STOPPED else held & ~stopped

    def _needed(self, names: Sequence[str], user: str) -> list[Pin]:
        if missing := [name for name in names if name not in self.board.pins]:
            raise InputError(f"board {self.board.name}: add {missing[0]} to [pins] for {user}")
        return [self.board.pins[name] for name in names]

    def _adc_ports(self) -> dict[str, Any]:
        ports, user = {}, f"the {self.adc.name}; or choose another --adc"
        for role, (direction, width) in adc_pins(self.adc).items():
            names = [f"adc_{role}"] if width == 1 else [f"adc_{role}_{c}" for c in "abcd"[:width]]
            first, *others = (
                # Pulled up, an open wire reads as a stuck one, on an iCE40 too, and not as noise.
                self._port(name, direction, pin, rest=1)
                for name, pin in zip(names, self._needed(names, user), strict=True)
            )
            ports[role] = sum(others, first)
        return ports

    def _uart_pins(self) -> list[Pin]:
        """Those of the board file, or else of the platform's own serial port."""
        if self.board.pins.keys() & {"uart_rx", "uart_tx"} or (
            ("uart", 0) not in self.platform.resources
        ):
            return self._needed(["uart_rx", "uart_tx"], "the serial port")
        signals = {each.name: each.ios[0] for each in self.platform.lookup("uart").ios}
        return [Pin(signals[name].names[0]) for name in ("rx", "tx")]

    def _port(self, name: str, direction: str, pin: Pin, rest: int = 0) -> Any:
        """Inputs are pulled to their resting level where the FPGA can: an iCE40 only pulls up."""
        up = pin.active_low != bool(rest)
        if self.board.family == "ecp5":
            pull = {"PULLMODE": "UP" if up else "DOWN"} if direction == "i" else {}
            attrs = Attrs(IO_TYPE="LVCMOS33", **pull)
        else:
            attrs = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(direction == "i" and up))
        pins = Pins(pin.name, dir=direction, invert=pin.active_low)
        self.platform.add_resources([Resource(f"pin_{name}", 0, pins, attrs)])
        self.wiring.append((name, direction, pin))
        try:
            return self.platform.request(f"pin_{name}", dir="-")
        except ResourceError as error:
            raise InputError(f"board {self.board.name}: {name}: {error}") from error

    def _input(self, m: Module, name: str, pin: Pin, rest: int = 0) -> Value:
        m.submodules += (buffer := io.Buffer(io.Direction.Input, self._port(name, "i", pin, rest)))
        return buffer.i

    def _output(self, m: Module, name: str, pin: Pin, value: Value) -> None:
        m.submodules += (buffer := io.Buffer(io.Direction.Output, self._port(name, "o", pin)))
        m.d.comb += buffer.o.eq(value)
