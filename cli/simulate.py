"""Simulate faults and other events on a line, and write the records of both ends."""

import argparse
import json
from pathlib import Path

from ..common.errors import InputError
from .printing import warn
from .simulate_events import add_event_options, events_from

__all__ = ["add_arguments", "run"]

_AFTER_S = 9e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", nargs="?", metavar="LINE", help="a line file or an example's name")
    parser.add_argument("--line", dest="line_flag", metavar="LINE", help="the same, as a flag")
    parser.add_argument("--examples", action="store_true", help="list the example lines and stop")
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("fault.cfg"),
        metavar="FILE",
        help="NAME.cfg or NAME.csv, written as NAME-a and NAME-b (default: fault.cfg)",
    )

    parser.add_argument(
        "--protect", metavar="PLACE", help="take this line of the grid as the protected one"
    )
    parser.add_argument(
        "--probe",
        action="append",
        metavar="PLACE",
        help="also record this line, or all, as NAME-PLACE-a and -b",
    )
    add_event_options(parser)

    when = parser.add_argument_group("run")
    when.add_argument("--load-ka", type=float, metavar="KA", help="A to B (default: half rated)")
    when.add_argument("--voltage-pu", type=float, default=1.0, metavar="PU", help="(default: 1)")
    when.add_argument("--dead-pole", type=str.upper, choices=("P", "N"), help="out of service")
    when.add_argument("--at-ms", type=float, default=4.0, metavar="MS", help="(default: 4)")
    when.add_argument(
        "--duration-ms", type=float, metavar="MS", help="(default: until 9 ms after the events)"
    )
    when.add_argument("--step-us", type=float, default=2.0, metavar="US", help="(default: 2)")


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from ..grid.events import must_trip
    from ..grid.examples import example_names, example_path, find_line
    from ..grid.quantities import check_range
    from ..records.write import write_record
    from ..studies.unit_doubts import line_doubts

    if args.examples:
        paths = {name: str(example_path(name)) for name in example_names()}
        print(json.dumps(paths) if args.json else "\n".join(f"{n:22}{p}" for n, p in paths.items()))
        return 0
    if (args.line is None) == (args.line_flag is None):
        raise InputError("give one line file, or an example's name (--examples lists them)")
    if args.out.suffix.lower() not in (".cfg", ".csv"):
        raise InputError(f"--out {args.out} must end in .cfg (COMTRADE) or .csv")
    line = find_line(args.line or args.line_flag).protecting(args.protect or "line")
    time_s = check_range("--at-ms", args.at_ms, 0, 1e6) * 1e-3
    step_s = check_range("--step-us", args.step_us, 0.1, 100) / 1e6
    events = events_from(args, line, time_s)
    time_s, last_s = min(event.time_s for event in events), max(event.time_s for event in events)
    if args.duration_ms is None:
        over_s = max(e.time_s + (getattr(e, "duration_s", None) or 0.0) for e in events)
        duration_s = over_s + _AFTER_S
    else:
        duration_s = check_range("--duration-ms", args.duration_ms, 0, 1e7) * 1e-3
    if duration_s < last_s + 2 * step_s:
        raise InputError(
            f"the record would end before the event at {last_s * 1e3:g} ms; see --at-ms"
        )
    probes = args.probe or ()
    probes = [place for place in (line.routes if "all" in probes else probes) if place != "line"]

    from ..grid.simulate import simulate

    result = simulate(
        line,
        events,
        duration_s=duration_s,
        step_s=step_s,
        load_ka=args.load_ka,
        voltage_pu=args.voltage_pu,
        dead_pole=args.dead_pole,
        probes=probes,
    )
    written = {}
    for place, ends in {"line": result, **result.lines}.items():
        stem = args.out.stem if place == "line" else f"{args.out.stem}-{place}"
        written[place] = {end: str(args.out.with_stem(f"{stem}-{end}")) for end in "ab"}
        for end, station in zip("ab", line.routes[place][:2], strict=True):
            record = getattr(ends, end).to_record(station.upper())
            write_record(Path(written[place][end]), replace(record, trigger_s=time_s))
    files = written.pop("line")

    arrival_a_s, arrival_b_s = map(min, zip(*(e.arrivals_s(line) for e in events), strict=True))
    trip = must_trip(events)
    for doubt in line_doubts(line):
        warn(doubt)
    if args.json:
        summary = {**files, "lines": written, "samples": len(result.a)}
        times = {"event_s": time_s, "arrival_a_s": arrival_a_s, "arrival_b_s": arrival_b_s}
        print(json.dumps({**summary, **times, "trip": trip}))
    else:
        for pair in (files, *written.values()):
            print(f"wrote {pair['a']} and {pair['b']}: {len(result.a):,} samples each")
        print(f"first wave at A {arrival_a_s * 1e3:.3f} ms, at B {arrival_b_s * 1e3:.3f} ms")
        print("the relays must " + ("not trip" if trip == "none" else f"trip {trip}"))
    return 0
