"""The relay's targets for speed, coverage and alarms, and how often each condition defeats it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from ...records.failures import InstrumentFailure
from .cases import highest_ohm
from .scores import ALONE, LINKED, View, pools

SOLID_OHM = 10.0
"""Up to this resistance a fault is urgent."""


class Target(NamedTuple):
    """The views that `relay` must trip within `limit_us`."""

    name: str
    relay: str
    limit_us: float
    covers: Callable[[View, float], bool]


def _in_reach(view: View, ohm: float) -> bool:
    return not view.needs_link and ohm <= highest_ohm(view.case.line, view.case.fault_km)


def _covered(view: View, ohm: float) -> bool:
    return ohm <= highest_ohm(view.case.line, view.case.fault_km, linked=True)


def _solid(onset: str) -> Callable[[View, float], bool]:
    return lambda view, ohm: view.case.onset == onset and ohm <= SOLID_OHM and not view.needs_link


TARGETS = (
    Target("abrupt-solid", ALONE, 500, _solid("abrupt")),
    Target("abrupt", ALONE, 3000, lambda v, ohm: v.case.onset == "abrupt" and _in_reach(v, ohm)),
    Target("following-solid", ALONE, 5000, _solid("following")),
    Target("coverage", LINKED, 5000, _covered),
    Target("every-fault", LINKED, 5000, lambda view, ohm: True),
)


FIGURES_LEGEND = (
    "Times are until the fault's last pole trips: for one end alone from the wave's arrival, and "
    "with the link from the later arrival plus the fibre's delay. 'solid' is up to 10 ohm; "
    "'abrupt' and 'coverage' go up to 500 ohm overhead and 100 ohm in a cable."
)
TALLIES_LEGEND = (
    "Wrong views, and cases with an alarm at either end; where two are given, alone / with the "
    "link. Misses beyond the reach of one end alone are left out."
)


@dataclass(frozen=True)
class Figure:
    """Of the `views` that a target covers, how many were `right`, and of those `in_time`."""

    group: str
    condition: str
    target: str
    relay: str
    views: int
    right: int
    in_time: int
    limit_us: float | None
    median_us: float | None
    worst_us: float | None


@dataclass(frozen=True)
class Tally:
    """The wrong views of one relay under one condition, and the cases with an alarm at any end.

    `missed` leaves out what only the link is meant to cover.
    """

    aspect: str
    value: str
    relay: str
    cases: int
    false: int
    wrong_pole: int
    missed: int
    alarms: int


def figures(views: Sequence[View]) -> list[Figure]:
    """Each target that has any view, for each group and condition."""
    found = []
    for key, pool in pools(views).items():
        for name, relay, limit_us, covers in TARGETS:
            times_s = [
                view.cleared_s(relay, linked=relay == LINKED)
                for view in pool
                if relay in view.trips and view.fault and covers(view, view.fault.ohm)
            ]
            found.append(_figure(key, name, relay, limit_us, times_s))
        relay = ALONE if ALONE in pool[0].trips else LINKED
        alarms_s = [
            None if alarm_s is None or alarm_s < event.time_s else alarm_s - event.time_s
            for view in pool
            for event, alarm_s in [(view.case.events[0], view.alarms_s.get(relay))]
            if isinstance(event, InstrumentFailure) and event.lasts and event.end == view.end
        ]
        found.append(_figure(key, "instrument-alarm", relay, None, alarms_s))
    return [each for each in found if each.views]


def _figure(
    key: tuple[str, str], name: str, relay: str, limit_us: float | None, times_s: list[float | None]
) -> Figure:
    right_us = [round(each * 1e6, 1) for each in times_s if each is not None]
    in_time = sum(limit_us is None or each <= limit_us for each in right_us)
    middle_us = round(median(right_us), 1) if right_us else None
    counts = len(times_s), len(right_us), in_time
    return Figure(*key, name, relay, *counts, limit_us, middle_us, max(right_us, default=None))


def tallies(views: Sequence[View]) -> list[Tally]:
    """The totals, and then each tag that the cases carry. Empty if they carry none."""
    tagged: dict[tuple[str, str], list[View]] = defaultdict(list)
    for view in views:
        for tag in view.case.tags:
            tagged[tag].append(view)
    if not tagged:
        return []
    if len({view.case.condition for view in views}) > 1:
        for view in views:
            tagged["noise", view.case.condition].append(view)
    order = list(dict.fromkeys(aspect for aspect, _ in tagged))
    rows = sorted(tagged.items(), key=lambda row: (order.index(row[0][0]), row[0][1]))
    return [
        _tally(*tag, relay, pool)
        for tag, pool in [(("all", ""), list(views)), *rows]
        for relay in (ALONE, LINKED)
        if relay in pool[0].trips
    ]


def _tally(aspect: str, value: str, relay: str, pool: list[View]) -> Tally:
    wrong = Counter(view.outcome(relay) for view in pool if view.fails(relay))
    cases = {view.case.name for view in pool}
    alarms = {view.case.name for view in pool if relay in view.alarms_s}
    counts = wrong["false"], wrong["wrong-pole"], wrong["missed"]
    return Tally(aspect, value, relay, len(cases), *counts, len(alarms))
