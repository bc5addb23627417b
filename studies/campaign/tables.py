"""A campaign's results as text, Markdown, CSV and JSON."""

import csv
import io
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, astuple
from typing import Any, NamedTuple

from ...common.files import csv_text
from ...golden.protection.elements import BACKUPS
from .figures import FIGURES_LEGEND, TALLIES_LEGEND, figures, tallies
from .scores import ALONE, LINKED, REACH_PERCENT, Score, Spread, View, failures, scored_names

__all__ = ["markdown_tables", "summary", "text_tables"]

_VERSION = 1
_TIMES = ("from_fault_us", "from_arrival_us")

HEADER = (
    "element",
    "internal",
    "tripped",
    "missed",
    "wrong pole",
    "others",
    "false",
    "µs from fault",
    "µs from arrival",
)
_TARGETS_HEADER = (
    *("group", "target", "relay", "views", "right", "in time"),
    *("limit µs", "median µs", "worst µs"),
)
_TALLIES_HEADER = ("aspect", "value", "cases", "false", "wrong pole", "missed", "alarms")
LEGEND = (
    "Each case counts once at each end. Internal faults must trip and the others must not. "
    f"'{ALONE}' is one end alone and '{LINKED}' has its pilot link. Times are min / median / max."
)


def score_tables(scores: Sequence[Score]) -> Iterator[tuple[str, list[list[str]], list[str]]]:
    """A title, rows under `HEADER` and notes, for each group and condition."""
    for key, group in itertools.groupby(scores, lambda each: (each.group, each.condition)):
        group = list(group)
        notes = []
        if off := [each.element for each in group if not each.internal + each.others]:
            notes.append(f"Off: {', '.join(off)}.")
        if any(each.element in BACKUPS and each.missed for each in group):
            notes.append("The backups wait on purpose, and a record may end first (--after-ms).")
        for each in group:
            if each.off and each.element not in off:
                notes.append(f"{each.element} was off in {each.off} more views.")
            if each.alarms:
                notes.append(f"{each.element} raised its alarm in {each.alarms} views.")
            if each.element == ALONE and each.missed_beyond_reach:
                notes.append(
                    f"{each.missed_beyond_reach} of the {each.missed} misses of one end alone lie "
                    f"beyond its reach ({REACH_PERCENT:g} % of a line without reactors, or the "
                    "resistance that it covers), which is left to the link."
                )
        rows = [_row(each) for each in group if each.element not in off]
        yield pool_title(*key), rows, notes


def pool_title(group: str, condition: str) -> str:
    """The name of a group under a condition."""
    return f"{group}, {condition}" if condition else group


def _row(score: Score) -> list[str]:
    def times(spread: Spread | None) -> str:
        return " / ".join(f"{round(us)}" for us in spread) if spread else "-"

    share = f"{1000 * score.tripped // score.internal / 10:g} %" if score.internal else "-"
    counts = score.internal, share, score.missed, score.wrong_pole, score.others, score.false
    spreads = score.from_fault_us, score.from_arrival_us
    return [score.element, *map(str, counts), *map(times, spreads)]


