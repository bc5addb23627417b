"""Cases on a regular grid of place, type, resistance, load and sampling phase."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ...common.errors import InputError
from ...common.tables import check_keys
from ...grid.events import (
    BUSES,
    FAULT_KINDS,
    LINES,
    BreakerOpening,
    Event,
    Fault,
    Lightning,
    PowerRamp,
    Ripple,
)
from ...grid.line import Line
from ...grid.quantities import check_range
from .cases import Case, highest_ohm, line_kind
from .runner import job_seed

__all__ = ["Sweep", "sweep_cases"]

EVENTS = ("fault", "lightning", "ramp", "ripple", "breaker")
STROKE_SHAPES_US = ((1.2, 50.0), (2.6, 50.0), (8.0, 20.0))
_NEIGHBOUR_PERCENT = (1.0, 50.0)


@dataclass(frozen=True)
class Sweep:
    """The values to combine.

    `percent` places events along the protected line; other lines get faults at 1 % and 50 %.
    `ohms` runs by default up to the highest that the relay covers on the line. Loads are in per
    unit of rated current. Without `phases` each case draws its own sampling phase.
    """

    events: tuple[str, ...] = EVENTS
    places: tuple[str, ...] = ("line", "bus-a", "bus-b", "behind-a", "behind-b")
    percent: tuple[float, ...] = (1, 10, 25, 50, 75, 90, 99)
    kinds: tuple[str, ...] = FAULT_KINDS
    ohms: tuple[float, ...] | None = None
    loads_pu: tuple[float, ...] = (1, -1)
    phases: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        check_keys(self.events, EVENTS, "--events", "event")
        check_keys(self.places, [*LINES, *BUSES], "--places", "place")
        check_keys(self.kinds, FAULT_KINDS, "--kinds", "kind")
        for flag, values, low, high in (
            ("--percent", self.percent, 0, 100),
            ("--ohms", self.ohms, 0, 1e9),
            ("--loads", self.loads_pu, -2, 2),
            ("--phases", self.phases, 0, 0.999),
        ):
            for value in values or ():
                check_range(flag, value, low, high)


def sweep_cases(line: Line, sweep: Sweep | None = None, *, seed: int = 0) -> list[Case]:
    """Every combination in `sweep`, named by number."""
    sweep = sweep or Sweep()
    cases = []
    for load_pu, phase in itertools.product(sweep.loads_pu, sweep.phases or (None,)):
        load_ka = load_pu * line.rated_current_ka
        for event in _events(line, sweep, load_ka):
            name = f"{len(cases) + 1:04}"
            drawn = job_seed(seed, name, "phase") % 1000 / 1000
            sampling = drawn if phase is None else phase
            noise_seed = job_seed(seed, name)
            cases.append(Case(name, line_kind(line), line, (event,), load_ka, sampling, noise_seed))
    if not cases:
        raise InputError(
            "the sweep is empty: lightning needs an overhead line, "
            "and a place must be in the grid; see --events and --places"
        )
    return cases


def line_at(line: Line, place: str) -> Line:
    """The line of the grid that `place` names; for a bus, the protected one."""
    return line.routes[place].line if place in line.routes else line


def struck_km(line: Line, km: float) -> float | None:
    """The nearest place to `km` on the line's towers, if it has any. A joint is the cable's."""
    spans = zip(line.sections, line.joints_km, line.joints_km[1:], strict=False)
    clear_km = 0.01 if line.is_mixed else 0.0
    places = [
        min(max(km, start_km + clear_km), stop_km - clear_km)
        for section, start_km, stop_km in spans
        if section.kind == "overhead"
    ]
    return min(places, key=lambda place: abs(place - km), default=None)


def stroke_ka(line: Line, wave_pu: float, km: float = 0.0) -> float:
    """The current into one pole that sends a wave of `wave_pu` of the pole voltage each way."""
    section = line.section_at(km)
    return wave_pu * line.pole_voltage_kv * 4 / (section.wave(1)[0] + section.wave(0)[0])


def _events(line: Line, sweep: Sweep, load_ka: float) -> Iterator[Event]:
    if "fault" in sweep.events:
        ohms = sweep.ohms or (0.01, *(highest_ohm(line) * x / 10 for x in (0.2, 2, 6, 10)))
        for place in (p for p in sweep.places if p in line.routes or p[4:] in line.stations):
            spots = sweep.percent if place == "line" else _NEIGHBOUR_PERCENT
            for percent, kind, ohm in itertools.product(
                spots if place in LINES else (0,), sweep.kinds, ohms
            ):
                yield Fault(place, line_at(line, place).length_km * (percent / 100), kind, ohm)
    if "lightning" in sweep.events and struck_km(line, 0) is not None:
        for percent, (front_us, tail_us), wave_pu in itertools.product(
            sweep.percent, STROKE_SHAPES_US, (-2, 2)
        ):
            km = struck_km(line, line.length_km * (percent / 100)) or 0.0
            peak_ka = round(stroke_ka(line, wave_pu, km), 3)
            pole = "P" if load_ka >= 0 else "N"
            yield Lightning("line", km, pole, peak_ka, front_us=front_us, tail_us=tail_us)
    if "ramp" in sweep.events:
        for to_ka in (0.0, -load_ka) if load_ka else (line.rated_current_ka,):
            yield PowerRamp(to_ka, duration_s=0.05)
    if "ripple" in sweep.events:
        for frequency_hz in (100, 300, 1200):
            yield Ripple(frequency_hz=frequency_hz)
    if "breaker" in sweep.events:
        behind = [place for place in ("behind-a", "behind-b") if place in line.routes]
        for place, poles in itertools.product(behind, ("P", "PN")):
            yield BreakerOpening(place, poles)
