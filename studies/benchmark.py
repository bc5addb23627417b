"""The speed of each engine on the whole relay, and whether its memory grows."""

import os
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.progress import progress
from ..common.tables import check_keys
from ..cosim.engines import ENGINES, Engine, open_engine
from ..cosim.simulators import simulator_name
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.relay import Relay, adc_inputs
from ..golden.settings import Settings
from ..grid.events import Fault
from ..grid.examples import example_line
from ..grid.line import Line
from ..grid.simulate import simulate
from .calculate.relay import calculate_settings
from .replay import CHUNK_SAMPLES

__all__ = ["WORKLOADS", "Speed", "measure_speed"]

WORKLOADS = ("load", "faults")
"""Noisy load; and the same with a fault in every 100 ms, ringing for 20 ms."""

LIMIT = "verilator"
"""The cocotb engine's simulator in a bare C++ loop. Only that loop is timed."""
TIMED = (*ENGINES, LIMIT)

_SAMPLES = {"ideal": 1_000_000, "golden": 4_000_000, "rtl": 70_000, "cocotb": 70_000, LIMIT: 70_000}
_ICARUS_SAMPLES = 1_000
_NOISE_DB = 50.0


@dataclass(frozen=True)
class Speed:
    """Rates are per second of CPU time, the simulator's included, without building or starting.

    `wall_samples_per_s` is per second of wall time instead, which other programs lengthen.
    `growth_mb` is the resident memory at the end less that after the first quarter of the
    samples. It is None where the system does not tell.
    """

    engine: str
    workload: str
    samples: int
    samples_per_s: float
    clocks_per_s: float | None
    growth_mb: float | None
    wall_samples_per_s: float | None = None


def measure_speed(
    engine: str, config: Config, workload: str = "load", samples: int | None = None
) -> Speed:
    """Stream `samples` through an engine, with settings calculated for an overhead line.

    The engine "verilator" is the limit of "cocotb": its simulator alone, in a bare loop.
    """
    check_keys([engine], TIMED, "--engines", "engine")
    check_keys([workload], WORKLOADS, "--workloads", "workload")
    if samples is None:
        slow = engine == "cocotb" and simulator_name() == "icarus"
        samples = _ICARUS_SAMPLES if slow else _SAMPLES[engine]
    if samples < 100:
        raise InputError("--samples must be at least 100")
    line = example_line("overhead-500")
    line = replace(line, measurement=replace(line.measurement, noise_db=_NOISE_DB))
    settings = calculate_settings(line, config).settings
    codes = _one_period(line, config, workload)
    chunk = min(CHUNK_SAMPLES, samples // 8)
    spent_s, early_mb = np.zeros(2), None
    with _open(engine, config, settings) as running:
        for start in progress(range(0, samples, chunk), label=f"{engine}, {workload}"):
            rows = np.arange(start, min(start + chunk, samples))
            inputs = _inputs(codes.take(rows, axis=0, mode="wrap"), config)
            started_s = _cpu_and_wall_s(running)
            running.step(inputs)
            spent_s += _cpu_and_wall_s(running) - started_s
            if start <= samples // 4:
                early_mb = _resident_mb()
        late_mb = _resident_mb()
    rate, wall_rate = (samples / spent_s).tolist()
    clocks = getattr(running, "clocks_per_sample", None)
    growth_mb = None if early_mb is None or late_mb is None else late_mb - early_mb
    return Speed(engine, workload, samples, rate, clocks and rate * clocks, growth_mb, wall_rate)


def default_engines() -> tuple[str, ...]:
    """Every engine, and the limit where cocotb runs on Verilator."""
    return TIMED if simulator_name() == "verilator" else ENGINES


def _open(engine: str, config: Config, settings: Settings) -> Engine:
    if engine != LIMIT:
        return open_engine(engine, config, settings)
    from ..cosim.plain import PlainEngine  # Amaranth takes a while to import

    return PlainEngine(Relay(config, settings))


def _cpu_and_wall_s(running: Any) -> np.ndarray:
    simulator_s = getattr(running, "simulator_cpu_s", 0.0)
    if getattr(running, "name", None) == LIMIT:
        return np.array([simulator_s, running.simulator_wall_s])
    return np.array([time.process_time() + simulator_s, time.perf_counter()])


def _one_period(line: Line, config: Config, workload: str) -> np.ndarray:
    events = [Fault("line", line.length_km / 2, "P", 50.0, 0.08)] if workload == "faults" else []
    terminal = simulate(line, events, duration_s=0.1).a
    return line.chain(config.sample_rate_hz, config.adc_bits, _NOISE_DB).measure(terminal).codes


def _inputs(codes: np.ndarray, config: Config) -> Signals:
    inputs = adc_inputs(codes)
    if any(tap.name == "remote_alive" for tap in config.inputs):
        inputs["remote_alive"] = np.ones(len(codes), bool)
    return inputs


def _resident_mb() -> float | None:
    """Of this process and its children, such as a simulator."""
    try:
        children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
        statistics = [Path(f"/proc/{pid}/statm").read_text() for pid in ("self", *children)]
    except OSError:
        return None
    return sum(int(text.split()[1]) for text in statistics) * os.sysconf("SC_PAGE_SIZE") / 1e6
