"""`dcrelay reproduce`: run a paper's own cases, and set our results beside its printed ones."""

import argparse
import json

from ..common.errors import InputError
from ..golden.protection.papers import PAPERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", type=str.lower, choices=tuple(PAPERS), help="its first author")
    parser.add_argument("--report", metavar="FILE.html", help="write a report with its figures")


def run(args: argparse.Namespace) -> int:
    from ..common.files import atomic_write
    from ..studies.report.reproduction import reproduction_report, reproduction_text
    from ..studies.reproduce.catalogue import reproduce

    if args.report is not None and not args.report.lower().endswith((".html", ".htm")):
        raise InputError(f"--report {args.report} must end in .html")
    result = reproduce(args.paper)
    if args.report:
        atomic_write(args.report, reproduction_report(result))
    print(json.dumps(result.summary()) if args.json else reproduction_text(result))
    return 0
