"""A board's gateware, compiled, with its serial port on a pseudo-terminal."""

import os
import select
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from amaranth.hdl import Cat, Elaboratable, Fragment, Module, Mux, Signal

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.protection.messages import BIT_RATE_HZ
from ..golden.settings import Settings, Value
from ..golden.terminal.recorder_layout import CODE_BITS
from ..hdl.comms.link_pulses import MIN_CLOCKS_PER_BIT
from ..hdl.core import Core
from ..hdl.device import Device
from ..hdl.terminal.recorder import Recorder
from .compiled import CompiledModel, build_model
from .pins import Pins

__all__ = ["SimulatedBoard"]

# A pseudo-terminal has no bit rate, so the simulation takes the fastest.
_CLOCKS_PER_BIT = 4
_IDLE_WAIT_S = 0.02
_IDLE_SAMPLES = 64
_TEST_TIMEOUT_SAMPLES = 8192
_QUIET_BITS = 24
_REPLY_STEP_BITS = 160


class _Bench(Elaboratable):
    """The device, stepped one serial bit at a time, with a note of any pin that was high."""

    def __init__(self, config: Config, settings: Settings) -> None:
        # The slowest clock that will do makes the quickest simulation.
        core = Core(replace(config, clock_hz=None), settings)
        Fragment.get(core, None)  # only its timing is wanted, but Amaranth warns of unused parts
        clocks = max(
            core.min_clocks_per_sample + core.apply_clocks + 2,
            Recorder.MIN_CLOCKS_PER_SAMPLE,
            MIN_CLOCKS_PER_BIT * BIT_RATE_HZ // config.sample_rate_hz,
        )
        self.bits_per_sample = clocks // _CLOCKS_PER_BIT + 1
        baud = self.bits_per_sample * config.sample_rate_hz
        self.device = device = Device(
            replace(config, clock_hz=baud * _CLOCKS_PER_BIT),
            settings,
            baud=baud,
            test_timeout_s=_TEST_TIMEOUT_SAMPLES * config.sample_s,
        )
        self.bit, self.sample = Signal(), Signal()
        self.pin_names = (*device.unit.flag_outputs, "no_samples")
        self.pins = Signal(len(self.pin_names))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.device = device = self.device
        m.d.comb += device.i.valid.eq(self.bit & self.sample)
        now = Cat(getattr(device.o, name) for name in self.pin_names)
        m.d.sync += self.pins.eq(now | Mux(self.bit, 0, self.pins))
        return m


@lru_cache(maxsize=4)
def _build(config: Config, settings: tuple[tuple[str, Value], ...]) -> tuple[_Bench, Pins, Path]:
    bench = _Bench(config, Settings(dict(settings), config.plugins))
    device = bench.device
    inputs = {f"code{index}": code for index, code in enumerate(device.i.codes)}
    inputs |= {"rx": device.rx, "sample": bench.sample}
    pins = Pins(bench, inputs, {"tx": device.tx, "pins": bench.pins}, bench.bit, bench.bit)
    return bench, pins, build_model(pins)


class SimulatedBoard:
    """Runs `Device` in a thread, from `with` to its end. Open `port` as you would a real one.

    The ADC gives the rows of `steady` round and round, or nothing if that is None. Simulated time
    runs as fast as it can while there is traffic, and slowly otherwise. `to_board` and `to_host`
    see the bytes on their way, and may damage them. `raised` collects each output that goes high.
    """

    def __init__(
        self, config: Config, settings: Settings | None = None, *, steady: np.ndarray | None = None
    ) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("a simulated board needs a pseudo-terminal, which this system lacks")
        self._bench, self._pins, library = _build(config, tuple((settings or Settings()).items()))
        self._model = CompiledModel(self._pins, library)
        self.config = self._bench.device.config
        self._bits_per_sample = self._bench.bits_per_sample
        self.test_timeout_samples = 3 * _TEST_TIMEOUT_SAMPLES // 2
        """An abandoned test has ended after this many samples."""

        self.steady = steady
        self.to_board: Callable[[bytes], bytes] = bytes
        self.to_host: Callable[[bytes], bytes] = bytes
        self.raised: set[str] = set()
        self.pins: set[str] = set()
        """The outputs that are high now."""
        self.samples = 0
        """Sample periods simulated so far."""
        self._sent_bits = np.ones(0, np.int64)
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        import tty

        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def play(self, codes: np.ndarray) -> int:
        """Give these ADC codes next, and return the number of the first sample."""
        with self._lock:
            first = self.samples
            self._simulate(np.ones(len(codes) * self._bits_per_sample, np.int64), codes)
        return first

    def wait(self, samples: int) -> None:
        """Let some sample periods pass at full speed."""
        with self._lock:
            self._simulate(np.ones(samples * self._bits_per_sample, np.int64))

    def _serve(self) -> None:
        while not self._stopping.is_set():
            if not select.select([self._near], [], [], _IDLE_WAIT_S)[0]:
                self.wait(_IDLE_SAMPLES)
                continue
            received = np.frombuffer(self.to_board(os.read(self._near, 1024)), np.uint8)
            frames = np.ones((len(received), 10), np.int64)
            frames[:, 0] = 0
            frames[:, 1:9] = np.unpackbits(received[:, None], axis=1, bitorder="little")
            with self._lock:
                replying = self._simulate(np.append(frames, np.ones(_QUIET_BITS, np.int64)))
                while replying:
                    replying = self._simulate(np.ones(_REPLY_STEP_BITS, np.int64))

    def _simulate(self, rx: np.ndarray, codes: np.ndarray | None = None) -> bool:
        """Run whole samples with these levels on `rx`. Returns whether a reply is under way."""
        samples = -(-len(rx) // self._bits_per_sample)
        rows = samples * self._bits_per_sample
        if codes is None and self.steady is not None:
            codes = self.steady[(self.samples + np.arange(samples)) % len(self.steady)]
        inputs = {"rx": np.append(rx, np.ones(rows - len(rx), np.int64))}
        if codes is not None:
            justified = np.asarray(codes, np.int64) << CODE_BITS >> self.config.adc_bits
            held = np.repeat(justified, self._bits_per_sample, axis=0)
            inputs |= {f"code{index}": column for index, column in enumerate(held.T)}
            inputs["sample"] = np.arange(rows) % self._bits_per_sample == 0
        outputs = self._model.run(self._pins.requests(inputs, _CLOCKS_PER_BIT)).outputs
        self.samples += samples
        self.raised |= self._names(int(np.bitwise_or.reduce(outputs["pins"])))
        self.pins = self._names(int(outputs["pins"][-1]))
        self._pass_on(outputs["tx"])
        return not outputs["tx"][-_QUIET_BITS:].all()

    def _names(self, pins: int) -> set[str]:
        return {name for bit, name in enumerate(self._bench.pin_names) if pins >> bit & 1}

    def _pass_on(self, tx: np.ndarray) -> None:
        """Turn the levels of `tx`, one a bit, into bytes for the host."""
        bits = np.append(self._sent_bits, tx)
        sent, position = bytearray(), 0
        self._sent_bits = bits[:0]
        for start in np.flatnonzero(bits == 0):
            if start < position:
                continue
            position = start + 10
            if position > len(bits):
                self._sent_bits = bits[start:]
                break
            sent += np.packbits(bits[start + 1 : start + 9], bitorder="little").tobytes()
        if sent and select.select([], [self._near], [], 0)[1]:  # with no reader, bytes are lost
            os.write(self._near, self.to_host(bytes(sent)))
