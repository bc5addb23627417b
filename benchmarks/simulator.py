"""Measure the simulator and a campaign in CPU time, and the error against folders of records.

python benchmarks/simulator.py [--cases N] [FOLDER...]
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line, example_names
from dcrelay.grid.line import Line, Link, Stray, Surroundings
from dcrelay.grid.simulate import simulate
from dcrelay.studies.campaign.draw import random_cases
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.campaign.output import write_results
from dcrelay.studies.campaign.run import Setup, run_campaign
from dcrelay.studies.campaign.scores import score
from field_grids import BUILT, changes, errors_percent, with_errors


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


def median_ms(lines: list[Line], duration_s: float) -> float:
    times_ms = []
    for k, line in enumerate(lines):
        start = time.process_time()
        simulate(line, Fault("line", 20 + k, "PN", time_s=0), duration_s=duration_s)
        times_ms.append((time.process_time() - start) * 1e3)
    return statistics.median(times_ms)


def scaling() -> None:
    """Rings of equal overhead lines, and a grid with every feature, on known and on new towers."""
    for count in (4, 40):
        names = ["b", *(f"s{k}" for k in range(count - 2)), "a"]
        ring = Surroundings(tuple(Link(start, end) for start, end in pairwise(names)))
        line = replace(example_line("overhead-320"), grid=ring)
        print(f"ring of {count} lines, 10 ms: {median_ms([line] * 11, 10e-3):.1f} ms")
    full = replace(example_line("zhangbei-ring"), stray=Stray(2, 30, 50e3, 5))
    fresh = [with_errors(full, height_m=1 + k / 100) for k in range(1, 12)]
    for duration_s in (10e-3, 35e-3):
        print(
            f"every feature, {duration_s * 1e3:g} ms: {median_ms([full] * 11, duration_s):.1f} ms"
        )
    print(f"every feature, 35 ms, new towers: {median_ms(fresh, 35e-3):.1f} ms")


def campaign_speed(count: int) -> None:
    """Everything that `dcrelay campaign overhead-320 --cases N` does, in one process."""
    setup, start = Setup(), time.process_time()
    cases = random_cases(example_line("overhead-320"), count)
    with tempfile.TemporaryDirectory() as folder:
        views = run_campaign(cases, setup, processes=1, journal=Path(folder, "journal.jsonl"))
        write_results(Path(folder), views, score(views))
    used = ", ".join((*setup.config.elements, *setup.relays))
    print(f"campaign of {count} cases: {time.process_time() - start:.1f} CPU-s ({used})")


def plain_errors(folder: Path) -> list[float]:
    """For a folder whose grid is its line file's."""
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
    return errors


def error(folder: Path) -> None:
    """Each channel's rms error against its peak change, after a 50 kHz low-pass."""
    if folder.name.endswith(("-sequences", "-instrument-failures")):
        print(f"{folder.name:30}not linear, so not compared")
        return
    errors = list(errors_percent(folder).values()) if folder.name in BUILT else plain_errors(folder)
    print(f"{folder.name:30}error: median {np.median(errors):.3f} %, worst {np.max(errors):.3f} %")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="case folders to compare with")
    parser.add_argument("--cases", type=int, default=1000, help="of the campaign; 0 leaves it out")
    args = parser.parse_args()
    simulator_speed()
    scaling()
    for each in filter(Path.is_dir, args.folders):
        error(each)
    if args.cases:
        campaign_speed(args.cases)
