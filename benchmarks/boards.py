"""Build every board and profile on several placement seeds, and print the manual's tables."""

import argparse
import sys
from dataclasses import replace

from dcrelay.boards.area import Area
from dcrelay.boards.bitstream import Bitstream, TimingError, build_bitstream
from dcrelay.boards.description import load_board
from dcrelay.boards.profiles import board_defaults
from dcrelay.boards.top import Top
from dcrelay.grid.examples import find_line
from dcrelay.studies.calculate.relay import calculate_settings

BUILDS = ("ulx3s-85f", "ulx3s-25f", "icebreaker", "icebreaker:distance")


def make_top(build: str, line_name: str) -> Top:
    name, _, profile = build.partition(":")
    board, line = load_board(name), find_line(line_name)
    config, adc = board_defaults(board, profile or None)
    line = replace(line, measurement=replace(line.measurement, adc=adc.name))
    return Top(board, config, adc, calculate_settings(line, config).settings)


def place(top: Top, seed: int) -> Bitstream:
    try:
        return build_bitstream(top, seed=seed, report=lambda step: print(step, file=sys.stderr))
    except TimingError as error:
        return error.result


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_blocks(results: dict[str, Bitstream]) -> None:
    print_row("block", *results)
    print("|---" + "|---:" * len(results) + "|")
    blocks = dict.fromkeys(block for result in results.values() for block in result.blocks)
    for block in blocks:
        print_row(block, *(describe(result.blocks.get(block)) for result in results.values()))
    print_row("total", *(describe(sum(each.blocks.values(), Area())) for each in results.values()))


def describe(area: Area | None) -> str:
    if area is None:
        return ""
    others = (("M", area.dsp), ("R", area.ram), ("S", area.spram))
    return " ".join([str(area.lut), *(f"+{count}{mark}" for mark, count in others if count)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="*", default=BUILDS, metavar="BOARD[:PROFILE]")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--line", default="overhead-320", help="whose settings are built in")
    args = parser.parse_args()

    print_row("build", "clock, MHz", "Fmax by seed, MHz", "LUTs", "multipliers", "RAMs")
    print("|---" * 6 + "|")
    first, failed = {}, False
    for build in args.builds:
        top = make_top(build, args.line)
        results = [place(top, seed) for seed in args.seeds]
        first[build] = result = results[0]
        failed |= any(each.fmax_hz < top.clock_hz for each in results)
        used = {name: f"{count} of {result.available[name]}" for name, count in result.used.items()}
        print_row(
            build,
            f"{top.clock_hz / 1e6:g}",
            ", ".join(f"{each.fmax_hz / 1e6:.1f}" for each in results),
            f"{used['lut']} ({100 * result.used['lut'] / result.available['lut']:.0f} %)",
            used["dsp"],
            used["ram"],
        )
    print()
    print_blocks(first)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
