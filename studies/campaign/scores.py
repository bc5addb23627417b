"""Whether each trip was right, and the counts and times that a campaign reports."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Literal, NamedTuple

from ...golden.protection.elements import ELEMENTS
from ...grid.events import Fault
from ..pair import OVER_THE_LINK
from .cases import Case, highest_ohm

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
    """One case at one end. `trips` has the whole relay and each element that is not off.

    `poles_s` has the time of each pole, where the two differ, and `alarms_s` each relay's alarm.
    `faulted_before` marks records that show a fault on the line before the one that is listed.
    """

    case: Case
    end: str
    trips: Mapping[str, Trip]
    location_km: float | None = None
    warnings: Sequence[str] = ()
    poles_s: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    alarms_s: Mapping[str, float] = field(default_factory=dict)
    faulted_before: bool = False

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
        from_a = 100 * self.case.fault_km / self.case.line.length_km
        return round(from_a if self.end == "a" else 100 - from_a, 3)

    @property
    def needs_link(self) -> bool:
        """Whether one end alone is not meant to reach the fault, for its place or resistance."""
        case, fault = self.case, self.fault
        if case.built and fault and fault.ohm > highest_ohm(case.line, case.fault_km):
            return True
        far_reactor_mh = case.line.reactors_mh[self.end == "a"]
        return far_reactor_mh == 0 and (self.percent or 0) > REACH_PERCENT

    def times_s(self, name: str) -> Mapping[str, float]:
        """When each pole tripped."""
        poles, time_s, _ = self.trips[name]
        return {} if time_s is None else self.poles_s.get(name) or dict.fromkeys(poles, time_s)

    def outcome(self, name: str) -> Outcome:
        """A trip before the fault is false, and tripping only one of two faulted poles a miss."""
        tripped_s, faulted_s = self.times_s(name), self.case.faulted_s(self.faulted_before)
        if not tripped_s:
            return "missed" if faulted_s else "right"
        if min(tripped_s.values()) < min(faulted_s.values(), default=math.inf):
            return "false"
        if any(time_s < faulted_s.get(pole, math.inf) for pole, time_s in tripped_s.items()):
            return "wrong-pole"
        return "right" if len(tripped_s) == len(faulted_s) else "missed"

    def fails(self, relay: str) -> bool:
        """Whether the outcome is wrong, a miss beyond one end's reach aside."""
        outcome = self.outcome(relay)
        return outcome != "right" and not (
            outcome == "missed" and relay == ALONE and self.needs_link
        )

    def scored_s(self, name: str) -> list[float]:
        """When the poles of the scored fault tripped, if the outcome is right."""
        times_s = self.times_s(name) if self.outcome(name) == "right" else {}
        poles = [pole for pole in times_s if self.fault and pole in self.fault.poles]
        return [times_s[pole] for pole in poles or times_s]

    def cleared_s(self, name: str, linked: bool) -> float | None:
        """How long the last of those poles took, from the wave's arrival at this end.

        If `linked`, from the later end's arrival plus the fibre's delay, which may be negative.
        """
        case, times_s = self.case, self.scored_s(name)
        start_s = max(case.arrivals_s) + case.line.fibre_delay_s if linked else self.arrival_s
        return max(times_s) - start_s if times_s else None


class Spread(NamedTuple):
    """Operate times in microseconds."""

    min: float
    median: float
    max: float


@dataclass(frozen=True)
class Score:
    """One element, or the whole relay, over the views of one group under one condition.

    `internal` views must trip and `others` must not; `off` ones had the element turned off.
    `missed_beyond_reach` is the part of `missed` that only the link is meant to cover. `alarms`
    counts the views in which the whole relay raised its alarm.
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
    alarms: int = 0


def pools(views: Iterable[View]) -> dict[tuple[str, str], list[View]]:
    """The views of each group and condition, with the conditions of a group side by side."""
    groups: dict[str, dict[str, list[View]]] = defaultdict(lambda: defaultdict(list))
    for view in views:
        groups[view.case.group][view.case.condition].append(view)
    return {(group, name): pool for group, each in groups.items() for name, pool in each.items()}


def scored_names(views: Iterable[View]) -> list[str]:
    """The elements and relays that took part in any view, in the order of the tables."""
    present = {name for view in views for name in view.trips}
    return _in_order(present)


def _in_order(names: set[str]) -> list[str]:
    """The built-in elements, the plug-ins, and then the relays."""
    plugins = sorted(names - {*ELEMENTS, ALONE, LINKED})
    return [name for name in (*ELEMENTS, *plugins, ALONE, LINKED) if name in names]


def score(views: Sequence[View], elements: Iterable[str] = ()) -> list[Score]:
    """A score for everything that took part, and for `elements` even if they were always off."""
    wanted = {*scored_names(views), *elements}
    return [
        _score(group, condition, name, pool)
        for (group, condition), pool in pools(views).items()
        for name in _in_order(wanted)
    ]


def failures(views: Iterable[View]) -> list[tuple[View, str]]:
    """Each (view, relay) that was wrong, the gravest first. Misses beyond reach are left out."""
    wrong = [
        (view, relay)
        for view in views
        for relay in (ALONE, LINKED)
        if relay in view.trips and view.fails(relay)
    ]
    return sorted(wrong, key=lambda x: ("false", "wrong-pole", "missed").index(x[0].outcome(x[1])))


def _score(group: str, condition: str, name: str, pool: list[View]) -> Score:
    outcomes = [(view, view.outcome(name)) for view in pool if name in view.trips]
    counts = Counter(outcome for _, outcome in outcomes)
    internal = sum(view.case.trip != "none" for view, _ in outcomes)
    firsts = [(view, min(times_s)) for view, _ in outcomes if (times_s := view.scored_s(name))]
    # A fault that grows may be tripped before the step that is timed.
    trips = [(view, time_s) for view, time_s in firsts if time_s >= view.case.events[0].time_s]
    beyond = sum(outcome == "missed" and view.needs_link for view, outcome in outcomes)
    return Score(
        group=group,
        condition=condition,
        element=name,
        internal=internal,
        others=len(outcomes) - internal,
        off=len(pool) - len(outcomes),
        tripped=len(firsts),
        missed=counts["missed"],
        missed_beyond_reach=0 if name in (*OVER_THE_LINK, LINKED) else beyond,
        false=counts["false"],
        wrong_pole=counts["wrong-pole"],
        from_fault_us=_spread([time_s - view.case.events[0].time_s for view, time_s in trips]),
        from_arrival_us=_spread([time_s - view.arrival_s for view, time_s in trips]),
        alarms=sum(name in view.alarms_s for view in pool),
    )


def _spread(times_s: list[float]) -> Spread | None:
    if not times_s:
        return None
    return Spread(*(round(pick(times_s) * 1e6, 1) for pick in (min, median, max)))
