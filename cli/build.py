"""`dcrelay build`: make a bitstream for a board."""

import argparse
import json
import math
import os
import shlex
import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from .options import (
    add_end_option,
    add_relay_options,
    config_from,
    line_from,
    rate_hz,
    settings_from,
)
from .printing import one_line, warn

if TYPE_CHECKING:
    from ..boards.bitstream import Bitstream
    from ..boards.top import Top

__all__ = ["add_arguments", "run"]

VERSION = 1
_LEAST_ALIAS_LOSS_DB = 7.5
"""Just under what the AD7606C-16 has at its own full rate."""
_SEEDS = (1, 2, 3, 4, 5)
_NEAR_MISS = 0.9
"""Placements of one design differ by about a tenth in speed, so no seed cures a larger miss."""
_WRITTEN = ("config.toml", "settings.toml", "wiring.md", "report.json", "nextpnr.log")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("board", metavar="BOARD", help="ulx3s-25f, ulx3s-85f, icebreaker, or a board file")
    add("--line", metavar="LINE", help="build in settings calculated for this line file or example")
    add_end_option(parser)
    add_relay_options(parser)
    add("--adc", metavar="PART", help="ad7606, or ad7606c-16 (the default on ECP5)")
    add("--profile", metavar="NAME", help="full on ECP5; pilot (default) or distance on iCE40")
    add("--clock", type=rate_hz, metavar="HZ", help="system clock (default: that of the profile)")
    add("--seed", type=int, metavar="N", help="placement seed (default: 1, then others if needed)")
    add("-o", "--output", "--out", metavar="FOLDER", help="where to write (default build/BOARD)")
    add("--wiring", action="store_true", help="print the wiring table and build nothing")


def run(args: argparse.Namespace) -> int:
    from ..boards.wiring import wiring_table

    top = _top(args)
    if args.wiring:
        table = wiring_table(top)
        print(json.dumps({"wiring": table}) if args.json else table.rstrip())
        return 0
    name = "-".join(filter(None, (top.board.name, args.profile)))
    folder = Path(args.output or Path("build", name))
    _check_folder(folder, args)
    if top.settings is None:
        warn("no --line or --settings: this relay starts disarmed, until a host sends settings")

    result = _first_to_meet_timing(top, _SEEDS if args.seed is None else (args.seed,), name)
    path = folder / f"dcrelay{result.path.suffix}"
    summary = _summary(top, result, path)
    _write(path, top, result, summary, args)
    print(json.dumps(summary) if args.json else _text(top, result, path))
    return 0


def _first_to_meet_timing(top: "Top", seeds: tuple[int, ...], name: str) -> "Bitstream":
    from ..boards.bitstream import TimingError, build_bitstream

    def report(step: str) -> None:
        print(one_line(f"{name}: {step}"), file=sys.stderr)

    for seed in seeds[:-1]:
        try:
            return build_bitstream(top, seed=seed, report=report)
        except TimingError as error:
            if error.result.fmax_hz < _NEAR_MISS * top.clock_hz:
                raise
            report(f"seed {seed} reaches only {error.result.fmax_hz / 1e6:.2f} MHz; trying another")
    return build_bitstream(top, seed=seeds[-1], report=report)


def _top(args: argparse.Namespace) -> "Top":
    from ..boards.description import load_board
    from ..boards.profiles import board_defaults
    from ..boards.top import Top
    from ..golden.protection.elements import ELEMENTS, block_name
    from ..studies.calculate.relay import calculate_settings

    board = load_board(args.board)
    line = line_from(args)
    named_adc = line.measurement.adc if line else None
    config, adc = board_defaults(board, args.profile, args.adc.lower() if args.adc else named_adc)
    config = config_from(args, config)
    if args.clock is not None:
        config = replace(config, clock_hz=args.clock)
    if named_adc not in (None, adc.name):
        warn(f"{args.line} names the {named_adc}; building for the {adc.name}, as --adc says")
    if args.settings and named_adc != adc.name:
        warn(
            f"{args.settings} is used as it is; it allows for this converter's filter only if "
            f'its line file had adc = "{adc.name}" under [measurement]'
        )
    if line:
        line = replace(line, measurement=replace(line.measurement, adc=adc.name))
    settings = settings_from(args, line, config)
    if settings is not None:
        reasons = calculate_settings(line, config).off if line else {}
        known = (*ELEMENTS, *(each.name for each in config.plugins))
        modes = {element: settings[f"scheme.{block_name(element)}"] for element in known}
        for element, mode in modes.items():
            if mode == "off" and element in reasons:
                warn(f"{element} is off: {reasons[element]}")
            elif mode != "off" and element not in config.elements:
                warn(f"{element} is set to {mode} but is not built in; see --elements")
        if not any(modes[element] == "trip" for element in config.elements):
            warn("no element that is built in is set to trip")
        if not (settings["permit.voltage_kv"] and settings["permit.current_ka"]):
            warn("a level under [permit] is 0, so permit is always high and guards nothing")
    top = Top(board, config, adc, settings)
    _warn_of_aliasing(top, line.measurement.bandwidth_hz if line else None)
    return top