class Table(NamedTuple):
    """The first `words` columns hold text, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: list[list[str]]
    notes: list[str]
    words: int = 1


def overview_tables(views: Sequence[View]) -> list[Table]:
    """What was drawn, the targets, and the failures by condition, where there are any."""

    def cells(*values: object) -> list[str]:
        return ["-" if x is None else f"{x:.0f}" if type(x) is float else str(x) for x in values]

    drawn = [
        [key, ", ".join(f"{name} {value:g}" for name, value in each.items())]
        for key, each in drawn_summary(views).items()
    ]
    targets = [
        cells(pool_title(each.group, each.condition), *astuple(each)[2:]) for each in figures(views)
    ]
    conditions = []
    for tag, group in itertools.groupby(tallies(views), lambda each: (each.aspect, each.value)):
        group = list(group)
        counts = zip(*(astuple(each)[4:] for each in group), strict=True)
        conditions.append(cells(*tag, group[0].cases, *(" / ".join(cells(*x)) for x in counts)))
    tables = (
        Table("Drawn", ("quantity", "values, or cases of each"), drawn, [], 2),
        Table("Targets", _TARGETS_HEADER, targets, [FIGURES_LEGEND], 3),
        Table("Failures by condition", _TALLIES_HEADER, conditions, [TALLIES_LEGEND], 2),
    )
    return [table for table in tables if table.rows]


def drawn_summary(views: Sequence[View]) -> dict[str, dict[str, float]]:
    """The least and greatest of each number that was drawn, and how often each word was."""
    values: dict[str, list[Any]] = defaultdict(list)
    for view in (view for view in views if view.end == "a"):
        for key, value in _drawn(view).items():
            values[key].append(value)
    return {
        key: dict(sorted(Counter(each).items()))
        if isinstance(each[0], str)
        else {"min": min(each), "max": max(each)}
        for key, each in values.items()
    }


def _drawn(view: View) -> dict[str, Any]:
    return dict(view.case.built.drawn) if view.case.built else {}


def text_tables(scores: Sequence[Score], views: Sequence[View] = ()) -> list[str]:
    """The lines of aligned tables for a terminal; with `views`, the overview too."""
    lines = []
    for title, rows, notes in score_tables(scores):
        lines += [*_aligned(Table(title, HEADER, rows, notes)), ""]
    lines.append(LEGEND)
    for table in overview_tables(views):
        lines += ["", *_aligned(table)]
    return lines


def _aligned(table: Table) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    yield table.title
    for row in (table.header, *table.rows):
        cells = (
            cell.ljust(widths[k]) if k < table.words else cell.rjust(widths[k])
            for k, cell in enumerate(row)
        )
        yield "  ".join(("", *cells)).rstrip()
    yield from (f"  {note}" for note in table.notes)


def markdown_tables(scores: Sequence[Score], views: Sequence[View] = ()) -> str:
    """Every element against the whole relay; with `views`, the overview too."""

    def plain(text: str) -> str:
        return re.sub(r"([\\`*_<>\[\]|#&~])", r"\\\1", " ".join(text.split()))

    lines = [LEGEND, ""]
    tables = [Table(title, HEADER, rows, notes) for title, rows, notes in score_tables(scores)]
    for title, header, rows, notes, words in (*tables, *overview_tables(views)):
        rule = "|---" * words + "|--:" * (len(header) - words) + "|"
        lines += [f"### {plain(title)}", "", f"| {' | '.join(header)} |", rule]
        for name, *cells in rows:
            label = f"**{name}**" if name in (ALONE, LINKED) else plain(name)
            lines.append(f"| {' | '.join((label, *map(plain, cells)))} |")
        lines += ["", " ".join(notes), ""] if notes else [""]
    return "\n".join(lines)


def failure_row(view: View, relay: str) -> dict[str, Any]:
    """What went wrong in one view."""
    trip = view.trips[relay]
    return {
        "case": view.case.name,
        "end": view.end,
        "relay": relay,
        "outcome": view.outcome(relay),
        "event": view.case.describe(),
        "wanted": view.case.trip,
        "trip": trip.poles,
        "trip_s": trip.time_s,
        "element": trip.element,
    }


def warning_lines(views: Iterable[View]) -> list[str]:
    """One line for each kind of warning, however many views raised it with their own figures."""
    kinds: dict[str, list[str]] = {}
    for view in views:
        for text in view.warnings:
            where = f"{view.case.name} at {view.end.upper()}"
            kinds.setdefault(re.sub(r"[\d.]+", "", text), []).append(f"{where}: {text}")
    return [
        first + (f" (and {len(others)} more views: see views.csv)" if others else "")
        for first, *others in kinds.values()
    ]


def summary(views: Sequence[View], scores: Sequence[Score]) -> dict[str, Any]:
    """The scores and the failures, ready for JSON."""
    return {
        "version": _VERSION,
        "cases": len(views) // 2,
        "scores": [
            asdict(each) | {key: (t := getattr(each, key)) and t._asdict() for key in _TIMES}
            for each in scores
        ],
        "failures": [
            failure_row(view, relay) | ({"drawn": _drawn(view)} if view.case.built else {})
            for view, relay in failures(views)
        ],
        "targets": [asdict(each) for each in figures(views)],
        "conditions": [asdict(each) for each in tallies(views)],
        "drawn": drawn_summary(views),
    }


def scores_csv(scores: Sequence[Score]) -> str:
    """One row for each group, condition and element."""

    def row(score: Score) -> dict[str, Any]:
        cells = asdict(score)
        for key in _TIMES:
            times = cells.pop(key) or (None, None, None)
            cells |= {f"{part}_{key}": us for part, us in zip(Spread._fields, times, strict=True)}
        return cells

    return _csv(map(row, scores))


def views_csv(views: Sequence[View]) -> str:
    """One row for each case at each end, with the answer of the relay and of each element."""
    names = scored_names(views)
    drawn = dict.fromkeys(key for view in views for key in _drawn(view))

    def row(view: View) -> dict[str, Any]:
        case, fault = view.case, view.fault
        cells = {
            "case": case.name,
            "end": view.end,
            "group": case.group,
            "condition": case.condition,
            "length_km": case.line.length_km,
            "reactor_mh": case.line.reactor_mh,
            "event": case.describe(),
            "percent": view.percent,
            "ohm": fault.ohm if fault else None,
            "load_ka": case.load_ka,
            "phase": case.phase,
            "event_s": case.events[0].time_s,
            "arrival_s": view.arrival_s,
            "wanted": case.trip,
            "location_km": view.location_km,
        }
        for name in reversed(names):
            trip = view.trips.get(name)
            cells[name] = view.outcome(name) if trip else "off"
            cells[f"{name}_trip"], cells[f"{name}_trip_s"] = trip[:2] if trip else (None, None)
            if name in (ALONE, LINKED):
                cells[f"{name}_element"] = trip.element if trip else None
        cells |= {"warnings": " | ".join(view.warnings), "onset": case.onset}
        for relay in (name for name in (ALONE, LINKED) if name in names):
            cleared_s = view.cleared_s(relay, relay == LINKED) if relay in view.trips else None
            cells[f"{relay}_us"] = None if cleared_s is None else round(cleared_s * 1e6, 1)
            cells[f"{relay}_alarm_s"] = view.alarms_s.get(relay)
        return cells | {f"drawn_{key}": value for key, value in (drawn | _drawn(view)).items()}

    return _csv(map(row, views))


def _csv(rows: Iterable[dict[str, Any]]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return f"{value:.9g}"
        return csv_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(row)
        writer.writerow(map(cell, row.values()))
    return text.getvalue()
