"""Fault location's errors in docs/protection/location.md: python benchmarks/location.py --help."""

import argparse
from dataclasses import replace
from random import Random

import numpy as np
from dcrelay.golden.config import Config
from dcrelay.golden.terminal.location import location_km
from dcrelay.grid.events import FAULT_KINDS, Fault
from dcrelay.grid.line import Line, Measurement
from dcrelay.grid.simulate import Simulation, simulate
from dcrelay.studies.campaign.cases import highest_ohm
from dcrelay.studies.campaign.draw import LINE_KINDS, random_line
from dcrelay.studies.replay import replay

CONDITIONS = ((1_000_000, None), (1_000_000, 35), (200_000, None), (200_000, 35))


def draw_fault(line: Line, random: Random) -> Fault:
    share = random.choices((0.01, 0.99, random.uniform(0.01, 0.99)), (1, 1, 8))[0]
    ohm = random.choice((0.01, highest_ohm(line), random.uniform(0, highest_ohm(line))))
    kind, time_s = random.choice(FAULT_KINDS), random.uniform(1e-3, 1.1e-3)
    return Fault("line", share * line.length_km, kind, ohm, time_s)


def locate(line: Line, result: Simulation, rate_hz: int, linked: bool, seed: int) -> float | None:
    """The result at end A, as if something there had tripped."""
    run = replay(
        result.a,
        line,
        config=Config(rate_hz, elements=("pilot",), extras=("location",)),
        remote=result.b if linked else None,
        noise_db=line.measurement.noise_db,
        seed=seed,
        keep_signals=True,
    )
    signals = run.signals or {}
    if linked and signals["location_ends"][-1] != 2:
        return None
    return location_km(signals | {"trip_p": signals["ready"]}, run.settings, run.config)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=6, help="random lines of each kind")
    parser.add_argument("--faults", type=int, default=15, help="faults on each line")
    parser.add_argument("--kinds", nargs="+", choices=LINE_KINDS, default=LINE_KINDS)
    args = parser.parse_args()

    print("| line | kS/s | noise | ends | located | median m | 90 % m | worst m | over 2 km |")
    print("|---|---|---|---|---|---|---|---|---|")
    for kind in args.kinds:
        errors_m: dict[tuple[int, int | None, bool], list[float]] = {}
        for number in range(args.lines):
            line, random = random_line(kind, number), Random(number)
            for seed in range(args.faults):
                fault = draw_fault(line, random)
                duration_s = 1.5e-3 + 1.1 * line.travel1_s + max(line.travel1_s, line.fibre_delay_s)
                result = simulate(line, fault, duration_s=duration_s, step_s=0.5e-6)
                for rate_hz, noise_db in CONDITIONS:
                    noisy = replace(line, measurement=Measurement(noise_db=noise_db))
                    for linked in (
                        (True, False) if line.reactor_mh and not line.is_mixed else (True,)
                    ):
                        km = locate(noisy, result, rate_hz, linked, seed)
                        found = errors_m.setdefault((rate_hz, noise_db, linked), [])
                        found += [] if km is None else [abs(km - fault.km) * 1e3]
        for (rate_hz, noise_db, linked), found in sorted(errors_m.items(), key=lambda e: -e[0][2]):
            spread = " | ".join(
                f"{m:,.0f}" for m in np.percentile(found or [np.nan], (50, 90, 100))
            )
            print(
                f"| {kind} | {rate_hz // 1000} | {f'{noise_db} dB' if noise_db else 'none'} "
                f"| {1 + linked} | {len(found)} of {args.lines * args.faults} | {spread} "
                f"| {sum(m > 2000 for m in found)} |"
            )


if __name__ == "__main__":
    main()
