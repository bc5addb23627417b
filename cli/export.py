"""`dcrelay export`: the core as Verilog, with its register map and a C header."""

import argparse
import json
from dataclasses import replace

from .options import (
    add_end_option,
    add_relay_options,
    config_from,
    line_from,
    rate_hz,
    settings_from,
)
from .printing import warn

__all__ = ["add_arguments", "run"]

_DEFAULT_CLOCK_HZ = 50_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", metavar="FOLDER", help="where to write (default build/export)")
    add("-o", "--output", "--out", metavar="FOLDER", help="the same")
    add("--line", metavar="LINE", help="build in the settings for this line file or example")
    add_end_option(parser)
    add_relay_options(parser)
    add("--clock", type=rate_hz, metavar="HZ", help="frequency of clk (default 50M)")
    add("--recorder-samples", type=int, metavar="N", help="depth of the recorder (default 2048)")
    add("--name", default="dcrelay", help="name of the module and of its files")
    add("--registers", action="store_true", help="print a board's register map and write nothing")


def run(args: argparse.Namespace) -> int:
    from ..boards.export import export
    from ..boards.export_registers import register_json, register_page
    from ..common.errors import InputError

    if args.folder and args.output:
        raise InputError("give the folder once, with or without --output")
    config = config_from(args)
    clock_hz = (config.clock_hz or _DEFAULT_CLOCK_HZ) if args.clock is None else args.clock
    config = replace(config, clock_hz=clock_hz)
    if args.recorder_samples is not None:
        config = replace(config, recorder_samples=args.recorder_samples)
    settings = settings_from(args, line_from(args), config)
    if args.registers:
        print(register_json(config, settings) if args.json else register_page(config), end="")
        return 0

    result = export(args.folder or args.output or "build/export", config, settings, name=args.name)
    if settings is None:
        warn("no --line or --settings: every element is off until settings are written")
    if args.json:
        summary = {
            "files": [str(path) for path in result.files],
            "module": args.name,
            "sample_rate_hz": config.sample_rate_hz,
            "clock_hz": config.clock_hz,
            "elements": config.elements,
            "latency_clocks": result.latency_clocks,
            "clocks_per_sample": result.clocks_per_sample,
        }
        print(json.dumps(summary))
        return 0
    for path in result.files:
        print(f"wrote {path}")
    print(
        f"module {args.name}: {config.sample_rate_hz} samples/s from a {clock_hz / 1e6:g} MHz "
        f"clock; latency {result.latency_clocks} clocks"
    )
    return 0
