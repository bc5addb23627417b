"""Lines and events drawn at random, with the extremes of each range well represented."""

import math
from collections.abc import Sequence
from random import Random

from ...common.tables import check_keys
from ...grid.conductors import Cable, Overhead
from ...grid.events import FAULT_KINDS, BreakerOpening, Event, Fault, Lightning, PowerRamp, Ripple
from ...grid.line import Converter, Line
from .cases import Case, highest_ohm, line_kind
from .runner import job_seed
from .sweep import STROKE_SHAPES_US, stroke_ka

__all__ = ["LINE_KINDS", "random_cases", "random_line", "random_line_cases"]

LINE_KINDS = ("overhead", "cable", "cable-no-reactor")

_ALUMINIUM_OHM_MM2_PER_KM = 28.3
_NEIGHBOURS = ("behind-a", "behind-b")


def random_line(kind: str, seed: int) -> Line:
    """A line of one of `LINE_KINDS`, within the ranges for which the relay has targets."""
    check_keys([kind], LINE_KINDS, "--line-kinds", "kind")
    rng = Random(seed)
    bare = kind == "cable-no-reactor"
    voltage_kv = rng.choice((200, 320, 400, 500, 525))
    return Line(
        length_km=_with_ends(rng, 100, 400),
        pole_voltage_kv=voltage_kv,
        rated_current_ka=_between(rng, 1, 3),
        reactor_mh=0 if bare else _with_ends(rng, 50, 200),
        conductors=_overhead(rng, voltage_kv) if kind == "overhead" else _cable(rng),
        converter=Converter(
            resistance_ohm=_between(rng, 0.2, 1),
            inductance_mh=_log_between(rng, 3, 35) if bare else _between(rng, 15, 60),
            capacitance_uf=_between(rng, 200, 800),
        ),
    )


def random_cases(line: Line, count: int, *, seed: int = 0, prefix: str = "") -> list[Case]:
    """Half internal faults, 30 % external ones and 20 % other events. More extends the list."""
    cases = []
    for number in range(1, count + 1):
        name = f"{prefix}{number:03}"
        rng = Random(job_seed(seed, name, "events"))
        load_ka = rng.choice((1, -1)) * _rounded(_with_ends(rng, 0, 1) * line.rated_current_ka)
        time_s = round(rng.uniform(4e-3, 4.5e-3), 7)
        (draw,) = rng.choices((_internal, _external, _disturbance), (5, 3, 2))
        events = draw(rng, line, load_ka, time_s)
        phase = rng.randrange(1000) / 1000
        cases.append(
            Case(name, line_kind(line), line, events, load_ka, phase, job_seed(seed, name))
        )
    return cases


def random_line_cases(
    lines: int, cases_a_line: int, *, kinds: Sequence[str] = LINE_KINDS, seed: int = 0
) -> list[Case]:
    """`random_cases` on each of `lines` random lines, which take the `kinds` in turn."""
    check_keys(kinds, LINE_KINDS, "--line-kinds", "kind")
    cases = []
    for number in range(1, lines + 1):
        line = random_line(kinds[(number - 1) % len(kinds)], job_seed(seed, "line", number))
        cases += random_cases(line, cases_a_line, seed=seed, prefix=f"L{number:03}-")
    return cases


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _between(rng: Random, low: float, high: float) -> float:
    return _rounded(rng.uniform(low, high))


def _log_between(rng: Random, low: float, high: float) -> float:
    return _rounded(low * (high / low) ** rng.random())


def _with_ends(rng: Random, low: float, high: float) -> float:
    """Each limit itself 15 % of the time, since that is where a relay fails."""
    return rng.choices((low, high, _between(rng, low, high)), (15, 15, 70))[0]


def _overhead(rng: Random, voltage_kv: float) -> Overhead:
    count = rng.choice((2, 3, 4) if voltage_kv < 400 else (3, 4, 6))
    radius_mm = _between(rng, 14, 23)
    # Strands and a steel core leave part of the cross-section without aluminium.
    area_mm2 = math.pi * radius_mm**2 * rng.uniform(0.6, 0.75)
    return Overhead(
        height_m=_between(rng, 18, 45),
        pole_spacing_m=_rounded(rng.uniform(4, 9) + voltage_kv / 60),
        conductors_per_bundle=count,
        bundle_radius_m=_rounded(rng.uniform(0.4, 0.5) / (2 * math.sin(math.pi / count))),
        conductor_radius_mm=radius_mm,
        conductor_ohm_per_km=_rounded(_ALUMINIUM_OHM_MM2_PER_KM / area_mm2),
        earth_ohm_m=_log_between(rng, 10, 2000),
    )


def _cable(rng: Random) -> Cable:
    mh_per_km, km_per_ms = _between(rng, 0.1, 0.2), rng.uniform(160, 195)
    return Cable(
        resistance_ohm_per_km=_between(rng, 0.007, 0.022),
        inductance_mh_per_km=mh_per_km,
        capacitance_uf_per_km=_rounded(1e3 / (mh_per_km * km_per_ms**2)),
        skin_ohm_per_km_at_1khz=_log_between(rng, 0.02, 0.1),
    )


def _km(rng: Random, line: Line) -> float:
    near_end = rng.choice((_between(rng, 1, 5), _between(rng, 95, 99)))
    percent = near_end if rng.random() < 0.2 else _with_ends(rng, 1, 99)
    return round(line.length_km * percent / 100, 3)


def _ohm(rng: Random, line: Line) -> float:
    highest = highest_ohm(line)
    spread = _between(rng, 0.01, highest), _log_between(rng, highest / 500, highest)
    return rng.choices((0.01, highest, *spread), (20, 25, 35, 20))[0]


def _internal(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    return (Fault("line", _km(rng, line), rng.choice(FAULT_KINDS), _ohm(rng, line), time_s),)


def _external(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    place = rng.choice(("bus-a", "bus-b", *_NEIGHBOURS))
    ohm = rng.choice((0.01, _ohm(rng, line)))
    fault = Fault(place, _km(rng, line), rng.choice(FAULT_KINDS), ohm, time_s)
    if place not in _NEIGHBOURS or rng.random() < 0.5:
        return (fault,)
    # The neighbour's own breakers clear it, which is a second disturbance.
    opens_s = round(time_s + rng.uniform(2e-3, 6e-3), 7)
    return fault, *(BreakerOpening(place, fault.poles, opens_s, far) for far in (False, True))


def _disturbance(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    if line.kind == "overhead" and rng.random() < 0.6:
        place = "line" if rng.random() < 0.8 else rng.choice(_NEIGHBOURS)
        peak_ka = _rounded(stroke_ka(line, rng.choice((1, -1)) * _with_ends(rng, 0.2, 2.5)))
        shape_us = rng.choice(STROKE_SHAPES_US)
        return (Lightning(place, _km(rng, line), rng.choice("PN"), peak_ka, time_s, *shape_us),)
    opposite_ka = -math.copysign(line.rated_current_ka, load_ka)
    bus, frequency_hz = rng.choice(("bus-a", "bus-b")), rng.choice((50, 100, 300, 600, 1200))
    choices = (
        PowerRamp(rng.choice((opposite_ka, 0.0)), time_s, _between(rng, 0.04, 0.1)),
        Ripple(bus, _between(rng, 0.5, 2), frequency_hz, time_s, rng.choice((1, 1, 0))),
        BreakerOpening(rng.choice(_NEIGHBOURS), rng.choice(("P", "N", "PN")), time_s),
    )
    return (rng.choice(choices),)
