"""The simulated events that the fast elements are set between."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from ...golden.framework.block import Signals
from ...grid.events import BreakerOpening, Event, Fault, Lightning
from ...grid.line import Line
from .study import EVENT_S, LineStudy

__all__ = ["externals", "highest_ohm", "line_faults", "strokes", "views"]

_AFTER_S = 0.7e-3
_views: WeakKeyDictionary[LineStudy, dict[Event, list[Signals]]] = WeakKeyDictionary()


def highest_ohm(line: Line) -> float:
    """The largest fault resistance that the main elements are meant to reach."""
    if line.reactor_mh == 0:
        return 10.0
    return 100.0 if line.kind == "cable" else 500.0


def externals(line: Line, kind: str) -> list[Event]:
    """The worst that can come from beyond the far reactor, on one pole ("P") or on both ("PN").

    A solid bus fault gives the largest wave. With resistance the converter's inductance cuts the
    wave short, which makes it smaller but steeper for its size.
    """
    ohms = (0.01, 20, 60, 150, 400, 1000, 3000)
    events: list[Event] = [Fault("bus-b", 0, kind, ohm, EVENT_S) for ohm in ohms]
    events += on_next_lines(line, kind)
    for place, far, other in _next_lines(line) if kind == "P" else ():
        km = other.nearest_overhead_km(other.length_km - 5.0 if far else 5.0)
        if km is not None:
            events.append(Lightning(place, km, "P", _stroke_ka(other), EVENT_S))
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
    """Lightning at its longest: far away, where the far reactor's echo gives it a second pulse."""
    if line.kind != "overhead":
        return []
    echoes_km = (min(0.9 * line.length_km, us * 0.15) for us in (20, 45, 100, 250))
    return [
        Lightning("line", line.length_km - km, "P", _stroke_ka(line), EVENT_S, front_us, tail_us)
        for km in echoes_km
        for front_us, tail_us in ((2.6, 50.0), (8.0, 20.0))
    ]


def _stroke_ka(line: Line) -> float:
    """A stroke whose wave is twice the pole voltage, about the most that insulation withstands."""
    return -8 * line.pole_voltage_kv / (line.z0_ohm + line.z1_ohm)


def views(study: LineStudy, events: Iterable[Event]) -> list[Signals]:
    """The front end's signals for each event at two sampling phases, from just before its wave."""
    known, result = _views.setdefault(study, {}), []
    for event in events:
        if event not in known:
            terminal = study.terminal(event, _AFTER_S)
            from_s = event.arrivals_s(study.line)[0] - 0.2e-3
            whole = (study.signals(terminal, phase=phase) for phase in (0.0, 0.5))
            known[event] = [
                {name: values[each["time_s"] >= from_s] for name, values in each.items()}
                for each in whole
            ]
        result += known[event]
    return result