def _warn_of_aliasing(top: "Top", bandwidth_hz: float | None) -> None:
    from ..records.chain import MeasuringChain

    rate_hz = top.config.sample_rate_hz
    chain = MeasuringChain(rate_hz, 1, 1, bandwidth_hz, top.adc.name)
    loss_db = -20 * math.log10(abs(chain.response(1j * math.pi * rate_hz)))
    if loss_db < _LEAST_ALIAS_LOSS_DB:
        warn(
            f"the {top.adc.name} will alias at {rate_hz} samples/s, with only {loss_db:.1f} dB "
            "off at half that; fit a filter, and give its bandwidth_hz under [measurement]"
        )


def _check_folder(folder: Path, args: argparse.Namespace) -> None:
    """Find out now, not after minutes of routing, that the results cannot be written."""
    from ..common.files import refuse_overwrite

    for name in _WRITTEN:
        # A file that an earlier build wrote, since edited and given back, is left as it is.
        given = {"config.toml": args.config, "settings.toml": args.settings}.get(name)
        others = {args.line, args.board, args.config, args.settings} - {given}
        refuse_overwrite(folder / name, others)
    try:
        parent = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=parent).close()
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}; change --output") from error


def _summary(top: "Top", result: "Bitstream", path: Path) -> dict[str, Any]:
    return {
        "version": VERSION,
        "bitstream": str(path.absolute()),
        "board": top.board.name,
        "adc": top.adc.name,
        "sample_rate_hz": top.config.sample_rate_hz,
        "clock_hz": top.clock_hz,
        "fmax_hz": result.fmax_hz,
        "nextpnr_fmax_hz": result.nextpnr_fmax_hz,
        "seed": result.seed,
        "elements": list(top.config.elements),
        "extras": list(top.config.extras),
        "settings_built_in": top.settings is not None,
        "latency_clocks": top.latency_clocks,
        "sample_to_pin_clocks": top.sample_to_pin_clocks,
        "used": dict(result.used),
        "available": dict(result.available),
        "blocks": {name: asdict(area) for name, area in result.blocks.items()},
        "slowest_paths": {name: asdict(each) for name, each in result.slowest.items()},
    }


def _write(
    path: Path, top: "Top", result: "Bitstream", summary: dict[str, Any], args: argparse.Namespace
) -> None:
    from ..boards.wiring import wiring_table
    from ..common.files import atomic_write
    from ..golden.settings import Settings
    from ..studies.config_file import config_to_toml
    from ..studies.settings_file import settings_to_toml

    contents = (
        config_to_toml(top.config),
        settings_to_toml(top.settings or Settings(), top.config),
        wiring_table(top),
        json.dumps(summary, indent=2) + "\n",
        result.log.read_bytes(),
    )
    inputs = {os.path.realpath(each) for each in (args.config, args.settings) if each}
    for name, content in zip(_WRITTEN, contents, strict=True):
        if os.path.realpath(path.with_name(name)) not in inputs:
            atomic_write(path.with_name(name), content)
    atomic_write(path, result.path.read_bytes())


def _text(top: "Top", result: "Bitstream", path: Path) -> str:
    from ..boards.area import area_table

    config, latency_us = top.config, top.latency_clocks / top.clock_hz * 1e6
    used = ", ".join(
        f"{count} of {result.available[name]} {name.upper()}" for name, count in result.used.items()
    )
    lines = [
        f"bitstream  {path}",
        f"converter  {top.adc.name} at {config.sample_rate_hz} samples/s",
        f"elements   {', '.join(config.elements)}",
        f"timing     {result.fmax_hz / 1e6:.1f} MHz, for a {top.clock_hz / 1e6:g} MHz clock",
        f"latency    {top.sample_to_pin_clocks / top.clock_hz * 1e6:.2f} us from sampling to trip "
        f"pin; {latency_us:.2f} us ({top.latency_clocks} clocks) from the last ADC bit",
        f"used       {used}",
        f"wiring     {path.with_name('wiring.md')}",
    ]
    if top.board.program:
        lines.append(f"program    {top.board.program} {shlex.quote(str(path))}")
    return "\n".join([area_table(dict(result.blocks)), "", *map(one_line, lines)])
