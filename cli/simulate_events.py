"""The options that say what happens in a simulation."""

import argparse
from dataclasses import MISSING, fields, replace
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from ..common.tables import check_keys
from .record_options import any_rate_hz

if TYPE_CHECKING:
    from ..grid.events import Event, Fault
    from ..grid.line import Line

_KINDS = {
    "fault": "Fault",
    "lightning": "Lightning",
    "ramp": "PowerRamp",
    "ripple": "Ripple",
    "open": "BreakerOpening",
    "close": "BreakerClosing",
    "energise": "Energising",
    "block": "ConverterBlocking",
    "failure": "InstrumentFailure",
}


def add_event_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each usual event, their details, and --event for any other."""
    what = parser.add_argument_group("events (default: --fault P)")
    what.add_argument("--fault", type=str.upper, choices=("P", "N", "PN", "PNG", "PM", "NM"))
    what.add_argument("--lightning", type=str.upper, choices=("P", "N", "PN"), help="pole struck")
    what.add_argument("--ramp-to-ka", type=float, metavar="KA", help="ramp or reverse the load")
    what.add_argument("--ripple-percent", type=float, metavar="PEAK", help="converter A's ripple")
    what.add_argument(
        "--open", metavar="PLACE", help="open the breaker at km 0 of a line, such as behind-a"
    )
    what.add_argument("--energise", metavar="PLACE", help="close onto this line, dead until then")
    what.add_argument("--block", metavar="BUS", help="block a converter, such as bus-a")
    what.add_argument(
        "--failure",
        metavar="KIND",
        help="of instruments at A: dead, fade, ratio, stuck, burst, earth-step",
    )
    what.add_argument(
        "--event",
        action="append",
        default=[],
        metavar='"KIND KEY=VALUE..."',
        help="any event, as often as needed, such as 'fault km=50 kind=N at_ms=8'; "
        f"of {', '.join(_KINDS)}",
    )

    how = parser.add_argument_group("details")
    how.add_argument(
        "--place",
        help="of the fault or stroke: line (default), another such as behind-a, or bus-a...",
    )
    how.add_argument("--km", type=float, help="along that line (default: the middle)")
    how.add_argument("--ohm", type=float, help="fault resistance (default: 0.01)")
    how.add_argument("--clears-ms", type=float, metavar="MS", help="the fault lasts only this long")
    how.add_argument("--rise-us", type=float, metavar="US", help="its time constant in taking hold")
    how.add_argument("--spreads-ms", type=float, metavar="MS", help="until it takes the other pole")
    how.add_argument("--breakers-ms", type=float, metavar="MS", help="until its breakers open")
    how.add_argument("--channels", type=str.upper, metavar="A,B", help="that fail (default: UP)")
    how.add_argument("--peak-ka", type=float, metavar="KA", help="of the stroke (default: -3)")
    how.add_argument("--shape", metavar="US/US", help="of the stroke (default: 1.2/50)")
    how.add_argument("--ramp-ms", type=float, metavar="MS", help="(default: 100)")
    how.add_argument("--ripple-hz", type=any_rate_hz, metavar="HZ", help="(default: 300)")


def events_from(args: argparse.Namespace, line: "Line", time_s: float) -> "list[Event]":
    """The events that the options ask for. Those without a time of their own start at `time_s`."""
    from ..grid import events as grid

    ramp, ripple = args.ramp_to_ka is not None, args.ripple_percent is not None
    others = args.lightning, ramp, ripple, args.open, args.energise, args.block, args.failure
    kind = args.fault or (None if any(others) or args.event else "P")
    for flags, event, present in (
        (("place", "km"), "--fault or --lightning", kind or args.lightning),
        (("ohm", "clears_ms", "rise_us", "breakers_ms"), "--fault", kind),
        (("spreads_ms",), "--fault P or N", kind in ("P", "N")),
        (("peak_ka", "shape"), "--lightning", args.lightning),
        (("ramp_ms",), "--ramp-to-ka", ramp),
        (("ripple_hz",), "--ripple-percent", ripple),
        (("channels",), "--failure", args.failure),
    ):
        for flag in flags:
            if getattr(args, flag) is not None and not present:
                raise InputError(f"--{flag.replace('_', '-')} needs {event}")
    place = args.place or "line"
    if place.startswith("bus-") and args.km is not None:
        raise InputError(f"--km means nothing on {place}; leave it out, or change --place")

    km = _middle_km(line, place) if args.km is None else args.km
    events: list[Event] = []
    if kind:
        rise_s = args.rise_us and args.rise_us * 1e-6
        details = _given(ohm=args.ohm, duration_s=_seconds(args.clears_ms), rise_s=rise_s)
        events += _with_sequel(args, line, grid.Fault(place, km, kind, time_s=time_s, **details))
    if args.lightning:
        details = _given(peak_ka=args.peak_ka, **_shape(args.shape))
        events.append(grid.Lightning(place, km, args.lightning, time_s=time_s, **details))
    if ramp:
        details = _given(duration_s=_seconds(args.ramp_ms))
        events.append(grid.PowerRamp(args.ramp_to_ka, time_s, **details))
    if ripple:
        details = _given(frequency_hz=args.ripple_hz)
        events.append(grid.Ripple("bus-a", args.ripple_percent, time_s=time_s, mode=1, **details))
    if args.open:
        events.append(grid.BreakerOpening(args.open, time_s=time_s))
    if args.energise:
        events.append(grid.Energising(args.energise, time_s=time_s))
    if args.block:
        events.append(grid.ConverterBlocking(args.block, time_s=time_s))
    if args.failure:
        channels = tuple((args.channels or "UP").split(","))
        events.append(grid.InstrumentFailure(args.failure, channels, time_s))
    for text in args.event:
        try:
            events.append(_written_event(text, line, time_s))
        except InputError as error:
            raise InputError(f"--event {text!r}: {error}") from None
    return events


def _with_sequel(args: argparse.Namespace, line: "Line", fault: "Fault") -> "list[Event]":
    """A fault, its spreading to the other pole, and the opening of its breakers."""
    from ..grid.events import clearing
    from ..grid.quantities import check_range

    events: list[Event] = [fault]
    if args.spreads_ms is not None:
        spread_s = fault.time_s + check_range("--spreads-ms", args.spreads_ms, 0, 1e6) * 1e-3
        events.append(replace(fault, kind="PN".replace(fault.kind, ""), time_s=spread_s))
        fault = replace(fault, kind="PNG")
    if args.breakers_ms is not None:
        after_s = check_range("--breakers-ms", args.breakers_ms, 0, 1e6) * 1e-3
        events += clearing(fault, line, after_s)
    return events


def _written_event(text: str, line: "Line", time_s: float) -> "Event":
    """An event from its kind and its class's fields. Times are in ms, and `time_s` is `at_ms`."""
    from ..grid import events as grid

    kind, *words = text.split() or [""]
    check_keys([kind], _KINDS, "first word", "event")
    cls = getattr(grid, _KINDS[kind])
    keys = {_key(item.name): item for item in fields(cls)}
    values: dict[str, Any] = {"time_s": time_s}
    for key, _, word in (each.partition("=") for each in words):
        check_keys([key], keys, kind)
        values[keys[key].name] = _value(key, word, keys[key].default)
    if "km" in keys:
        values.setdefault("km", _middle_km(line, values.get("place", "line")))
    for key, item in keys.items():
        if item.default is MISSING and item.name not in values:
            raise InputError(f"{kind} needs {key}")
    return cls(**values)


def _key(name: str) -> str:
    if name.endswith("_s"):
        return "at_ms" if name == "time_s" else name.removesuffix("_s") + "_ms"
    return name


def _value(key: str, word: str, default: object) -> Any:
    """`word` as a value of the same type as the field's default."""
    if isinstance(default, str):
        return word
    if isinstance(default, tuple):
        return tuple(word.split(","))
    if isinstance(default, bool):
        check_keys([word], ("true", "false"), key, "value")
        return word == "true"
    whole = isinstance(default, int)
    try:
        number = int(word) if whole else float(word)
    except ValueError:
        raise InputError(
            f"{key} must be a {'whole ' if whole else ''}number, not {word!r}"
        ) from None
    if number < 0 and (whole or key.endswith("_ms")):
        raise InputError(f"{key} must not be negative")
    return number * 1e-3 if key.endswith("_ms") else number


def _middle_km(line: "Line", place: str) -> float:
    return line.routes[place].line.length_km / 2 if place in line.routes else 0.0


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
