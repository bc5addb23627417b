"""A campaign's unit of work, and the measuring conditions under which it can be repeated."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...grid.events import BreakerOpening, Event, Fault, Lightning, PowerRamp, Ripple
from ...grid.line import Line
from ...records.channels import to_terminal
from ...records.read import read_record
from ...records.terminal import Terminal

__all__ = ["Case", "Condition", "Recorded", "line_kind", "under_conditions"]

CLIPPED_PU = (1.25, 1.5)
"""Full scales of voltage and current at which nearly every fault clips an ADC."""


@dataclass(frozen=True)
class Recorded:
    """The files of both ends, and the right answer that came with them."""

    files: tuple[Path, Path]
    trip: str
    arrivals_s: tuple[float, float]


@dataclass(frozen=True)
class Case:
    """Events on one line, seen from both ends. The first event is the one that is scored.

    The chain adds the noise that `line` declares. Results are pooled by `group` and `condition`.
    """

    name: str
    group: str
    line: Line
    events: tuple[Event, ...]
    load_ka: float | None = None
    phase: float = 0.0
    seed: int = 0
    after_s: float = 30e-3
    recorded: Recorded | None = None
    condition: str = ""

    @property
    def trip(self) -> str:
        """The poles that must trip: P, N, PN or none."""
        return self.recorded.trip if self.recorded else self.events[0].trip

    @property
    def arrivals_s(self) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return self.recorded.arrivals_s if self.recorded else self.events[0].arrivals_s(self.line)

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
        duration_s = event.time_s + lasting_s + self.after_s
        run = simulate(
            line, self.events, duration_s=duration_s, step_s=step_s, load_ka=self.load_ka
        )
        return run.a, run.b

    def describe(self) -> str:
        """What happens, in a few words."""
        match event := self.events[0]:
            case Fault():
                where = event.place + ("" if event.place.startswith("bus") else f" {event.km:g} km")
                cleared = ", cleared" if len(self.events) > 1 else ""
                return f"{event.kind} fault, {event.ohm:g} ohm, {where}{cleared}"
            case Lightning():
                shape = f"{event.peak_ka:g} kA {event.front_us:g}/{event.tail_us:g} us"
                return f"lightning {shape} on {event.pole}, {event.place} {event.km:g} km"
            case PowerRamp():
                return f"ramp to {event.to_ka:g} kA in {event.duration_s * 1e3:g} ms"
            case Ripple():
                return f"ripple {event.percent:g} % at {event.frequency_hz:g} Hz, {event.place}"
            case BreakerOpening():
                return f"breaker opens {event.poles}, {event.place}"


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
    return line.kind + ("-no-reactor" if line.reactor_mh == 0 else "") + hybrid


def highest_ohm(line: Line) -> float:
    """The fault resistance up to which the relay is meant to trip on this kind of line."""
    if line.reactor_mh == 0:
        return 10.0
    return 100.0 if line.kind == "cable" else 500.0
