"""`dcrelay dsp`: one block of the library, on the user's data or for the user's design."""

import argparse
import csv
import io
import json
import os
import sys
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from ..common.files import atomic_path, refuse_overwrite
from ..common.tables import check_keys
from .printing import one_line, warn

if TYPE_CHECKING:
    from ..golden.dsp.parameters import Columns
    from ..hdl.dsp.library import Design


def _pair(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not key.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not like KEY=VALUE")
    return key.strip().lower().replace("-", "_"), value.strip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from ..hdl.dsp.library import DESIGNS

    parser.epilog = "With BLOCK alone, it lists that block's columns and parameters."
    add = parser.add_argument
    add("block", metavar="BLOCK", help=", ".join(DESIGNS))
    add("data", nargs="?", metavar="DATA.csv", help="named columns in per unit, -1 to 1")
    add("--width", metavar="N", help="bits of each input (default 16)")
    pairs: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
    add("--set", **pairs, metavar="KEY=VALUE", help="a parameter, such as span=4 or folded=true")
    add("--engine", metavar="NAME", help="ideal, golden (default), rtl or cocotb")
    add("-o", "--output", "--out", metavar="OUT.csv", help="the results, or a sweep's table")
    add("--sweep", **pairs, metavar="KEY=A,B", help="error against ideal, as in width=10,12,16")
    add("--plot", "--report", metavar="FILE.html", help="the sweep's plot (default: beside -o)")
    add("--verilog", metavar="FILE.v", help="write the block as Verilog")
    add("--name", help="name of the Verilog module (default dcrelay_BLOCK)")
    add("--measure", metavar="FAMILY", help="place and route for ecp5 or ice40")
    add("--seed", type=int, default=1, help="of the placement (default 1)")


def run(args: argparse.Namespace) -> int:
    from ..boards.dsp import verilog
    from ..records.table import read_per_unit

    design = _design(args)
    if args.sweep and not args.plot:
        args.plot = _default_plot(args.output, design)
    _check_flags(args)
    values = read_per_unit(args.data, list(design.inputs), warn) if args.data else None
    result = _Result(design)
    if args.verilog:
        result.files[args.verilog] = verilog(design, args.name)
    if args.sweep:
        _sweep(args, design, values, result)
    elif values:
        _run(args, design, values, result)
    if args.measure and not args.sweep:
        _measure(args, design, result)
    if not (values or args.sweep or args.verilog or args.measure):
        result.lines += _description(design)
    result.deliver(args.json)
    return 0


class _Result:
    """What the command made. Nothing is written or printed until all of it is there."""

    def __init__(self, design: "Design") -> None:
        block = design.component()
        self.summary: dict[str, Any] = {
            "block": design.name,
            "parameters": {each.name: getattr(design, each.name) for each in fields(design)},
            "inputs": design.inputs,
            "outputs": design.outputs,
            "clocks_per_sample": block.clocks_per_sample,
            "latency_clocks": block.latency,
        }
        pace = "clock" if block.clocks_per_sample == 1 else f"{block.clocks_per_sample} clocks"
        self.lines = [
            f"{design.name}, {design.width} bits: a sample every {pace}, "
            f"latency {block.latency} clocks"
        ]
        self.files: dict[str, str] = {}
        self.printed_csv = ""

    def deliver(self, as_json: bool) -> None:
        with ExitStack() as stack:
            for path, text in self.files.items():
                stack.enter_context(atomic_path(path)).write_bytes(text.encode(errors="replace"))
        if as_json:
            print(json.dumps(self.summary | {"files": list(self.files)}, default=str))
            return
        sys.stdout.write(self.printed_csv)
        lines = [*self.lines, *(f"wrote {one_line(path)}" for path in self.files)]
        print(*lines, sep="\n", file=sys.stderr if self.printed_csv else sys.stdout)


def _design(args: argparse.Namespace) -> "Design":
    from ..hdl.dsp.library import DESIGNS

    name = args.block.lower().replace("_", "-")
    check_keys([name], DESIGNS, "dsp", "block")
    given = [*args.set, *([] if args.width is None else [("width", args.width)])]
    check_keys(dict(given), [each.name for each in fields(DESIGNS[name])], name, "parameter")
    for pairs in (given, args.sweep):
        for key, value in pairs:
            if dict(pairs)[key] != value:
                raise InputError(f"{key} is given twice, as {value} and as {dict(pairs)[key]}")
    chosen: dict[str, Any] = dict(given)
    return DESIGNS[name](**chosen)


def _default_plot(output: str | None, design: "Design") -> str:
    if output and Path(output).name:
        return str(Path(output).with_suffix(".html"))
    return f"{design.name}-sweep.html"


def _check_flags(args: argparse.Namespace) -> None:
    for flag, given, needed, what in (
        ("-o", args.output, args.data or args.sweep, "DATA.csv or --sweep"),
        ("--engine", args.engine, args.data or args.sweep, "DATA.csv or --sweep"),
        ("--plot", args.plot, args.sweep, "--sweep"),
        ("--name", args.name, args.verilog, "--verilog"),
    ):
        if given and not needed:
            raise InputError(f"{flag} needs {what}")
    paths = [path for path in (args.output, args.plot, args.verilog) if path]
    for path in paths:
        refuse_overwrite(path, [args.data])
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError("-o, --plot and --verilog must name different files")


def _run(args: argparse.Namespace, design: "Design", values: "Columns", result: _Result) -> None:
    from ..records.table import to_csv
    from ..studies.dsp import run as run_design

    engine = args.engine or "golden"
    columns = run_design(design, values, engine)
    rows = len(next(iter(columns.values())))
    result.summary |= {"engine": engine, "rows": rows}
    checked = ", equal to golden in every bit" if engine in ("rtl", "cocotb") else ""
    result.lines.append(f"{rows} rows from {engine}{checked}")
    if args.output:
        result.files[args.output] = to_csv(columns)
    elif args.json:
        result.summary["columns"] = {name: (each + 0).tolist() for name, each in columns.items()}
    else:
        result.printed_csv = to_csv(columns)


def _sweep(
    args: argparse.Namespace, design: "Design", values: "Columns | None", result: _Result
) -> None:
    from ..boards.dsp import measure
    from ..studies.dsp import sample_data, sweep
    from ..studies.report.dsp import sweep_cells, sweep_page, sweep_rows

    axes = {key: [each.strip() for each in text.split(",")] for key, text in args.sweep}
    engine = args.engine or "golden"
    points = sweep(design, values or sample_data(design), axes, engine)
    measured = [measure(each.design, args.measure, args.seed) for each in points if args.measure]
    rows = sweep_rows(points, measured)
    result.summary["engine"] = engine
    result.summary["sweep"] = [
        row | {"max_error_by_output": point.max_error, "rms_error_by_output": point.rms_error}
        for row, point in zip(rows, points, strict=True)
    ]
    source = f"{engine} against ideal, in per unit, on {args.data or 'built-in tones and a step'}"
    cells = sweep_cells(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    result.lines = [f"{design.name}: {one_line(source)}"]
    result.lines += ["  ".join(map(str.rjust, row, widths)) for row in cells]
    result.files[args.plot] = sweep_page(points, rows, source)
    if args.output:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([rows[0], *(r.values() for r in rows)])
        result.files[args.output] = text.getvalue()


def _measure(args: argparse.Namespace, design: "Design", result: _Result) -> None:
    from ..boards.dsp import measure

    found = measure(design, args.measure, args.seed)
    used, path = found.used, found.slowest
    result.summary |= asdict(found)
    result.lines += [
        f"{found.device}, seed {found.seed}: {found.fmax_hz / 1e6:.1f} MHz, "
        f"{found.samples_per_s / 1e6:.1f} MS/s",
        f"LUTs {used.lut}, flip-flops {used.ff}, multipliers {used.dsp}, block RAMs {used.ram}",
        f"slowest path: {path.delay_ns:.2f} ns from {path.start} to {path.end}",
    ]


def _description(design: "Design") -> list[str]:
    lines = []
    for side, formats in (("in", design.inputs), ("out", design.outputs)):
        for name, each in formats.items():
            kind = f"Q{each.integer_bits}.{each.fraction_bits}" if each else "flag"
            lines.append(f"  {side:<4}{name:<24}{kind}")
    lines.append("parameters, for --set:")
    for each in fields(design):
        value = getattr(design, each.name)
        setting = each.name if value is None else f"{each.name}={value}".lower()
        lines.append(f"  {setting:<27} {each.metadata.get('doc', '')}")
    return lines
