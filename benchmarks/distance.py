"""The distance element's figures in docs/protection/distance.md. Run it with --help."""

import argparse
import csv
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.protection.distance.element import BLOCK
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import (
    FAULT_KINDS,
    BreakerOpening,
    Event,
    Fault,
    Lightning,
    PowerRamp,
    Ripple,
)
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Line, Measurement, load_line
from dcrelay.grid.simulate import simulate
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal
from dcrelay.studies.calculate.distance import published_settings
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

IN_TIME_S = 3e-3
EVENT_S = 2e-3


@dataclass
class Score:
    """One form of the rule, over views of events from one end."""

    internal: int = 0
    external: int = 0
    wrong_pole: int = 0
    false_trips: int = 0
    times_ms: list[float] = field(default_factory=list)

    def add(self, right: str, event_s: float, trip: str, trip_s: float | None) -> None:
        if right == "none":
            self.external += 1
            self.false_trips += trip != "none"
            return
        self.internal += 1
        self.wrong_pole += trip != "none" and not set(trip) <= set(right)
        if trip == right and trip_s is not None and 0 < trip_s - event_s <= IN_TIME_S:
            self.times_ms.append(1e3 * (trip_s - event_s))

    def __str__(self) -> str:
        times = f"{min(self.times_ms):.2f}-{max(self.times_ms):.2f} ms" if self.times_ms else "-"
        covered = f"{len(self.times_ms)}/{self.internal}"
        return f"{covered} | {times} | {self.wrong_pole} | {self.false_trips}/{self.external}"


class Scores:
    """The calculated settings beside the paper's."""

    def __init__(self, config: Config) -> None:
        self._config, self._seed = config, 0
        self.calculated, self.published = Score(), Score()

    def add(self, line: Line, terminal: Terminal, right: str, event_s: float) -> None:
        calculated = calculate_settings(line, self._config).settings
        paper = {f"distance.{key}": value for key, value in published_settings(line).items()}
        published = calculated.updated(paper | {"scheme.distance": "trip"})
        self._seed += 1
        for score, settings in ((self.calculated, calculated), (self.published, published)):
            result = replay(
                terminal,
                line,
                config=self._config,
                settings=settings,
                noise_db=line.measurement.noise_db,
                seed=self._seed,
            )
            score.add(right, event_s, result.trip, result.trip_s)

    def row(self, title: str) -> str:
        return f"| {title} | {self.calculated} | {self.published} |"


def recorded(folder: Path, config: Config) -> str:
    """A folder with line.toml, cases.csv, and NNa.cfg and NNb.cfg for each case."""
    line, scores = load_line(folder / "line.toml"), Scores(config)
    with (folder / "cases.csv").open(newline="") as file:
        for case in csv.DictReader(file):
            for end in "ab":
                terminal = to_terminal(
                    read_record(folder / f"{case['case']}{end}.cfg"),
                    pole_voltage_kv=line.pole_voltage_kv,
                    rated_current_ka=line.rated_current_ka,
                )
                scores.add(line, terminal, case["trip"], float(case["fault_s"]))
    return scores.row(folder.name)


def events(line: Line, rng: np.random.Generator) -> Iterator[Event]:
    """Eight faults on the line, eight beyond it, and what else must not trip."""

    def fault(place: str, share: float, ohm: float) -> Fault:
        when_s = EVENT_S + rng.uniform(0, 1e-4)
        return Fault(place, share * line.length_km, str(rng.choice(FAULT_KINDS)), ohm, when_s)

    most_ohm = 100.0 if line.kind == "cable" else 300.0
    for ohm in (0.01, most_ohm, *rng.uniform(0, most_ohm, 6)):
        yield fault("line", rng.uniform(0.01, 0.99), ohm)
    for ohm in (0.01, *10 ** rng.uniform(1, 2.8, 4)):
        yield fault("bus-b", 0, ohm)
    for ohm in (0.01, *10 ** rng.uniform(0, 2.5, 2)):
        yield fault("behind-b", rng.uniform(0, 1) ** 3, ohm)
    yield BreakerOpening("behind-b", str(rng.choice(["P", "PN"])), EVENT_S)
    yield PowerRamp(line.rated_current_ka * rng.choice([-1, 1]), EVENT_S, 0.02)
    yield Ripple(frequency_hz=rng.uniform(100, 900), time_s=EVENT_S)
    for tail_us in (50.0, 100.0) if line.kind == "overhead" else ():
        km, peak_ka = rng.uniform(0, line.length_km), -(10 ** rng.uniform(-0.3, 1.2))
        yield Lightning("line", km, "P", peak_ka, EVENT_S, tail_us=tail_us)


