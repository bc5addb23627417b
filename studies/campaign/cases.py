"""A campaign's unit of work, and the measuring conditions under which it can be repeated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...grid.events import BreakerOpening, Fault, Lightning, PowerRamp, Ripple
from ...grid.line import Line
from ...records.channels import to_terminal
from ...records.failures import InstrumentFailure
from ...records.read import read_record
from ...records.terminal import Terminal
from .built import Built

__all__ = ["Case", "Condition", "Recorded", "line_kind", "under_conditions"]

CLIPPED_PU = (1.25, 1.5)
"""Full scales of voltage and current at which nearly every fault clips an ADC."""


@dataclass(frozen=True)
class Recorded:
    """The files of both ends, and the right answer that came with them.

    `what` and `kind` are the event and the kind of fault as the folder words them.
    """

    files: tuple[Path, Path]
    trip: str
    arrivals_s: tuple[float, float]
    what: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Disturbance:
    """A recorded event that is no fault."""

    place: str
    time_s: float
    trip = "none"

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """Nothing is known of its waves."""
        return self.time_s, self.time_s


@dataclass(frozen=True)
class Case:
    """Events on one line, seen from both ends. The first event is the one that is scored.

    The chain adds the noise that `line` declares. Results are pooled by `group` and `condition`,
    and failures counted by `tags`. `line` is the filed line, which gives the settings. It also
    gives the waveforms, unless they are `recorded` or come from a `built` line.
    """

    name: str
    group: str
    line: Line
    events: tuple[Any, ...]
    load_ka: float | None = None
    phase: float = 0.0
    seed: int = 0
    after_s: float = 30e-3
    recorded: Recorded | None = None
    condition: str = ""
    built: Built | None = None
    sample_rate_hz: int | None = None
    tags: tuple[tuple[str, str], ...] = ()

    @property
    def trip(self) -> str:
        """The poles that must trip: P, N, PN or none."""
        return "".join(sorted(self.faulted_s(), reverse=True)) or "none"

    def faulted_s(self, earlier: bool = False) -> dict[str, float]:
        """From when each pole must trip.

        With `earlier`, records show a fault before the listed one: on the poles that must trip
        beside the listed fault's, or if there are none, on its own.
        """
        event = self.events[0]
        if self.recorded:
            poles = set(self.recorded.trip) & set("PN")
            first = (poles - set(getattr(event, "poles", "")) or poles) if earlier else set()
            return {pole: -math.inf if pole in first else event.time_s for pole in poles}
        latest_first = sorted(self.events, key=lambda each: -each.time_s)
        return {pole: each.time_s for each in latest_first for pole in set(each.trip) & set("PN")}

    @property
    def fault_km(self) -> float:
        """How far from A the scored fault or stroke is, on the filed line's scale."""
        event, km = self.events[0], getattr(self.events[0], "km", 0.0)
        if self.built and getattr(event, "place", "") == "line":
            return km * self.line.length_km / self.built.line.length_km
        return km

    @property
    def onset(self) -> str:
        """How the scored event begins: "abrupt", "slow", or "following" another."""
        event, *others = self.events
        if self.recorded:
            return "abrupt" if self.recorded.what in ("", "fault") else "following"
        if any(each.time_s < event.time_s for each in others):
            return "following"
        return "slow" if getattr(event, "rise_s", 0) else "abrupt"

    @property
    def arrivals_s(self) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        if self.recorded:
            return self.recorded.arrivals_s
        return self.events[0].arrivals_s(self.built.line if self.built else self.line)

    def noise_seed(self, end: str) -> int:
        """The seed of the measuring chain at end "a" or "b"."""
        return 2 * self.seed + (end == "b")

    def terminals(self, step_s: float = 2e-6) -> tuple[Terminal, Terminal]:
        """The waveforms at A and B, read or simulated."""
        line = self.line
        if self.recorded:
            a, b = (
                to_terminal(
                    read_record(file),
                    pole_voltage_kv=line.pole_voltage_kv,
                    rated_current_ka=line.rated_current_ka,
                )
                for file in self.recorded.files
            )
            return a, b

        from ...grid.simulate import simulate  # Recorded cases need not wait for numba.

        event = self.events[0]
        lasting_s = event.duration_s if isinstance(event, PowerRamp) else 0.0
        if self.built:
            duration_s = max(each.time_s for each in self.events) + lasting_s + self.after_s
            return self.built.terminals(self.events, duration_s, step_s, self.load_ka)
        duration_s = event.time_s + lasting_s + self.after_s
        run = simulate(
            line, self.events, duration_s=duration_s, step_s=step_s, load_ka=self.load_ka
        )
        return run.a, run.b

    def describe(self) -> str:
        """What happens, in a few words."""
        text, recorded = _in_words(self.events[0], self.recorded), self.recorded
        if recorded and recorded.what not in ("", "fault"):
            return f"{recorded.what} ({text})" if recorded.kind else recorded.what
        if self.built:
            return f"{dict(self.tags)['event']}: {text}"
        cleared = any(isinstance(each, BreakerOpening) for each in self.events[1:])
        return text + (", cleared" if cleared and isinstance(self.events[0], Fault) else "")


