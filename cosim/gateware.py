"""The engines that run the relay core itself, beside golden."""

from functools import lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.frontend.calibration import ADC_CHANNELS
from ..golden.registers import CONTROL, register_writes
from ..golden.relay import Relay
from ..golden.settings import Settings
from ..hdl.core import Core
from .compare import MismatchError, check_timing, check_values
from .compiled import CompiledModel, build_model
from .cosimulation import CLOCK_NS, Cosimulation, build_lanes
from .engine import Engine
from .pins import Pins, Requests, Responses
from .simulators import Simulator, simulator_name

__all__ = ["CocotbEngine", "GatewareEngine", "RtlEngine", "core_pins"]

_BATCH_SAMPLES = 8192


class Backend(Protocol):
    """A running simulator of the core."""

    def run(self, requests: Requests) -> Responses: ...


def core_pins(config: Config) -> Pins:
    """A core with every element off, its samples and its bus driven by a bench."""
    core = Core(config)
    inputs = {tap.name: getattr(core.i, tap.name) for tap in config.inputs}
    inputs |= {f"bus.{name}": getattr(core.bus, name) for name in ("addr", "w_data", "w_en")}
    outputs = {tap.name: getattr(core.o, tap.name) for tap in config.taps}
    return Pins(core, inputs, outputs, core.i.valid, core.o.valid)


# Elaborating a core takes seconds even when its build is cached, and a campaign opens thousands.
@lru_cache(maxsize=4)
def _compiled_core(config: Config) -> tuple[Pins, Path]:
    pins = core_pins(config)
    return pins, build_model(pins)


@lru_cache(maxsize=4)
def _simulated_core(config: Config, trace: bool, simulator: str) -> tuple[Pins, Simulator]:
    pins = core_pins(config)
    return pins, build_lanes([pins], optimise=int(not trace), trace=trace)


class GatewareEngine(Engine):
    """Settings go in through the register bus, so one build serves every line."""

    name = "gateware"

    def __init__(self, relay: Relay, pins: Pins, backend: Backend) -> None:
        super().__init__(relay)
        self._pins = pins
        self._backend = backend
        self.clocks_per_sample: int = pins.design.min_clocks_per_sample
        """The engine sends samples as closely as the core allows."""
        self._load(relay.settings)

    @property
    def simulator_cpu_s(self) -> float:
        """The CPU time used so far in a process other than this one."""
        return getattr(self._backend, "cpu_s", 0.0)

    def apply(self, settings: Settings) -> None:
        super().apply(settings)
        self._load(settings)

    def step(self, inputs: Signals) -> Signals:
        samples = len(inputs[ADC_CHANNELS[0]])
        signals = {
            tap.name: np.empty(samples, bool if tap.is_flag else np.int64)
            for tap in self._relay.config.taps
        }
        for start in range(0, samples, _BATCH_SAMPLES):
            rows = slice(start, start + _BATCH_SAMPLES)
            batch = self._batch({name: values[rows] for name, values in inputs.items()})
            for name, values in signals.items():
                values[rows] = batch[name]
        return signals

    def _batch(self, inputs: Signals) -> Signals:
        responses = self._backend.run(self._pins.requests(inputs, self.clocks_per_sample))
        check_timing(responses, self._pins.design.latency, self.name, self.matched_samples)
        check_values(responses, self._relay.step(inputs), self.name, self.matched_samples)
        self.matched_samples += len(responses.pulses)
        return responses.outputs

    def _load(self, settings: Settings) -> None:
        writes = register_writes(self._relay.config, settings)
        writes[CONTROL.address] = CONTROL.mask("commit")
        bus = {"bus.addr": list(writes), "bus.w_data": list(writes.values()), "bus.w_en": 1}
        self._backend.run(self._pins.requests(bus, 1, valid=False))
        self._backend.run(self._pins.requests({}, self._pins.design.apply_clocks + 1, valid=False))


class RtlEngine(GatewareEngine):
    """The core compiled by CXXRTL."""

    name = "rtl"

    def __init__(self, relay: Relay) -> None:
        pins, library = _compiled_core(relay.config)
        super().__init__(relay, pins, CompiledModel(pins, library))


class CocotbEngine(GatewareEngine):
    """The core's emitted Verilog in Verilator or Icarus."""

    name = "cocotb"

    def __init__(self, relay: Relay, waveform: str | Path | None) -> None:
        if waveform is not None and Path(waveform).is_dir():
            raise InputError(f"cannot write the waveform to {waveform}: it is a folder")
        pins, simulator = _simulated_core(relay.config, waveform is not None, simulator_name())
        self._waveform = waveform
        self._simulation = Cosimulation([pins], simulator, waveform)
        try:
            super().__init__(relay, pins, self._simulation)
        except BaseException:
            self._simulation.close(abandon=True)
            raise

    def close(self) -> None:
        self._simulation.close()

    def _batch(self, inputs: Signals) -> Signals:
        start_ns = self._simulation.time_ns
        try:
            return super()._batch(inputs)
        except MismatchError as error:
            if self._waveform is None:
                raise
            clocks = (error.sample - self.matched_samples) * self.clocks_per_sample
            place = f"{self._waveform} shows that sample from {start_ns + clocks * CLOCK_NS} ns"
            raise MismatchError(f"{error}; {place}", error.sample, error.signal) from None