def drawn(example: str, noise_db: float | None, lines: int, config: Config, seed: int) -> str:
    """Lines like `example`, 100-400 km long with reactors of 50-200 mH, at any load."""
    rng, scores = np.random.default_rng(seed), Scores(config)
    for _ in range(lines):
        line = replace(
            example_line(example),
            length_km=rng.uniform(100, 400),
            reactor_mh=50 * 4 ** rng.random(),
            measurement=Measurement(noise_db=noise_db),
        )
        for event in events(line, rng):
            load_ka = line.rated_current_ka * rng.uniform(-1, 1)
            duration_s = 30e-3 if event.trip == "none" else 12e-3
            ends = simulate(line, event, duration_s=duration_s, load_ka=load_ka)
            for terminal in (ends.a, ends.b):
                scores.add(line, terminal, event.trip, event.time_s)
    return scores.row(f"{example}, {f'{noise_db:g} dB' if noise_db else 'no noise'}")


def inductance_error(config: Config, engine: str, full_scale_ka: float) -> str:
    """The published rule's error in L on the lumped line, as a share of the whole line's."""
    ranges = Measurement(current_full_scale_ka=full_scale_ka)
    line, errors = replace(example_line("lumped-320"), measurement=ranges), []
    paper = {f"distance.{key}": value for key, value in published_settings(line).items()}
    settings = calculate_settings(line, config).settings.updated(paper)
    mh_per_km = 1e3 * float(line.per_km(1, 1j)[0].imag)
    loops = {"P": "p", "N": "n", "PN": "1"}
    for km, kind, load_ka in product((2, 50, 120, 170, 198), loops, (-2.0, 0.0, 1.0, 2.0)):
        fault = Fault("line", km, kind, 0.01, EVENT_S)
        end = simulate(line, fault, duration_s=EVENT_S + 2.1e-3, load_ka=load_ka).a
        result = replay(
            end, line, config=config, settings=settings, engine=engine, keep_signals=True
        )
        assert result.signals is not None
        seen_mh = result.signals[f"distance_l_{loops[kind]}"][-config.samples(0.9e-3) :]
        errors.append(np.abs(seen_mh / mh_per_km - km) / line.length_km)
    rms, within = np.sqrt(np.mean(np.square(errors))), np.mean(np.array(errors) < 0.01)
    return f"| {engine}, {full_scale_ka:g} kA | {rms:.2%} | {np.max(errors):.2%} | {within:.2%} |"


def quiet_us_a_sample(config: Config) -> float:
    """The golden model's CPU time on noisy load."""
    line = example_line("overhead-320")
    settings = calculate_settings(line, config).settings
    noise = np.random.default_rng(0).integers(-20, 21, (16_384, 4))
    signals = Relay(config, settings).step(
        adc_inputs(noise + np.array([10900, -10900, 1600, -1600]))
    )
    model, began_s = BLOCK.golden(Context(BLOCK, config, settings)), time.process_time()
    for _ in range(200):
        model.step(signals)
    return (time.process_time() - began_s) / 200 / len(noise) * 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="Coverage and security of the distance element")
    parser.add_argument(
        "folders", nargs="*", type=Path, help="score these folders of cases instead"
    )
    parser.add_argument("--lines", type=int, default=12, help="random lines in each row")
    parser.add_argument("--rate", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    config = Config(args.rate, elements=("distance",), extras=())

    columns = "right within 3 ms | time | healthy pole | false trips"
    print(f"| lines | calculated: {columns} | published: {columns} |\n" + "|---" * 9 + "|")
    for folder in args.folders:
        print(recorded(folder, config), flush=True)
    if not args.folders:
        rows = [(name, db) for name in ("overhead-320", "cable-320") for db in (None, 35.0, 20.0)]
        for number, (example, noise_db) in enumerate([*rows, ("lumped-320", None)]):
            print(
                drawn(example, noise_db, args.lines, config, 100 * args.seed + number), flush=True
            )
    print("| L on the lumped line, 1.2-2.1 ms after the fault | rms | worst | within 1 % |")
    for engine, full_scale_ka in (("ideal", 20.0), ("golden", 20.0), ("golden", 10.0)):
        print(inductance_error(config, engine, full_scale_ka))
    print(f"golden: {quiet_us_a_sample(config):.3f} us of CPU a quiet sample")


if __name__ == "__main__":
    main()
