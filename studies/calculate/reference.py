"""The simulated events that the fast elements are set between."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from ...golden.framework.block import Signals
from ...grid.events import BreakerOpening, Event, Fault, Lightning
from ...grid.line import Line
from ...grid.sections import Section
from . import tolerances
from .study import EVENT_S, LineStudy

__all__ = ["externals", "highest_ohm", "line_faults", "strokes", "views"]

ECHOES_US = (0, 25, 50, 75, 100, 140, 200, 300)
"""Strokes are tried where the echo from the end of their section comes this much later."""

_BUS_OHMS = (0.01, 25, 75, 200, 600, 3000)
_SLOWEST_FRONT_US = 8.0
_BEFORE_S, _AFTER_S = 0.2e-3, 0.9e-3
_Views = dict[tuple[Event, float | None], list[Signals]]
_views: WeakKeyDictionary[LineStudy, _Views] = WeakKeyDictionary()


def highest_ohm(line: Line, section: Section | None = None) -> float:
    """The largest fault resistance that the main elements are meant to reach, or in `section`."""
    if line.reactor_mh == 0:
        return 10.0
    return 100.0 if (section or line).kind == "cable" else 500.0


def externals(line: Line, kind: str) -> list[Event]:
    """The worst that can come from beyond the far reactor, on one pole ("P") or on both ("PN").

    A solid bus fault gives the largest wave. With resistance the converter's inductance cuts the
    wave short, which makes it smaller but steeper for its size.
    """
    events: list[Event] = [Fault("bus-b", 0, kind, ohm, EVENT_S) for ohm in _BUS_OHMS]
    events += [*on_next_lines(line, kind), BreakerOpening("line", kind, EVENT_S, far_end=True)]
    for place, far, other in _next_lines(line) if kind == "P" else ():
        km = other.nearest_overhead_km(other.length_km * (0.9 if far else 0.1))
        if km is not None:
            events.append(stroke_at(line, place, km))
    return events


def on_next_lines(line: Line, kind: str) -> list[Event]:
    """On each other line of station B: a solid fault close to it, and the breaker opening."""
    events: list[Event] = []
    for place, far, other in _next_lines(line):
        events.append(Fault(place, (0.9 if far else 0.1) * other.length_km, kind, 0.01, EVENT_S))
        events.append(BreakerOpening(place, kind, EVENT_S, far))
    return events


def _next_lines(line: Line) -> list[tuple[str, bool, Line]]:
    """The other lines of station B, and whether it is at their far end."""
    return [
        (place, route.end == "b", route.line)
        for place, route in line.routes.items()
        if place != "line" and "b" in (route.start, route.end)
    ]


def line_faults(line: Line, kind: str, ohm: float, places: Iterable[float]) -> list[Event]:
    """Faults at these fractions of the protected line."""
    return [Fault("line", place * line.length_km, kind, ohm, EVENT_S) for place in places]


def strokes(line: Line) -> list[Event]:
    """Lightning at its longest: far away, where an echo gives it a second pulse."""
    return [stroke_at(line, "line", km) for km in stroke_places_km(line)]


def stroke_places_km(line: Line) -> list[float]:
    """For each overhead section, from its far end to its near one. A cable's joint echoes too."""
    places_km = []
    for section, end_km in zip(line.sections, line.joints_km[1:], strict=True):
        if section.kind == "overhead":
            km_per_us = section.wave(1)[1] * 1e-3 / 2
            shares = [us * km_per_us / section.length_km for us in ECHOES_US]
            shares += [0.5, 0.9, 1.0] if line.is_mixed else []
            inside = {min(max(share, 1e-4), 1 - 1e-4) for share in shares}
            places_km += [end_km - share * section.length_km for share in sorted(inside)]
    return places_km


def stroke_at(line: Line, place: str, km: float) -> Lightning:
    """The largest and longest stroke that does not flash over, drawing pole P down."""
    struck = line.routes[place].line
    towers = min(
        (s for s in struck.sections if s.kind == "overhead"),
        key=lambda section: section is not struck.section_at(km),
    )
    peak_ka = -4 * tolerances.STROKE_PU * line.pole_voltage_kv
    peak_ka /= towers.wave(0)[0] + towers.wave(1)[0]
    return Lightning(place, km, "P", peak_ka, EVENT_S, _SLOWEST_FRONT_US, tolerances.STROKE_TAIL_US)


def views(study: LineStudy, events: Iterable[Event], load_ka: float | None = None) -> list[Signals]:
    """The front end's signals for each event at two sampling phases, from just before its wave."""
    known, result = _views.setdefault(study, {}), []
    for event in events:
        if (event, load_ka) not in known:
            terminal = study.terminal(event, _AFTER_S, load_ka)
            from_s = event.arrivals_s(study.line)[0] - _BEFORE_S
            terminal = terminal.rows(int(terminal.time_s.searchsorted(from_s)), len(terminal))
            known[event, load_ka] = [study.signals(terminal, phase=x) for x in (0.0, 0.5)]
        result += known[event, load_ka]
    return result
