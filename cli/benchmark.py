"""Measure the samples per second of each engine, and whether its memory grows."""

import argparse
import json
from dataclasses import asdict

from .options import add_relay_options, config_from, names

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_relay_options(parser, settings=False)
    parser.add_argument(
        "--engines", type=names, metavar="A,B", help="of ideal, golden, rtl, cocotb (default all)"
    )
    parser.add_argument(
        "--workloads", type=names, metavar="A,B", help="of load, faults (default all)"
    )
    parser.add_argument(
        "--samples", type=int, help="length of each run (default: a few seconds' worth)"
    )


def run(args: argparse.Namespace) -> int:
    from ..common.tables import check_keys
    from ..cosim.engines import ENGINES
    from ..studies.benchmark import WORKLOADS, measure_speed

    config = config_from(args)
    engines, workloads = args.engines or ENGINES, args.workloads or WORKLOADS
    check_keys(engines, ENGINES, "--engines", "engine")
    check_keys(workloads, WORKLOADS, "--workloads", "workload")
    if not args.json:
        print(f"{len(config.blocks)} blocks at {config.sample_rate_hz} S/s; rates per CPU second")
        print(_row("engine", "workload", "samples", "samples/s", "clocks/s", "growth, MB"))
    for engine in engines:
        for workload in workloads:
            speed = measure_speed(engine, config, workload, args.samples)
            counts = (speed.samples, speed.samples_per_s, speed.clocks_per_s)
            cells = ["-" if count is None else f"{count:,.0f}" for count in counts]
            growth = "-" if speed.growth_mb is None else f"{speed.growth_mb:.1f}"
            row = json.dumps(asdict(speed)) if args.json else _row(engine, workload, *cells, growth)
            print(row, flush=True)
    return 0


def _row(engine: str, workload: str, *figures: str) -> str:
    return f"{engine:<8}{workload:<9}" + "".join(f"{figure:>13}" for figure in figures)
