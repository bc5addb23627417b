"""The pilot element's figures in docs/protection/pilot.md: python benchmarks/pilot.py --help."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import numpy as np
from dcrelay.golden.catalogue import BLOCKS
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context, Model, Signals
from dcrelay.golden.protection.pilot.logic import exchange
from dcrelay.golden.relay import adc_inputs
from dcrelay.golden.settings import Settings
from dcrelay.grid.events import Event, Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Line, Measurement
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.published.switches import published_settings
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.campaign.draw import LINE_KINDS, random_line
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.pair import link_inputs
from dcrelay.studies.replay import replay

EVENT_S = 2e-3


def noisy(line: Line, noise_db: float | None) -> Line:
    return replace(line, measurement=Measurement(noise_db=noise_db))


def references(config: Config, folders: list[Path]) -> None:
    """Both rules on folders of cases, at both ends."""
    print("| grid | rule | noise | right | missed | wrong pole | false | slowest, us |")
    print("|---|---|---|---|---|---|---|---|")
    for folder, rule, noise_db in product(folders, ("default", "published"), (None, 35)):
        counts, delays_s = Counter(), [0.0]
        cases = folder_cases(folder)
        line = noisy(cases[0].line, noise_db)
        settings = published_settings(line, config) if rule == "published" else None
        for seed, case in enumerate(cases):
            ends = case.terminals()
            for near, far in (ends, ends[::-1]):
                options = {"settings": settings, "noise_db": noise_db, "seed": seed}
                result = replay(near, line, config=config, remote=far, **options)
                counts[outcome(case.trip, result.trip)] += 1
                if result.trip_s and case.trip != "none":
                    delays_s.append(result.trip_s - max(case.arrivals_s) - line.fibre_delay_s)
        cells = " | ".join(str(counts[each]) for each in ("right", "missed", "wrong", "false"))
        print(f"| {folder.name} | {rule} | {noise_db} | {cells} | {max(delays_s) * 1e6:.0f} |")


def outcome(wanted: str, given: str) -> str:
    if wanted == "none":
        return "secure" if given == "none" else "false"
    return "right" if given == wanted else "missed" if given in ("none", *wanted) else "wrong"


def marginal_events(line: Line, random: Random) -> Iterator[tuple[str, Event]]:
    """Events of every size, so that some fall right on each threshold."""
    km, kind = random.uniform(0.01, 0.99) * line.length_km, random.choice(("P", "N", "PN", "PNG"))
    ohm = line.z1_ohm * 10 ** random.uniform(-2, 1.7)
    yield "external", Fault(random.choice(("bus-b", "behind-b")), km, kind, ohm, EVENT_S)
    yield "internal", Fault("line", km, random.choice("PN"), ohm, EVENT_S)
    for _ in range(2 if line.kind == "overhead" else 0):
        per_unit = 2 * 10 ** random.uniform(-1.4, 0)
        peak_ka = -4 * per_unit * line.pole_voltage_kv / (line.z0_ohm + line.z1_ohm)
        km = random.uniform(0.01, 0.99) * line.length_km
        yield "lightning", Lightning("line", km, "P", peak_ka, EVENT_S, random.choice((1.2, 2.6)))


def margins(config: Config, lines: int, events: int, draws: int) -> None:
    """Security where it is thinnest: marginal events, each under many draws of noise."""
    counts: dict[tuple[str, int], Counter] = {}
    for kind, number in product(LINE_KINDS, range(lines)):
        line, random = random_line(kind, number), Random(number)
        for group, event in (each for _ in range(events) for each in marginal_events(line, random)):
            result = simulate(line, event, duration_s=EVENT_S + 2e-3 + 3 * line.travel1_s)
            for noise_db in (35, 20):
                settings = calculate_settings(noisy(line, noise_db), config).settings
                chain = line.chain(config.sample_rate_hz, noise_db=noise_db)
                for _ in range(draws):
                    codes = (
                        chain.measure(end, seed=random.getrandbits(32), phase=random.random()).codes
                        for end in (result.a, result.b)
                    )
                    trip = joint_verdict(*(verdict(config, settings, each) for each in codes))
                    counts.setdefault((group, noise_db), Counter())[outcome(event.trip, trip)] += 1
    print("| events | noise | runs | false trips | wrong pole |")
    print("|---|---|---|---|---|")
    for (group, noise_db), count in sorted(counts.items()):
        print(
            f"| {group} | {noise_db} dB | {count.total()} | {count['false']} | {count['wrong']} |"
        )


def verdict(config: Config, settings: Settings, codes: np.ndarray) -> int:
    """The verdict that an end sends. The record is lengthened by what the link holds back."""
    padded = np.pad(codes, ((0, config.samples(200e-6)), (0, 0)), mode="edge")
    return int(link_inputs(config, settings, padded, 0)["remote_verdict"].max())


def joint_verdict(a: int, b: int) -> str:
    p, n = exchange(np.array([a]), np.array([b]))
    return "P" * int(p[0]) + "N" * int(n[0]) or "none"


def load(config: Config, samples: int) -> None:
    """Noisy load at one end: how often the element starts, and how fast the model runs."""
    line, chunk = noisy(example_line("overhead-320"), 20), 16_384
    settings = calculate_settings(line, config).settings
    chain, random = line.chain(config.sample_rate_hz, noise_db=20), np.random.default_rng(0)
    steady = np.array([320, -320, 1, -1]) / chain.code_sizes
    spread = np.repeat([chain.noise_kv, chain.noise_ka], 2) / chain.code_sizes
    models: dict[str, Model] = {
        name: BLOCKS[name].golden(Context(BLOCKS[name], config, settings))
        for name in ("calibration", "modes", "waves", "pilot", "location")
    }
    absent = {n: np.zeros(chunk, bool) for name in models for n in BLOCKS[name].inputs}
    spent_s, starts, started, verdicts = Counter(), 0, 0, 0
    for _ in range(samples // chunk):
        codes = np.rint(steady + spread * random.standard_normal((chunk, 4))).astype(np.int64)
        signals: Signals = absent | adc_inputs(codes)
        for name, model in models.items():
            began_s = time.process_time()
            signals |= model.step(signals)
            spent_s[name] += time.process_time() - began_s
        starts += int((np.diff(signals["pilot_started"].astype(int)) > 0).sum())
        started += int(signals["pilot_started"].sum())
        verdicts += int(np.count_nonzero(signals["pilot_verdict"]))
    print(f"{samples:.0e} samples at 20 dB: {starts} starts, {verdicts} samples with a verdict,")
    print(f"out of service {started / samples:.4%} of the time")
    for name in ("pilot", "location"):
        print(f"{name}: {spent_s[name] / samples * 1e6:.3f} us a sample")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("references", "margins", "load"))
    parser.add_argument("folders", nargs="*", type=Path, help="of cases, for references")
    parser.add_argument("--rate", type=int, default=200_000)
    parser.add_argument("--lines", type=int, default=8, help="of each kind, for margins")
    parser.add_argument("--events", type=int, default=25, help="of each group on a line")
    parser.add_argument("--draws", type=int, default=4, help="of noise on each event")
    parser.add_argument("--samples", type=float, default=1e8, help="for load")
    args = parser.parse_args()
    config = Config(args.rate, elements=("pilot",), extras=())
    if args.study == "references":
        references(config, args.folders)
    elif args.study == "margins":
        margins(config, args.lines, args.events, args.draws)
    else:
        load(config, int(args.samples))


if __name__ == "__main__":
    main()
