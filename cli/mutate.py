"""Put single faults into the gateware, and count those that the tests catch."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import CheckError
from .options import names

if TYPE_CHECKING:
    from ..cosim.mutation import MutationReport

__all__ = ["add_arguments", "run"]

_TESTS = (
    *("tests/hdl", "tests/formal", "tests/cosim/test_properties.py"),
    *(f"tests/boards/test_{name}.py" for name in ("adc", "export", "host")),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=int, default=120, help="faults to judge (default 120)")
    parser.add_argument("--seed", type=int, default=0, help="picks the faults (default 0)")
    parser.add_argument(
        "--blocks",
        type=names,
        default=(),
        metavar="A,B",
        help="only these gateware modules or rooms",
    )
    parser.add_argument(
        "--tests",
        type=Path,
        nargs="+",
        default=[Path(path) for path in _TESTS],
        metavar="PATH",
        help=f"test files or folders (default {' '.join(_TESTS)})",
    )
    parser.add_argument(
        "--files", type=int, default=3, help="test files that a fault faces, at most (default 3)"
    )
    parser.add_argument(
        "--state",
        type=Path,
        metavar="FILE",
        help="where findings are kept, so that a run resumes (default: in the cache)",
    )
    parser.add_argument(
        "--least",
        type=float,
        default=95.0,
        metavar="PERCENT",
        help="exit with 1 if fewer are caught (default 95)",
    )


def run(args: argparse.Namespace) -> int:
    from ..common.files import cache_dir
    from ..cosim.mutation import run_mutation

    blocks = [name.replace("-", "_") for name in args.blocks]
    state = args.state or cache_dir("mutation") / "state.json"
    report = run_mutation(
        args.tests, state, count=args.count, seed=args.seed, blocks=blocks, files=args.files
    )
    if args.json:
        print(json.dumps({"caught_percent": report.caught_percent, **asdict(report)}))
    else:
        _print(report)
    if not report.caught_percent >= args.least:
        raise CheckError(f"the tests caught {report.caught_percent:.1f} %, under {args.least:g} %")
    return 0


def _print(report: MutationReport) -> None:
    from ..cosim.mutants import KINDS

    caught, survived = report.with_outcome("caught"), report.with_outcome("survived")
    print(f"{'fault':<12}{'caught':>8}{'survived':>10}")
    for kind in KINDS:
        counts = [sum(each.mutant.kind == kind for each in group) for group in (caught, survived)]
        print(f"{kind:<12}{counts[0]:>8}{counts[1]:>10}")
    print(
        f"\nCaught {len(caught)} of {len(caught) + len(survived)} ({report.caught_percent:.1f} %), "
        f"drawn from {report.possible}; {len(report.with_outcome('invalid'))} more could not be "
        f"built. The faults took {sum(each.cpu_s for each in report.verdicts):.0f} s of CPU."
    )
    for mutant in (each.mutant for each in survived):
        print(f"\nSurvived: {mutant.module}, line {mutant.line} ({mutant.kind})")
        print(f"  - {mutant.before}\n  + {mutant.after}")
    if report.unreached:
        print(f"\nNo test ran {len(report.unreached)} lines that could hold a fault; see --json.")
