"""Measure the samples per second of each engine, and whether its memory grows."""

import argparse
import json
from dataclasses import asdict

from .options import add_relay_options, config_from, names

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_relay_options(parser, settings=False)
    parser.add_argument(
        "--engines",
        type=names,
        metavar="A,B",
        help="of ideal, golden, rtl, cocotb, and verilator, which is cocotb's limit (default all)",
    )
    parser.add_argument(
        "--workloads", type=names, metavar="A,B", help="of load, faults (default all)"
    )
    parser.add_argument(
        "--samples", type=int, help="length of each run (default: a few seconds' worth)"
    )


def run(args: argparse.Namespace) -> int:
    from ..common.tables import check_keys
    from ..studies.benchmark import LIMIT, TIMED, WORKLOADS, default_engines, measure_speed

    config = config_from(args)
    engines, workloads = args.engines or default_engines(), args.workloads or WORKLOADS
    check_keys(engines, TIMED, "--engines", "engine")
    check_keys(workloads, WORKLOADS, "--workloads", "workload")
    if not args.json:
        print(f"{len(config.blocks)} blocks at {config.sample_rate_hz} S/s")
        rates = ("per CPU s", "per wall s", "clocks/CPU s")
        print(_row("engine", "workload", "samples", *rates, "growth, MB"))
    per_cpu_s = {}
    for engine in engines:
        for workload in workloads:
            speed = measure_speed(engine, config, workload, args.samples)
            per_cpu_s[engine, workload] = speed.samples_per_s
            rates = (speed.samples_per_s, speed.wall_samples_per_s, speed.clocks_per_s)
            cells = ["-" if each is None else f"{each:,.0f}" for each in (speed.samples, *rates)]
            growth = "-" if speed.growth_mb is None else f"{speed.growth_mb:.1f}"
            row = json.dumps(asdict(speed)) if args.json else _row(engine, workload, *cells, growth)
            print(row, flush=True)
    if not args.json and {"cocotb", LIMIT} <= set(engines):
        for workload in workloads:
            share = per_cpu_s["cocotb", workload] / per_cpu_s[LIMIT, workload]
            print(f"{workload}: cocotb runs at {100 * share:.0f} % of plain Verilator, by CPU time")
    return 0


def _row(engine: str, workload: str, *figures: str) -> str:
    return f"{engine:<10}{workload:<9}" + "".join(f"{figure:>13}" for figure in figures)
