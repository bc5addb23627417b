"""What a relay decided, and how that differs from the ideal model's decision."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...golden.config import Config
from ...golden.settings import Settings
from ...golden.terminal.location import location_km
from ...grid.quantities import check_range
from ..campaign.cases import Case
from .trial import Run, Trial

__all__ = ["Change", "Decisions", "Judge", "Tolerance", "decisions"]

Kind = Literal["false", "lost", "gained", "late", "alarm", "location", "refused"]

# Times the sample period, this is how far a timing error of half a sample moves a location.
_MOVED_KM_PER_S = 80e3


@dataclass(frozen=True)
class Tolerance:
    """When a difference from the ideal model counts against a set of formats.

    A trip counts as changed if it is over `late_us` later. A change is "on the edge" if the
    ideal model makes it too once the disturbance is `edge_percent` larger or smaller, as a
    transducer's error would make it. A false trip is never on the edge.
    """

    edge_percent: float = 1.0
    late_us: float = 25.0

    def __post_init__(self) -> None:
        check_range("--edge-percent", self.edge_percent, 0, 50)
        check_range("--late-us", self.late_us, 0, 1e6)


class Decisions(NamedTuple):
    """One end's poles, for "relay" and for each element, and what else a user acts on."""

    poles: dict[str, str]
    trip_s: float | None
    alarm: bool
    location_km: float | None


class Change(NamedTuple):
    """`name` is "relay", an element, "alarm", "location", or "settings" if one does not fit.

    `excuse` is "edge", or "start" if the formats that the study began with change it too.
    """

    case: str
    end: str
    name: str
    kind: Kind
    ideal: str
    found: str
    excuse: Literal["", "edge", "start"] = ""


def decisions(run: Run) -> list[Decisions]:
    """The decisions at A and at B."""
    found = []
    for signals in run.ends:
        masks = {pole: np.bitwise_or.reduce(signals[f"operate_{pole.lower()}"]) for pole in "PN"}
        poles = {"relay": "".join(p for p in "PN" if signals[f"trip_{p.lower()}"].any())}
        for name in run.config.elements:
            poles[name] = "".join(p for p in "PN" if masks[p] >> run.config.bit(name) & 1)
        tripped = signals["trip_p"] | signals["trip_n"]
        trip_s = float(run.time_s[tripped.argmax()]) if poles["relay"] else None
        place_km = location_km(signals, run.settings, run.config)
        found.append(Decisions(poles, trip_s, bool(signals["alarm"].any()), place_km))
    return found


class Judge:
    """Compares runs of one case with the ideal model, which has the settings of `start`."""

    def __init__(self, case: Case, start: Config, settings: Settings, tolerance: Tolerance) -> None:
        self.case, self._config, self._settings = case, start, settings
        self._tolerance = tolerance
        for plugin in start.plugged:
            plugin.require("block")
        self.trial = Trial(case, start.sample_rate_hz)
        self.ideal = self.trial.run(start, settings, ideal=True)
        self.wanted = decisions(self.ideal)

    @cached_property
    def start(self) -> Run:
        """The golden model's run with the starting formats, probed."""
        return self.trial.run(self._config, self._settings, probe=True)

    @cached_property
    def _at_start(self) -> list[Decisions]:
        return decisions(self.start)

    @cached_property
    def _at_edges(self) -> list[list[Decisions]]:
        share = self._tolerance.edge_percent / 100
        return [
            decisions(self.trial.run(self._config, self._settings, ideal=True, gain=gain))
            for gain in ((1 - share, 1 + share) if share else ())
        ]

    def changes(self, run: Run) -> list[Change]:
        """Every decision of `run` that is not the ideal model's."""
        changes = []
        for end, found in enumerate(decisions(run)):
            for key, change in self._differences(end, self.wanted[end], found).items():
                if change.kind != "false" and any(
                    key not in self._differences(end, edge[end], found) for edge in self._at_edges
                ):
                    change = change._replace(excuse="edge")
                elif key not in self._differences(end, self._at_start[end], found):
                    change = change._replace(excuse="start")
                changes.append(change)
        return changes

    def _differences(self, end: int, ideal: Decisions, found: Decisions) -> dict[str, Change]:
        rows: list[tuple[str, Kind, str, str]] = []
        for name, poles in found.poles.items():
            if poles != (wanted := ideal.poles[name]):
                added = set(poles) - set(wanted)
                kind = "false" if added - set(self.case.trip) else "gained" if added else "lost"
                rows.append((name, kind, wanted or "none", poles or "none"))
        if found.trip_s is not None and ideal.trip_s is not None:
            late_us = round((found.trip_s - ideal.trip_s) * 1e6, 3)
            if late_us > self._tolerance.late_us and found.poles["relay"] == ideal.poles["relay"]:
                times = (f"{each.trip_s * 1e3:.3f} ms" for each in (ideal, found) if each.trip_s)
                rows.append(("relay", "late", next(times), next(times)))
        if found.alarm != ideal.alarm:
            rows.append(("alarm", "alarm", str(ideal.alarm).lower(), str(found.alarm).lower()))
        if _moved(ideal.location_km, found.location_km, _MOVED_KM_PER_S * self._config.sample_s):
            rows.append(("location", "location", _km(ideal.location_km), _km(found.location_km)))
        return {row[0]: Change(self.case.name, "AB"[end], *row) for row in rows}


def _moved(before_km: float | None, after_km: float | None, most_km: float) -> bool:
    if before_km is None or after_km is None:
        return before_km != after_km
    return abs(after_km - before_km) > most_km


def _km(place_km: float | None) -> str:
    return "none" if place_km is None else f"{place_km:.2f} km"
