"""`dcrelay demo`: simulate a fault and replay it through golden and the gateware."""

import argparse
import json
import sys
from pathlib import Path

from .printing import one_line
from .replay import describe

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="dcrelay-demo",
        metavar="FOLDER",
        help="for the record and the report (default dcrelay-demo)",
    )
    parser.add_argument("--engine", choices=("rtl", "cocotb"), default="cocotb")


def run(args: argparse.Namespace) -> int:
    from ..common.files import atomic_write
    from ..grid.events import Fault
    from ..grid.examples import example_line
    from ..grid.simulate import simulate
    from ..records.write import write_record
    from ..studies.replay import replay
    from ..studies.report.event import event_report

    def say(text: str) -> None:
        print(text, file=sys.stderr if args.json else sys.stdout, flush=True)

    line, fault = example_line("overhead-320"), Fault("line", 130.0, "P", 100.0, 4e-3)
    title = f"{fault.ohm:g} ohm from pole P to earth, {fault.km:g} km along overhead-320"
    say(f"Simulating {title}.")
    ends = simulate(line, fault, duration_s=10e-3)
    arrival_s = fault.arrivals_s(line)[0]
    say(f"The wave reaches the relay at {arrival_s * 1e3:.3f} ms.")
    say(f"golden: {describe(replay(ends.a, line, remote=ends.b))}")
    say("Running the gateware. The first run compiles it, which takes a minute or two.")
    result = replay(ends.a, line, remote=ends.b, engine=args.engine, keep_signals=True)
    say(f"{args.engine}: {describe(result)}")

    folder = Path(args.output)
    record, report = folder / "a.cfg", folder / "report.html"
    write_record(record, ends.a.to_record("A"))
    write_record(folder / "b.cfg", ends.b.to_record("B"))
    atomic_write(report, event_report(result, line, title=title))
    say(f"Records: {one_line(str(record))} and b.cfg. Report: {one_line(str(report))}")
    if args.json:
        files = {"record": str(record), "report": str(report), "arrival_s": arrival_s}
        print(json.dumps(files | result.summary()))
    return 0
