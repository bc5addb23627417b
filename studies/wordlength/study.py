"""A whole word-length study: measure each point, search, compare and synthesise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from ...boards.area import Area, core_area
from ...boards.synthesis import FAMILIES
from ...common.errors import InputError
from ...common.tables import check_keys
from ...common.tools import fpga_tool
from ...golden.config import Config
from ...golden.word_limits import check_word_lengths
from ...grid.quantities import check_range
from ..campaign.cases import Case
from ..campaign.draw import random_cases
from ..campaign.runner import job_seed
from .accuracy import Accuracy, compare_formats
from .decisions import Tolerance
from .formats import settings_for
from .jobs import Runner
from .narrowing import narrowed
from .points import PointUse, Rung, measure_points, scan_points
from .ranges import SignalRange, core_ranges
from .search import Found, Search

__all__ = ["FOUND", "START", "Row", "Study", "fresh_cases", "study_word_lengths"]

START, FOUND = "start", "found"

_SCANNED_CASES = 12
_FEWEST_FRESH_CASES = 40


@dataclass(frozen=True)
class Row:
    """One configuration's accuracy, and the area of its core if it was synthesised."""

    label: str
    accuracy: Accuracy
    area: Area | None


@dataclass(frozen=True)
class Study:
    """`points` and `scan` are of the starting formats. `rows` begin with those too.

    After a search, the rows are measured on the cases that it had not seen, and `ranges` is the
    worst-case analysis of the formats found.
    """

    start: Config
    cases: int
    tolerance: Tolerance
    family: str | None
    points: tuple[PointUse, ...]
    scan: tuple[Rung, ...]
    found: Found | None
    rows: tuple[Row, ...]
    ranges: tuple[SignalRange, ...]

    def row(self, label: str) -> Row:
        """The row of "start", "found" or a configuration that was asked for."""
        rows = {row.label: row for row in self.rows}
        check_keys([label], rows, "this study", "row")
        return rows[label]


def study_word_lengths(
    cases: Sequence[Case],
    start: Config | None = None,
    *,
    configs: Mapping[str, Config] | None = None,
    search: bool = True,
    points: Sequence[str] | None = None,
    guard_bits: int = 1,
    tolerance: Tolerance | None = None,
    fresh: Callable[[int], Sequence[Case]] | None = None,
    family: str | None = "ecp5",
    runner: Runner | None = None,
) -> Study:
    """Study `start` and each of the labelled `configs` on `cases`.

    The search takes bits from `points`, by default all but the ADC. It is confirmed on
    `fresh(1)`, or if need be `fresh(2)` and so on: by default `fresh_cases`. `family` is the FPGA
    to synthesise for, or None.
    """
    start, tolerance, runner = start or Config(), tolerance or Tolerance(), runner or Runner()
    points = tuple(points or (point for point in start.points if point != "adc"))
    extra = dict(configs or {})
    if taken := sorted(extra.keys() & {START, FOUND}):
        raise InputError(f"the study has its own row named {taken[0]!r}; choose another label")
    _check(cases, {START: start} | extra, points, guard_bits, family)

    uses = measure_points(cases, start, runner)
    scan = scan_points(_some_faults(cases), start, tolerance, runner)
    labelled, found, judged_on = {START: start}, None, cases
    if search:
        fresh = fresh or partial(fresh_cases, cases)
        found = Search(start, points, guard_bits, tolerance, runner).run(cases, uses, fresh)
        judged_on = found.unseen
        labelled |= _around(found, start)
    labelled |= extra

    distinct = list(dict.fromkeys(labelled.values()))
    accuracies = compare_formats(
        judged_on, distinct, start=start, tolerance=tolerance, runner=runner
    )
    areas: list[Area | None] = [None] * len(distinct)
    if family:
        areas = [Area(**x) for x in runner.run(partial(_area, family), distinct, "synthesis")]
    results = dict(zip(distinct, zip(accuracies, areas, strict=True), strict=True))
    rows = tuple(Row(label, *results[config]) for label, config in labelled.items())
    ranges = tuple(core_ranges(found.config if found else start))
    measured = tuple(uses), tuple(scan), found, rows, ranges
    return Study(start, len(cases), tolerance, family, *measured)


def fresh_cases(cases: Sequence[Case], attempt: int) -> list[Case]:
    """As many cases again, drawn at random and simulated on the same lines."""
    lines = {case.line: case for case in cases}
    each = -(-max(len(cases), _FEWEST_FRESH_CASES) // len(lines))
    seed = job_seed(cases[0].seed, "fresh", attempt)
    return [
        replace(case, after_s=like.after_s)
        for number, (line, like) in enumerate(lines.items(), 1)
        for case in random_cases(line, each, seed=seed, prefix=f"fresh{attempt}-L{number}-")
    ]


def _check(
    cases: Sequence[Case],
    configs: Mapping[str, Config],
    points: Sequence[str],
    guard_bits: int,
    family: str | None,
) -> None:
    """Refuse now what would otherwise fail minutes into the study."""
    if not cases or len({case.name for case in cases}) < len(cases):
        raise InputError("a study needs at least one case, and a different name for each")
    check_keys(points, configs[START].points, "--points", "quantisation point")
    check_range("--guard-bits", guard_bits, 0, 16)
    if family:
        check_keys([family], FAMILIES, "--family", "FPGA family")
        fpga_tool("yosys")
    for label, config in configs.items():
        try:
            check_word_lengths(config)
            settings_for(cases[0].line, config)
        except InputError as error:
            raise InputError(f"configuration {label}: {error}") from error


def _some_faults(cases: Sequence[Case]) -> list[Case]:
    """A few cases from all over the list. Internal faults exercise the most points."""
    faults = [case for case in cases if case.trip != "none"] or list(cases)
    return faults[:: -(-len(faults) // _SCANNED_CASES)]


def _around(found: Found, start: Config) -> dict[str, Config]:
    """What was found, and two narrower sets that show what the next bits would cost."""
    fewer = found.config
    for point, each in found.config.points.items():
        fewer = narrowed(fewer, point, "fraction", 1) if each != start.format(point) else fewer
    others = {"1 bit fewer": fewer, "each point's least": found.least}
    return {FOUND: found.config} | {k: v for k, v in others.items() if v != found.config}


def _area(family: str, config: Config) -> dict[str, int]:
    unbuilt = (each for each in config.plugged if each.lacks("gateware"))
    return asdict(core_area(config.without(unbuilt), family))
