"""The speed of each engine on the whole relay, and whether its memory grows."""

import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.progress import progress
from ..common.tables import check_keys
from ..cosim.engines import ENGINES, open_engine
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.relay import adc_inputs
from ..grid.events import Fault
from ..grid.examples import example_line
from ..grid.line import Line
from ..grid.simulate import simulate
from .calculate.relay import calculate_settings
from .replay import CHUNK_SAMPLES

__all__ = ["WORKLOADS", "Speed", "measure_speed"]

WORKLOADS = ("load", "faults")
"""Noisy load; and the same with a fault in every 100 ms, ringing for 20 ms."""

_SAMPLES = {"ideal": 1_000_000, "golden": 4_000_000, "rtl": 100_000, "cocotb": 10_000}
_NOISE_DB = 50.0


@dataclass(frozen=True)
class Speed:
    """Rates are per second of CPU time, the simulator's included, without building or starting.

    `growth_mb` is the resident memory at the end less that after the first quarter of the
    samples. It is None where the system does not tell.
    """

    engine: str
    workload: str
    samples: int
    samples_per_s: float
    clocks_per_s: float | None
    growth_mb: float | None


def measure_speed(
    engine: str, config: Config, workload: str = "load", samples: int | None = None
) -> Speed:
    """Stream `samples` through an engine, with settings calculated for an overhead line."""
    check_keys([engine], ENGINES, "--engines", "engine")
    check_keys([workload], WORKLOADS, "--workloads", "workload")
    samples = _SAMPLES[engine] if samples is None else samples
    if samples < 100:
        raise InputError("--samples must be at least 100")
    line = example_line("overhead-500")
    line = replace(line, measurement=replace(line.measurement, noise_db=_NOISE_DB))
    settings = calculate_settings(line, config).settings
    codes = _one_period(line, config, workload)
    chunk = min(CHUNK_SAMPLES, samples // 8)

    def start_up_s() -> float:
        before = _children_cpu_s()
        open_engine(engine, config, settings).close()
        return _children_cpu_s() - before

    start_up_s()  # the first start may build
    children_s = -start_up_s() - _children_cpu_s()
    own_s, early_mb = 0.0, None
    with open_engine(engine, config, settings) as running:
        for start in progress(range(0, samples, chunk), label=f"{engine}, {workload}"):
            rows = np.arange(start, min(start + chunk, samples))
            inputs = _inputs(codes.take(rows, axis=0, mode="wrap"), config)
            started = time.process_time()
            running.step(inputs)
            own_s += time.process_time() - started
            if start <= samples // 4:
                early_mb = _resident_mb()
        late_mb = _resident_mb()
    rate = samples / (own_s + max(0.0, children_s + _children_cpu_s()))
    clocks = getattr(running, "clocks_per_sample", None)
    growth_mb = None if early_mb is None or late_mb is None else late_mb - early_mb
    return Speed(engine, workload, samples, rate, clocks and rate * clocks, growth_mb)


def _one_period(line: Line, config: Config, workload: str) -> np.ndarray:
    events = [Fault("line", line.length_km / 2, "P", 50.0, 0.08)] if workload == "faults" else []
    terminal = simulate(line, events, duration_s=0.1).a
    return line.chain(config.sample_rate_hz, config.adc_bits, _NOISE_DB).measure(terminal).codes


def _inputs(codes: np.ndarray, config: Config) -> Signals:
    inputs = adc_inputs(codes)
    if any(tap.name == "remote_alive" for tap in config.inputs):
        inputs["remote_alive"] = np.ones(len(codes), bool)
    return inputs


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _resident_mb() -> float | None:
    """Of this process and its children, such as a simulator."""
    try:
        children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
        statistics = [Path(f"/proc/{pid}/statm").read_text() for pid in ("self", *children)]
    except OSError:
        return None
    return sum(int(text.split()[1]) for text in statistics) * os.sysconf("SC_PAGE_SIZE") / 1e6
