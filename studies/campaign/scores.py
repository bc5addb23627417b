"""Whether each trip was right, and the counts and times that a campaign reports."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal, NamedTuple

from ...golden.protection.elements import ELEMENTS
from ...grid.events import Fault
from .cases import Case

__all__ = ["ALONE", "LINKED", "Score", "Spread", "Trip", "View", "failures", "score"]

ALONE = "relay"
"""The whole relay with no pilot link."""
LINKED = "relay+link"
"""The whole relay with its pilot link."""

# With no reactor, one end alone cannot tell the far end of the line from the bus beyond it.
REACH_PERCENT = 90.0

Outcome = Literal["right", "missed", "false", "wrong-pole"]


class Trip(NamedTuple):
    """The poles tripped by the end of a record, when the first was, and by which element."""

    poles: str
    time_s: float | None
    element: str | None = None


@dataclass(frozen=True)
class View:
    """One case at one end. `trips` has the whole relay and each element that is not off."""

    case: Case
    end: str
    trips: Mapping[str, Trip]
    location_km: float | None = None
    warnings: Sequence[str] = ()

    @property
    def arrival_s(self) -> float:
        """When the first wave reached this end."""
        return self.case.arrivals_s[self.end == "b"]

    @property
    def fault(self) -> Fault | None:
        """The fault, if it is on the protected line."""
        event = self.case.events[0]
        return event if isinstance(event, Fault) and event.place == "line" else None

    @property
    def percent(self) -> float | None:
        """How far along the protected line the fault lies, from this end."""
        if self.fault is None:
            return None
        from_a = 100 * self.fault.km / self.case.line.length_km
        return round(from_a if self.end == "a" else 100 - from_a, 3)

    @property
    def needs_link(self) -> bool:
        """Whether the fault lies where only the pilot is meant to reach."""
        return self.case.line.reactor_mh == 0 and (self.percent or 0) > REACH_PERCENT

    def outcome(self, name: str) -> Outcome:
        """A trip before the fault is false, and tripping only one of two faulted poles a miss."""
        trip, wanted = self.trips[name], self.case.trip
        if trip.time_s is None:
            return "right" if wanted == "none" else "missed"
        if wanted == "none" or trip.time_s < self.case.events[0].time_s:
            return "false"
        if set(trip.poles) - set(wanted):
            return "wrong-pole"
        return "right" if trip.poles == wanted else "missed"


class Spread(NamedTuple):
    """Operate times in microseconds."""

    min: float
    median: float
    max: float


@dataclass(frozen=True)
class Score:
    """One element, or the whole relay, over the views of one group under one condition.

    `internal` views must trip and `others` must not; `off` ones had the element turned off.
    `missed_beyond_reach` is the part of `missed` that only the pilot is meant to cover.
    """

    group: str
    condition: str
    element: str
    internal: int
    others: int
    off: int
    tripped: int
    missed: int
    missed_beyond_reach: int
    false: int
    wrong_pole: int
    from_fault_us: Spread | None
    from_arrival_us: Spread | None


def pools(views: Iterable[View]) -> dict[tuple[str, str], list[View]]:
    """The views of each group and condition, with the conditions of a group side by side."""
    groups: dict[str, dict[str, list[View]]] = defaultdict(lambda: defaultdict(list))
    for view in views:
        groups[view.case.group][view.case.condition].append(view)
    return {(group, name): pool for group, each in groups.items() for name, pool in each.items()}


def scored_names(views: Iterable[View]) -> list[str]:
    """The elements and relays that took part in any view, in the order of the tables."""
    present = {name for view in views for name in view.trips}
    return [name for name in (*ELEMENTS, ALONE, LINKED) if name in present]


def score(views: Sequence[View], elements: Iterable[str] = ()) -> list[Score]:
    """A score for everything that took part, and for `elements` even if they were always off."""
    wanted = {*scored_names(views), *elements}
    return [
        _score(group, condition, name, pool)
        for (group, condition), pool in pools(views).items()
        for name in (*ELEMENTS, ALONE, LINKED)
        if name in wanted
    ]


def failures(views: Iterable[View]) -> list[tuple[View, str]]:
    """Each (view, relay) that was wrong, the gravest first. Misses beyond reach are left out."""
    wrong = [
        (view, relay)
        for view in views
        for relay in (ALONE, LINKED)
        if relay in view.trips
        and view.outcome(relay) != "right"
        and not (view.outcome(relay) == "missed" and relay == ALONE and view.needs_link)
    ]
    return sorted(wrong, key=lambda x: ("false", "wrong-pole", "missed").index(x[0].outcome(x[1])))


def _score(group: str, condition: str, name: str, pool: list[View]) -> Score:
    outcomes = [(view, view.outcome(name)) for view in pool if name in view.trips]
    counts = Counter(outcome for _, outcome in outcomes)
    internal = sum(view.case.trip != "none" for view, _ in outcomes)
    trips = [
        (view, time_s)
        for view, outcome in outcomes
        if outcome == "right" and (time_s := view.trips[name].time_s) is not None
    ]
    beyond = sum(outcome == "missed" and view.needs_link for view, outcome in outcomes)
    return Score(
        group=group,
        condition=condition,
        element=name,
        internal=internal,
        others=len(outcomes) - internal,
        off=len(pool) - len(outcomes),
        tripped=len(trips),
        missed=counts["missed"],
        missed_beyond_reach=0 if name in ("pilot", LINKED) else beyond,
        false=counts["false"],
        wrong_pole=counts["wrong-pole"],
        from_fault_us=_spread([time_s - view.case.events[0].time_s for view, time_s in trips]),
        from_arrival_us=_spread([time_s - view.arrival_s for view, time_s in trips]),
    )


def _spread(times_s: list[float]) -> Spread | None:
    if not times_s:
        return None
    return Spread(*(round(pick(times_s) * 1e6, 1) for pick in (min, median, max)))
