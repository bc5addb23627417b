"""`dcrelay replay`: run records through the relay."""

import argparse
import json
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .options import (
    add_end_option,
    add_published_option,
    add_relay_options,
    config_from,
    settings_from,
)
from .printing import one_line, warn
from .record_options import add_record_options, terminal_from

if TYPE_CHECKING:
    from ..studies.replay import Replay

__all__ = ["add_arguments", "describe", "run"]

_MOST_PREPARED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("records", nargs="+", metavar="RECORD", help="COMTRADE, CSV, PSCAD, MATLAB or .npz file")
    add("--line", required=True, metavar="LINE", help="line file, or the name of an example")
    add("--remote", metavar="RECORD", help="the other end's record, for the pilot and location")
    add("--engine", choices=("ideal", "golden", "rtl", "cocotb"), default="golden")
    add_end_option(parser)
    add_relay_options(parser)
    add_published_option(parser)
    add("--remote-settings", metavar="FILE", help="the other end's settings file")
    add("--noise-db", type=float, metavar="DB", help="add noise this far below the ratings")
    add("--seed", type=int, default=0, help="of the added noise")
    add("--report", metavar="FILE.html", help="write an event report")
    add("--waveform", metavar="FILE.vcd", help="save the gateware's signals (cocotb engine)")
    add_record_options(parser, remote=True)


def run(args: argparse.Namespace) -> int:
    from ..common.files import atomic_write
    from ..grid.examples import find_line
    from ..studies.record_pace import check_length
    from ..studies.replay import replay

    _check(args)
    line, config = find_line(args.line).seen_from(args.end), config_from(args)
    # The settings take seconds to calculate, so a bad record is refused first.
    first = terminal_from(args.records[0], line, args)
    check_length(first, config.sample_rate_hz)
    settings = settings_from(args, line, config)
    remote_settings = None
    if args.remote_settings:
        far = argparse.Namespace(settings=args.remote_settings)
        remote_settings = settings_from(far, line.seen_from("b"), config)
    remote = terminal_from(args.remote, line, args, remote=True) if args.remote else None
    for index, path in enumerate(args.records):
        result = replay(
            terminal_from(path, line, args) if index else first,
            line,
            config=config,
            settings=settings,
            engine=args.engine,
            remote=remote,
            remote_settings=remote_settings,
            noise_db=args.noise_db,
            seed=args.seed,
            keep_signals=bool(args.report),
            waveform=args.waveform,
        )
        if args.report:
            from ..studies.report.event import event_report

            atomic_write(args.report, event_report(result, line, title=path))
        for warning in result.warnings:
            warn(f"{path}: {warning}")
        summary = json.dumps({"record": path} | result.summary())
        print(summary if args.json else f"{one_line(path)}: {describe(result)}", flush=True)
    return 0


def _check(args: argparse.Namespace) -> None:
    from ..common.files import refuse_overwrite

    if args.remote_settings and not args.remote:
        raise InputError("--remote-settings needs --remote")
    for flag in ("remote", "report", "waveform"):
        if getattr(args, flag) and len(args.records) > 1:
            raise InputError(f"--{flag} goes with one record, not {len(args.records)}")
    for flag, suffixes in (("report", (".html", ".htm")), ("waveform", (".vcd",))):
        if output := getattr(args, flag):
            given = args.line, args.remote, args.settings, args.remote_settings
            refuse_overwrite(output, [*args.records, *given])
            if not output.lower().endswith(suffixes):
                raise InputError(f"--{flag} {output} must end in {suffixes[0]}")


def describe(result: "Replay") -> str:
    """The result in words: the verdict, what held a trip back, and the elements that operated."""
    if result.trip_s is None:
        lines = ["no trip", *map(one_line, result.why_no_trip)]
    else:
        lines = [f"trip {result.trip} at {result.trip_s * 1e3:.3f} ms, by {result.element}"]
    for name, each in result.elements.items():
        if each.trip_s is not None:
            lines.append(f"{name:<13} {each.trip:<3}{each.trip_s * 1e3:9.3f} ms")
    for each in result.prepared[:_MOST_PREPARED]:
        dropped = "" if each.until_s is None else f", dropped at {each.until_s * 1e3:.3f} ms"
        lines.append(f"prepare {each.pole} at {each.from_s * 1e3:.3f} ms{dropped}")
    if result.location_km is not None:
        lines.append(f"fault located at {result.location_km:.1f} km")
    if result.alarm_s is not None:
        lines.append(f"alarm at {result.alarm_s * 1e3:.3f} ms")
    if result.matched_samples is not None:
        lines.append(
            f"gateware matched golden on {result.matched_samples} of {result.samples} samples"
        )
    return "\n  ".join(lines)
