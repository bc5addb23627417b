"""Show what a record holds: its samples, channels, units and ranges."""

import argparse
import json
from typing import Any

from .printing import one_line, warn
from .record_options import add_read_options, mapping_from, read_options_from

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records", nargs="+", metavar="RECORD", help="COMTRADE, PSCAD, MATLAB, .npz, .lvm or CSV"
    )
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..records.read import read_record
    from ..records.summary import summarise

    for path in args.records:
        summary = summarise(read_record(path, read_options_from(args)), mapping_from(args))
        print(json.dumps(summary) if args.json else _as_text(summary))
        for warning in summary["warnings"]:
            warn(warning)
    return 0


def _as_text(summary: dict[str, Any]) -> str:
    about = [summary["format"], summary["station"], summary["date"]]
    steps = "" if summary["even_steps"] else " (median; the steps vary)"
    lines = [
        f"{summary['record']}: {', '.join(filter(None, about))}",
        f"{summary['samples']:,} samples from {_number(summary['start_s'])} s to "
        f"{_number(summary['end_s'])} s at {_number(summary['rate_hz'])} samples/s{steps}",
    ]
    rows = [("#", "name", "unit", "min", "max", "")]
    for position, channel in enumerate(summary["analog"], 1):
        remarks = [
            channel["role"] and f"read as {channel['role']}",
            channel["to_primary"] != 1 and f"secondary, ratio {_number(channel['to_primary'])}",
            channel["skew_s"] and f"skew {_number(channel['skew_s'] * 1e6)} µs",
            channel["missing"] and f"{channel['missing']:,} missing",
        ]
        extremes = _number(channel["min"]), _number(channel["max"])
        remark = "; ".join(filter(None, remarks))
        rows.append((str(position), channel["name"], channel["unit"], *extremes, remark))
    if summary["analog"]:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = zip(row, "><<>><", widths, strict=True)
            lines.append("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())
    if summary["status"]:
        changing = ", ".join(each["name"] for each in summary["status"] if each["changes"])
        lines.append(f"{len(summary['status'])} status channels; changing: {changing or 'none'}")
    return "\n".join(map(one_line, lines))


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.7g}"