def _in_words(event: Any, recorded: Recorded | None) -> str:
    match event:
        case Fault():
            where = event.place + ("" if event.place.startswith("bus") else f" {event.km:g} km")
            return f"{(recorded and recorded.kind) or event.kind} fault, {event.ohm:g} ohm, {where}"
        case Lightning():
            shape = f"{event.peak_ka:g} kA {event.front_us:g}/{event.tail_us:g} us"
            return f"lightning {shape} on {event.pole}, {event.place} {event.km:g} km"
        case PowerRamp():
            return f"ramp to {event.to_ka:g} kA in {event.duration_s * 1e3:g} ms"
        case Ripple():
            return f"ripple {event.percent:g} % at {event.frequency_hz:g} Hz, {event.place}"
        case BreakerOpening():
            return f"breaker opens {event.poles}, {event.place}"
        case InstrumentFailure():
            return event.describe()
        case Disturbance():
            return f"no fault, {event.place}"
    return f"{event.poles} at {event.place}"


@dataclass(frozen=True)
class Condition:
    """Noise that the line file declares, and full scales in per unit of rated voltage and current.

    `noise_db` None means no noise; `full_scale_pu` None keeps the line's own full scales.
    """

    noise_db: float | None = None
    full_scale_pu: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        """A short label, which also goes into the names of cases."""
        noise = "clean" if self.noise_db is None else f"{self.noise_db:g}dB"
        return noise + ("-clipped" if self.full_scale_pu else "")

    def apply(self, line: Line) -> Line:
        """The line as its file would be written for this condition."""
        measurement = replace(line.measurement, noise_db=self.noise_db)
        if self.full_scale_pu:
            measurement = replace(
                measurement,
                voltage_full_scale_kv=self.full_scale_pu[0] * line.pole_voltage_kv,
                current_full_scale_ka=self.full_scale_pu[1] * line.rated_current_ka,
            )
        return replace(line, measurement=measurement)


def under_conditions(cases: Iterable[Case], conditions: Iterable[Condition]) -> list[Case]:
    """Every case under every condition, with the condition added to its name."""
    cases = list(cases)
    repeated = []
    for condition in dict.fromkeys(conditions):
        lines = {line: condition.apply(line) for line in {case.line for case in cases}}
        label = condition.name
        repeated += [
            replace(case, name=f"{case.name}-{label}", line=lines[case.line], condition=label)
            for case in cases
        ]
    return repeated


def line_kind(line: Line) -> str:
    """The kind of line, as the relay's targets tell them apart."""
    hybrid = "-hybrid" if line.converter.limiting else ""
    kind = "mixed" if line.is_mixed else line.kind
    return kind + ("-no-reactor" if 0 in line.reactors_mh else "") + hybrid


def highest_ohm(line: Line, km: float | None = None, *, linked: bool = False) -> float:
    """The fault resistance up to which the relay is meant to trip, at `km` or else anywhere."""
    if 0 in line.reactors_mh and not linked:
        return 10.0
    return 100.0 if (line.cable_spans_km if km is None else line.in_cable(km)) else 500.0
