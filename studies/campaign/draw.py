"""Lines and events drawn at random, with the extremes of each range well represented."""

import math
from collections.abc import Sequence
from random import Random

from ...common.tables import check_keys
from ...grid.conductors import Cable, Overhead
from ...grid.events import FAULT_KINDS, BreakerOpening, Event, Fault, Lightning, PowerRamp, Ripple
from ...grid.line import Converter, Line, Section
from .cases import Case, highest_ohm, line_kind
from .chance import between, log_between, rounded, with_ends
from .runner import job_seed
from .sweep import STROKE_SHAPES_US, line_at, stroke_ka, struck_km

__all__ = ["LINE_KINDS", "random_cases", "random_line", "random_line_cases"]

LINE_KINDS = ("overhead", "cable", "cable-no-reactor", "mixed")
REACTORS_MH = (50, 200)

_ALUMINIUM_OHM_MM2_PER_KM = 28.3
_NEIGHBOURS = ("behind-a", "behind-b")


def random_line(kind: str, seed: int) -> Line:
    """A line of one of `LINE_KINDS`, within the ranges for which the relay has targets."""
    check_keys([kind], LINE_KINDS, "--line-kinds", "kind")
    rng = Random(seed)
    bare = kind == "cable-no-reactor"
    voltage_kv = rng.choice((200, 320, 400, 500, 525))
    length_km = with_ends(rng, 100, 400)
    return Line(
        length_km=length_km,
        pole_voltage_kv=voltage_kv,
        rated_current_ka=between(rng, 1, 3),
        reactor_mh=0 if bare else with_ends(rng, *REACTORS_MH),
        conductors=(
            _sections(rng, length_km, voltage_kv)
            if kind == "mixed"
            else random_conductors(kind, rng, voltage_kv)
        ),
        converter=Converter(
            resistance_ohm=between(rng, 0.2, 1),
            inductance_mh=log_between(rng, 3, 35) if bare else between(rng, 15, 60),
            capacitance_uf=between(rng, 200, 800),
        ),
    )


def random_cases(line: Line, count: int, *, seed: int = 0, prefix: str = "") -> list[Case]:
    """Half internal faults, 30 % external ones and 20 % other events. More extends the list."""
    cases = []
    for number in range(1, count + 1):
        name = f"{prefix}{number:03}"
        rng = Random(job_seed(seed, name, "events"))
        load_ka = rng.choice((1, -1)) * rounded(with_ends(rng, 0, 1) * line.rated_current_ka)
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


def random_conductors(kind: str, rng: Random, voltage_kv: float) -> Overhead | Cable:
    """Towers for "overhead", and else a cable."""
    return _overhead(rng, voltage_kv) if kind == "overhead" else _cable(rng)


def _sections(rng: Random, length_km: float, voltage_kv: float) -> tuple[Section, ...]:
    """Two or three that alternate, each at least a twelfth of the line."""
    both = [_overhead(rng, voltage_kv), _cable(rng)]
    rng.shuffle(both)
    shares = [log_between(rng, 1, 5) for _ in range(rng.choice((2, 3)))]
    lengths_km = [round(length_km * share / sum(shares)) for share in shares[1:]]
    lengths_km.append(round(length_km) - sum(lengths_km))
    return tuple(Section(km, both[k % 2]) for k, km in enumerate(lengths_km))


def _overhead(rng: Random, voltage_kv: float) -> Overhead:
    count = rng.choice((2, 3, 4) if voltage_kv < 400 else (3, 4, 6))
    radius_mm = between(rng, 14, 23)
    # Strands and a steel core leave part of the cross-section without aluminium.
    area_mm2 = math.pi * radius_mm**2 * rng.uniform(0.6, 0.75)
    return Overhead(
        height_m=between(rng, 18, 45),
        pole_spacing_m=rounded(rng.uniform(4, 9) + voltage_kv / 60),
        conductors_per_bundle=count,
        bundle_radius_m=rounded(rng.uniform(0.4, 0.5) / (2 * math.sin(math.pi / count))),
        conductor_radius_mm=radius_mm,
        conductor_ohm_per_km=rounded(_ALUMINIUM_OHM_MM2_PER_KM / area_mm2),
        earth_ohm_m=log_between(rng, 10, 2000),
    )


def _cable(rng: Random) -> Cable:
    mh_per_km, km_per_ms = between(rng, 0.1, 0.2), rng.uniform(160, 195)
    return Cable(
        resistance_ohm_per_km=between(rng, 0.007, 0.022),
        inductance_mh_per_km=mh_per_km,
        capacitance_uf_per_km=rounded(1e3 / (mh_per_km * km_per_ms**2)),
        skin_ohm_per_km_at_1khz=log_between(rng, 0.02, 0.1),
    )


def _km(rng: Random, line: Line) -> float:
    near_end = rng.choice((between(rng, 1, 5), between(rng, 95, 99)))
    percent = near_end if rng.random() < 0.2 else with_ends(rng, 1, 99)
    return round(line.length_km * percent / 100, 3)


def _ohm(rng: Random, line: Line, km: float | None = None) -> float:
    highest = highest_ohm(line, km)
    spread = between(rng, 0.01, highest), log_between(rng, highest / 500, highest)
    return rng.choices((0.01, highest, *spread), (20, 25, 35, 20))[0]


def _neighbours(line: Line) -> list[str]:
    return [place for place in _NEIGHBOURS if place in line.routes]


def _internal(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    km = _km(rng, line)
    return (Fault("line", km, rng.choice(FAULT_KINDS), _ohm(rng, line, km), time_s),)


def _external(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    place = rng.choice(("bus-a", "bus-b", *_neighbours(line)))
    ohm = rng.choice((0.01, _ohm(rng, line)))
    fault = Fault(place, _km(rng, line_at(line, place)), rng.choice(FAULT_KINDS), ohm, time_s)
    if place not in _NEIGHBOURS or rng.random() < 0.5:
        return (fault,)
    # The neighbour's own breakers clear it, which is a second disturbance.
    opens_s = round(time_s + rng.uniform(2e-3, 6e-3), 7)
    return fault, *(BreakerOpening(place, fault.poles, opens_s, far) for far in (False, True))


def _disturbance(rng: Random, line: Line, load_ka: float, time_s: float) -> tuple[Event, ...]:
    if struck_km(line, 0) is not None and rng.random() < 0.6:
        towers = [p for p in _neighbours(line) if struck_km(line_at(line, p), 0) is not None]
        place = "line" if rng.random() < 0.8 or not towers else rng.choice(towers)
        wave_pu, struck = rng.choice((1, -1)) * with_ends(rng, 0.2, 2.5), line_at(line, place)
        shape_us, km = rng.choice(STROKE_SHAPES_US), struck_km(struck, _km(rng, struck)) or 0.0
        peak_ka = rounded(stroke_ka(struck, wave_pu, km))
        return (Lightning(place, km, rng.choice("PN"), peak_ka, time_s, *shape_us),)
    opposite_ka = -math.copysign(line.rated_current_ka, load_ka)
    bus, frequency_hz = rng.choice(("bus-a", "bus-b")), rng.choice((50, 100, 300, 600, 1200))
    choices = (
        PowerRamp(rng.choice((opposite_ka, 0.0)), time_s, between(rng, 0.04, 0.1)),
        Ripple(bus, between(rng, 0.5, 2), frequency_hz, time_s, rng.choice((1, 1, 0))),
        BreakerOpening(
            rng.choice(_neighbours(line) or ["line"]), rng.choice(("P", "N", "PN")), time_s
        ),
    )
    return (rng.choice(choices),)
