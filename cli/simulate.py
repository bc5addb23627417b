"""Simulate faults and other events on a line, and write the records of both ends."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .printing import warn
from .record_options import any_rate_hz

if TYPE_CHECKING:
    from ..grid.events import Event
    from ..grid.line import Line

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

    what = parser.add_argument_group("events (default: --fault P)")
    what.add_argument("--fault", type=str.upper, choices=("P", "N", "PN", "PNG"))
    what.add_argument("--lightning", type=str.upper, choices=("P", "N", "PN"), help="pole struck")
    what.add_argument("--ramp-to-ka", type=float, metavar="KA", help="ramp or reverse the load")
    what.add_argument("--ripple-percent", type=float, metavar="PEAK", help="converter A's ripple")
    what.add_argument(
        "--open", metavar="PLACE", help="open the breaker at km 0 of a line, such as behind-a"
    )

    how = parser.add_argument_group("details")
    how.add_argument(
        "--place",
        help="of the fault or stroke: line (default), behind-a, behind-b, opposite, bus-a to bus-d",
    )
    how.add_argument("--km", type=float, help="along that line (default: the middle)")
    how.add_argument("--ohm", type=float, help="fault resistance (default: 0.01)")
    how.add_argument("--clears-ms", type=float, metavar="MS", help="the fault lasts only this long")
    how.add_argument("--peak-ka", type=float, metavar="KA", help="of the stroke (default: -3)")
    how.add_argument("--shape", metavar="US/US", help="of the stroke (default: 1.2/50)")
    how.add_argument("--ramp-ms", type=float, metavar="MS", help="(default: 100)")
    how.add_argument("--ripple-hz", type=any_rate_hz, metavar="HZ", help="(default: 300)")

    when = parser.add_argument_group("run")
    when.add_argument("--load-ka", type=float, metavar="KA", help="A to B (default: half rated)")
    when.add_argument("--at-ms", type=float, default=4.0, metavar="MS", help="(default: 4)")
    when.add_argument(
        "--duration-ms", type=float, metavar="MS", help="(default: until 9 ms after the events)"
    )
    when.add_argument("--step-us", type=float, default=2.0, metavar="US", help="(default: 2)")


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace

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
    line = find_line(args.line or args.line_flag)
    time_s = check_range("--at-ms", args.at_ms, 0, 1e6) * 1e-3
    step_s = check_range("--step-us", args.step_us, 0.1, 100) / 1e6
    events = _events(args, line, time_s)
    if args.duration_ms is None:
        lasting_s = max(getattr(event, "duration_s", None) or 0.0 for event in events)
        duration_s = time_s + lasting_s + _AFTER_S
    else:
        duration_s = check_range("--duration-ms", args.duration_ms, 0, 1e7) * 1e-3
    if duration_s < time_s + 2 * step_s:
        raise InputError(f"the record would end before the event at {args.at_ms:g} ms; see --at-ms")

    from ..grid.simulate import simulate

    result = simulate(line, events, duration_s=duration_s, step_s=step_s, load_ka=args.load_ka)
    files = {end: args.out.with_stem(f"{args.out.stem}-{end}") for end in "ab"}
    for end, terminal in (("a", result.a), ("b", result.b)):
        write_record(files[end], replace(terminal.to_record(end.upper()), trigger_s=time_s))

    arrival_a_s, arrival_b_s = map(min, zip(*(e.arrivals_s(line) for e in events), strict=True))
    trip = events[0].trip  # Only a fault calls for a trip, and it comes first.
    for doubt in line_doubts(line):
        warn(doubt)
    if args.json:
        summary = {"a": str(files["a"]), "b": str(files["b"]), "samples": len(result.a)}
        times = {"event_s": time_s, "arrival_a_s": arrival_a_s, "arrival_b_s": arrival_b_s}
        print(json.dumps({**summary, **times, "trip": trip}))
    else:
        print(f"wrote {files['a']} and {files['b']}: {len(result.a):,} samples each")
        print(f"first wave at A {arrival_a_s * 1e3:.3f} ms, at B {arrival_b_s * 1e3:.3f} ms")
        print("the relays must " + ("not trip" if trip == "none" else f"trip {trip}"))
    return 0


def _events(args: argparse.Namespace, line: "Line", time_s: float) -> "list[Event]":
    from ..grid.events import BUSES, BreakerOpening, Fault, Lightning, PowerRamp, Ripple

    ramp, ripple = args.ramp_to_ka is not None, args.ripple_percent is not None
    kind = args.fault or (None if args.lightning or ramp or ripple or args.open else "P")
    for flags, event, present in (
        (("place", "km"), "--fault or --lightning", kind or args.lightning),
        (("ohm", "clears_ms"), "--fault", kind),
        (("peak_ka", "shape"), "--lightning", args.lightning),
        (("ramp_ms",), "--ramp-to-ka", ramp),
        (("ripple_hz",), "--ripple-percent", ripple),
    ):
        for flag in flags:
            if getattr(args, flag) is not None and not present:
                raise InputError(f"--{flag.replace('_', '-')} needs {event}")
    if args.place in BUSES and args.km is not None:
        raise InputError(f"--km means nothing on {args.place}; leave it out, or change --place")

    place, km = args.place or "line", line.length_km / 2 if args.km is None else args.km
    events: list[Event] = []
    if kind:
        details = _given(ohm=args.ohm, duration_s=_seconds(args.clears_ms))
        events.append(Fault(place, km, kind, time_s=time_s, **details))
    if args.lightning:
        details = _given(peak_ka=args.peak_ka, **_shape(args.shape))
        events.append(Lightning(place, km, args.lightning, time_s=time_s, **details))
    if ramp:
        details = _given(duration_s=_seconds(args.ramp_ms))
        events.append(PowerRamp(args.ramp_to_ka, time_s, **details))
    if ripple:
        details = _given(frequency_hz=args.ripple_hz)
        events.append(Ripple("bus-a", args.ripple_percent, time_s=time_s, mode=1, **details))
    if args.open:
        events.append(BreakerOpening(args.open, time_s=time_s))
    return events


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _seconds(milliseconds: float | None) -> float | None:
    return None if milliseconds is None else milliseconds * 1e-3


def _shape(text: str | None) -> dict[str, float]:
    if text is None:
        return {}
    try:
        front_us, tail_us = map(float, text.split("/"))
    except ValueError:
        raise InputError(f"--shape {text!r} must be two times in µs, such as 8/20") from None
    return {"front_us": front_us, "tail_us": tail_us}
