"""Cases on built lines, which differ from the filed line that gives the settings."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from random import Random

from ...common.errors import InputError
from ...common.tables import check_keys
from ...grid.events import Fault
from ...grid.line import Line
from .built import Built
from .cases import Case, line_kind
from .chance import rounded, with_ends
from .draw import LINE_KINDS, REACTORS_MH, random_line
from .field_events import EventDraw, Events
from .ranges import BOARD_RATES_HZ, FieldRanges
from .runner import job_seed
from .sites import Dice, Drawn, built_line, installed, instruments

_UNEQUAL_REACTORS_SHARE = 0.25
_WORDS_TAGGED = ("event", "failure", "adc", "transducers", "topology", "earthing")
_WORDS_TAGGED += ("stray", "arresters", "converters_block", "dead_pole")
# The edges of the bands by which a number is tagged.
_BANDS = {
    "earth_ohm_m": (100, 1000),
    "losses": (0.7, 1.4),
    "voltage_pu": (0.9, 1.0),
    "fault_ohm": (10, 100, 500),
    "fault_percent": (5, 95),
    "tail_us": (50, 100, 200),
}


def field_cases(
    line: Line, count: int, ranges: FieldRanges | None = None, *, seed: int = 0, prefix: str = ""
) -> list[Case]:
    """Cases on lines built to the file `line`. They take the ADCs in turn."""
    ranges = ranges or FieldRanges()
    cases = _cases(line, count, ranges, seed, prefix, abreast=len(ranges.adcs))
    return _some(cases)


def field_line_cases(
    lines: int,
    cases_a_line: int,
    ranges: FieldRanges | None = None,
    *,
    kinds: Sequence[str] = LINE_KINDS,
    seed: int = 0,
) -> list[Case]:
    """Field cases on random lines, which take the `kinds` in turn, and each kind the ADCs."""
    check_keys(kinds, LINE_KINDS, "--line-kinds", "kind")
    cases = []
    for number in range(1, lines + 1):
        turn, kind = divmod(number - 1, len(kinds))
        line = random_line(kinds[kind], job_seed(seed, "line", number))
        rng = Random(job_seed(seed, "reactor", number))
        if line.reactor_mh and rng.random() < _UNEQUAL_REACTORS_SHARE:
            line = replace(line, remote_reactor_mh=with_ends(rng, *REACTORS_MH))
        cases += _cases(
            line, cases_a_line, ranges or FieldRanges(), seed, f"L{number:03}-", first=turn + kind
        )
    return _some(cases)


def _some(cases: list[Case]) -> list[Case]:
    if not cases:
        raise InputError(
            "none of these events can happen here: lightning needs an overhead section, and "
            "reclosing a neighbouring line; see --events"
        )
    return cases


def _cases(
    line: Line,
    count: int,
    ranges: FieldRanges,
    seed: int,
    prefix: str,
    *,
    abreast: int = 1,
    first: int = 0,
) -> list[Case]:
    """Settings cost as much as ten cases, so installations last, `abreast` of them at a time."""

    @cache
    def filed(number: int) -> Line:
        adc = ranges.adcs[(first + number) % len(ranges.adcs)]
        return installed(line, adc, Dice(ranges, job_seed(seed, prefix, "installation", number)))

    @cache
    def site(number: int) -> tuple[Line, Drawn]:
        dice = Dice(ranges, job_seed(seed, prefix, "site", number))
        return built_line(line, dice), dice.drawn

    cases = []
    for index in range(count):
        name = f"{prefix}{index + 1:03}"
        installation = index // (abreast * ranges.cases_an_installation) * abreast + index % abreast
        built, drawn = site(index // ranges.cases_a_built_line)
        dice = Dice(ranges, job_seed(seed, name, "field"))
        if case := _case(name, filed(installation), built, drawn, dice):
            cases.append(replace(case, seed=job_seed(seed, name)))
    return cases


def _case(name: str, filed: Line, line: Line, site: Drawn, dice: Dice) -> Case | None:
    """None if no kind of event that is wanted can happen on this built line."""
    draw, measurement = EventDraw(line, dice), filed.measurement
    weights = {kind: weight for kind, weight in dice.ranges.events if draw.possible(kind)}
    if not weights:
        return None
    (kind,) = dice.rng.choices(list(weights), list(weights.values()))
    events, voltage_pu = draw.events(kind), dice.value("voltage_pu")
    ends = instruments(filed, "a", dice), instruments(filed, "b", dice)
    drawn: Drawn = {
        "event": kind,
        "adc": measurement.adc or "ideal",
        "transducers": "yes" if measurement.voltage or measurement.current else "no",
        "dead_pole": draw.dead_pole or "no",
        **site,
        **_of_the_fault(events, line),
        **dice.drawn,
    }
    return Case(
        name,
        line_kind(filed),
        filed,
        events,
        load_ka=rounded(draw.load_pu * filed.rated_current_ka),
        phase=dice.rng.randrange(1000) / 1000,
        built=Built(line, ends, voltage_pu, draw.dead_pole, tuple(drawn.items())),
        sample_rate_hz=BOARD_RATES_HZ.get(measurement.adc or "ideal"),
        tags=(("line", line_kind(filed)), *_tags(drawn)),
    )


def _of_the_fault(events: Events, line: Line) -> Drawn:
    fault = events[0]
    if not (isinstance(fault, Fault) and fault.place == "line"):
        return {}
    percent = round(100 * fault.km / line.length_km, 2)
    return {"fault_kind": fault.kind, "fault_ohm": fault.ohm, "fault_percent": percent}


def _tags(drawn: Drawn) -> list[tuple[str, str]]:
    tags = [(key, str(drawn[key])) for key in _WORDS_TAGGED if key in drawn]
    for key, edges in _BANDS.items():
        if key in drawn:
            band = bisect.bisect_left(edges, float(drawn[key]))
            above = f"above {edges[band - 1]:g}" if band else ""
            up_to = f"up to {edges[band]:g}" if band < len(edges) else ""
            tags.append((key, f"{above} {up_to}".strip()))
    return tags
