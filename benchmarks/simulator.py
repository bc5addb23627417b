"""Measure the simulator and a campaign in CPU time, and the error against folders of records.

python benchmarks/simulator.py [--cases N] [FOLDER...]
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line, example_names
from dcrelay.grid.simulate import simulate
from dcrelay.records.terminal import Terminal
from dcrelay.studies.campaign.draw import random_cases
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.campaign.output import write_results
from dcrelay.studies.campaign.run import Setup, run_campaign
from dcrelay.studies.campaign.scores import score
from scipy.signal import butter, sosfilt


def simulator_speed() -> None:
    """Faults at time 0, so that every step is solved, each at a new place that needs its fit."""
    simulate(example_line("cable-320"), Fault(time_s=0), duration_s=1e-4, step_s=1e-5)
    for name in example_names():
        line, times_ms = example_line(name), []
        for km in np.linspace(3, line.length_km - 5, 21):
            start = time.process_time()
            simulate(line, Fault("line", km, time_s=0), duration_s=10e-3, step_s=2e-6)
            times_ms.append((time.process_time() - start) * 1e3)
        first_ms, median_ms = times_ms[0], statistics.median(times_ms)
        print(f"{name:22}10 ms at 2 us: first {first_ms:.1f} ms, median {median_ms:.1f} ms")


def campaign_speed(count: int) -> None:
    """Everything that `dcrelay campaign overhead-320 --cases N` does, in one process."""
    setup, start = Setup(), time.process_time()
    cases = random_cases(example_line("overhead-320"), count)
    with tempfile.TemporaryDirectory() as folder:
        views = run_campaign(cases, setup, processes=1, journal=Path(folder, "journal.jsonl"))
        write_results(Path(folder), views, score(views))
    used = ", ".join((*setup.config.elements, *setup.relays))
    print(f"campaign of {count} cases: {time.process_time() - start:.1f} CPU-s ({used})")


def changes(terminal: Terminal) -> np.ndarray:
    values = np.array([terminal.up_kv, terminal.un_kv, terminal.ip_ka, terminal.in_ka])
    low_pass = butter(2, 50e3, fs=terminal.rate_hz, output="sos")
    return np.asarray(sosfilt(low_pass, values - values[:, :1]))


def error(folder: Path) -> None:
    """The worst channel's rms error against its peak change, after a 50 kHz low-pass."""
    errors = []
    for case in folder_cases(folder):
        theirs = case.terminals()
        step_s = 1 / theirs[0].rate_hz
        duration_s, load_ka = len(theirs[0]) * step_s, theirs[0].ip_ka[0]
        run = simulate(
            case.line, case.events, duration_s=duration_s, step_s=step_s, load_ka=load_ka
        )
        for ours, reference in zip((run.a, run.b), theirs, strict=True):
            rms = np.sqrt(np.mean((changes(ours) - changes(reference)) ** 2, axis=1))
            peak = np.abs(changes(reference)).max(axis=1)
            errors += list(100 * rms[peak > 1e-9] / peak[peak > 1e-9])
    print(f"{folder.name:22}error: median {np.median(errors):.3f} %, worst {max(errors):.3f} %")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="case folders to compare with")
    parser.add_argument("--cases", type=int, default=1000, help="of the campaign; 0 leaves it out")
    args = parser.parse_args()
    simulator_speed()
    for each in filter(Path.is_dir, args.folders):
        error(each)
    if args.cases:
        campaign_speed(args.cases)
