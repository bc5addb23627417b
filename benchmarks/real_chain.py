"""Trip times through each board as it is shipped, and through an ideal converter."""

import argparse
import statistics
from dataclasses import replace
from itertools import product

from dcrelay.boards.description import load_board
from dcrelay.boards.profiles import board_defaults
from dcrelay.boards.top import Top
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import find_line
from dcrelay.grid.line import Line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.replay import replay

BUILDS = ("ideal", "ulx3s-25f", "ulx3s-25f::ad7606", "icebreaker", "icebreaker:distance")
PLACES, KINDS, OHMS = (0.05, 0.3, 0.5, 0.7, 0.95), ("P", "N", "PN"), (0.01, 100)
FAULT_S, AFTER_S = 4e-3, 8e-3


def delays_s(line: Line, config: Config) -> list[tuple[float | None, float | None]]:
    """From the wave's arrival at A to the right poles' trip, and to `prepare`, with no link."""
    delays: list[tuple[float | None, float | None]] = []
    for number, (place, kind, ohm) in enumerate(product(PLACES, KINDS, OHMS)):
        fault = Fault("line", place * line.length_km, kind, ohm, FAULT_S)
        seen = simulate(line, fault, duration_s=FAULT_S + AFTER_S).a
        result = replay(seen, line, config=config, seed=number, phase=number * 0.618 % 1)
        times_s = result.trip_s if result.trip == kind else None, result.prepare_s
        trip_s, prepare_s = (each and each - fault.arrivals_s(line)[0] for each in times_s)
        delays.append((trip_s, prepare_s))
    return delays


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="*", default=BUILDS, metavar="BOARD[:PROFILE[:ADC]]")
    parser.add_argument("--lines", nargs="+", default=["overhead-320", "overhead-500"])
    args = parser.parse_args()
    print(
        "| build | last bit to pin | sampling to pin | wave to pin: median | worst | tripped "
        "| wave to prepare: median |"
    )
    print("|---" + "|--:" * 6 + "|")
    for build in args.builds:
        name, profile, adc = [each or None for each in f"{build}::".split(":")[:3]]
        config, last_bit_s, sampling_s = Config(), 0.0, 0.0
        if name and name != "ideal":
            board = load_board(name)
            config, part = board_defaults(board, profile, adc)
            top, adc = Top(board, config, part), part.name
            _ = top.files  # Amaranth warns of a design that is never elaborated
            last_bit_s = top.latency_clocks / top.clock_hz
            sampling_s = top.sample_to_pin_clocks / top.clock_hz
        found = [
            delay
            for line in map(find_line, args.lines)
            for delay in delays_s(
                replace(line, measurement=replace(line.measurement, adc=adc)), config
            )
        ]
        times_us, prepare_us = (
            [(each + sampling_s) * 1e6 for each in column if each is not None]
            for column in zip(*found, strict=True)
        )
        prepare = f"{statistics.median(prepare_us):.0f} µs" if prepare_us else ""
        print(
            f"| {build} | {last_bit_s * 1e6:.2f} µs | {sampling_s * 1e6:.2f} µs | "
            f"{statistics.median(times_us):.0f} µs | {max(times_us):.0f} µs | "
            f"{len(times_us)} of {len(found)} | {prepare} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
