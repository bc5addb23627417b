"""A study's results as records for CSV and JSON, and as tables for people."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ...common.files import csv_text
from ...golden.dsp.fixed import Format
from .points import Error
from .ranges import OVERFLOWS, VERDICTS, SignalRange
from .study import FOUND, START, Row, Study

__all__ = [
    "Table",
    "as_csv",
    "as_text",
    "headline",
    "points_table",
    "range_records",
    "ranges_line",
    "ranges_summary",
    "records",
    "rows_table",
    "summary",
]

Record = dict[str, Any]
Table = tuple[list[str], list[list[str]]]
"""A header and its rows."""

_VERSION = 1


def records(study: Study) -> dict[str, list[Record]]:
    """Flat records, by the name of their CSV file."""
    found = study.found
    points = [
        {
            "point": use.point,
            "format": str(use.format),
            "values": use.values,
            "saturations": use.saturations,
            "range_used": use.range_used,
            "spare_bits": use.spare_bits,
            **_error("error", use.error),
            "unit": use.unit,
            "seen_at": " ".join(use.seen_at),
            "found": str(found.config.format(use.point)) if found else None,
            "untested": use.point in found.untested if found else None,
        }
        for use in study.points
    ]
    scan = [
        {"point": x.point, "bits": x.width, **_error("error", x.error), "changed": x.changed}
        for x in study.scan
    ]
    changes = [
        {"configuration": row.label, **change._asdict()}
        for row in study.rows
        for change in row.accuracy.changes
    ]
    rows = [_row(row) for row in study.rows]
    return {"points": points, "scan": scan, "configurations": rows, "changes": changes}


def _error(name: str, error: Error | None) -> Record:
    return {f"{name}_{key}": getattr(error, key, None) for key in Error._fields}


def _row(row: Row) -> Record:
    accuracy = row.accuracy
    excuses = Counter(change.excuse for change in accuracy.changes)
    shifts = zip(("least", "median", "most"), accuracy.shift_us or [None] * 3, strict=True)
    return {
        "configuration": row.label,
        "sample_rate_hz": accuracy.config.sample_rate_hz,
        "bits": sum(each.width for each in accuracy.config.points.values()),
        "cases": accuracy.cases,
        "decisions": accuracy.decisions,
        "changed": excuses[""],
        "changed_on_edge": excuses["edge"],
        "changed_as_at_start": excuses["start"],
        "false_trips": sum(change.kind == "false" for change in accuracy.changes),
        **{f"shift_us_{key}": value for key, value in shifts},
        "security_percent": accuracy.security_percent,
        "dependability_percent": accuracy.dependability_percent,
        **_error("r_error_ohm", accuracy.r_error_ohm),
        **_error("l_error_mh", accuracy.l_error_mh),
        **{key: getattr(row.area, key, None) for key in ("lut", "ff", "dsp", "ram")},
    }


def range_records(ranges: Sequence[SignalRange]) -> list[Record]:
    """The worst-case analysis, a record for each signal."""
    return [
        {
            "signal": each.name,
            "bits": each.shape.width,
            "signed": each.shape.signed,
            "low": each.needs.low,
            "high": each.needs.high,
            "verdict": each.verdict,
            "reason": each.reason,
            "source": each.source,
        }
        for each in ranges
    ]


def ranges_summary(ranges: Sequence[SignalRange]) -> Record:
    """Counts by verdict, and the signals that may overflow."""
    counts = Counter(each.verdict for each in ranges)
    failing = range_records([each for each in ranges if each.verdict == OVERFLOWS])
    verdicts = {verdict: counts[verdict] for verdict in VERDICTS}
    return {"version": _VERSION, "signals": len(ranges), "verdicts": verdicts, "overflows": failing}


def ranges_line(ranges: Sequence[SignalRange]) -> str:
    """The worst-case analysis in one sentence."""
    counts = (f"{name} {n:,}" for name, n in ranges_summary(ranges)["verdicts"].items())
    return f"Worst-case ranges of {len(ranges):,} signals: {', '.join(counts)}."


def summary(study: Study) -> Record:
    """What `dcrelay wordlength --json` prints."""
    found, search = study.found, None
    if found:
        search = {
            "confirmed": found.confirmed,
            "searched_cases": found.searched,
            "unseen_cases": len(found.unseen),
            "guard_bits": found.guard_bits,
            "formats": {point: str(each) for point, each in found.config.points.items()},
        }
    return {
        "version": _VERSION,
        "cases": study.cases,
        "family": study.family,
        "tolerance": asdict(study.tolerance),
        "search": search,
        **records(study),
        "ranges": ranges_summary(study.ranges),
    }


def headline(study: Study) -> str:
    """The result in a sentence or two."""
    found, start = study.found, study.row(START)
    if not found:
        count, cases = len(start.accuracy.changes), start.accuracy.cases
        return (
            f"Decisions in which the starting formats differ from ideal: {count}, in {cases} cases."
        )
    best, unseen = study.row(FOUND), f"{len(found.unseen)} cases that the search had not seen"
    if not found.confirmed:
        count = len(best.accuracy.changed)
        return f"Not confirmed: {count} decisions change on {unseen}. Raise --guard-bits."
    if found.config == study.start:
        return f"No bits can be spared with {found.guard_bits} kept as a guard."
    saving = f"{_row(start)['bits'] - _row(best)['bits']} fewer bits"
    if start.area and best.area:
        saving += f" ({best.area.lut:,} LUTs in place of {start.area.lut:,})"
    return f"The formats found have {saving}, and change no decision on {unseen}."


def _number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{float(f'{value:.{digits}g}'):g}"


def _q(chosen: Format) -> str:
    return f"Q{chosen.integer_bits}.{chosen.fraction_bits}"


def points_table(study: Study) -> Table:
    """Each point of the starting formats, and what the search made of it."""
    header = ["point", "start", "range used", "saturated", "typical error", "worst", "unit"]
    rows, found = [], study.found
    for use in study.points:
        used = "-" if use.range_used is None else f"{100 * use.range_used:.0f} %"
        errors = (_number(each) for each in use.error or (None, None))
        saturated = f"{use.saturations:,}" if use.values else "-"
        rows.append([use.point, _q(use.format), used, saturated, *errors, use.unit])
        if found:
            untested = " (untested)" * (use.point in found.untested)
            rows[-1].append(_q(found.config.format(use.point)) + untested)
    return header + ["found"] * bool(found), rows


def rows_table(study: Study) -> Table:
    """Each configuration's accuracy and cost."""
    columns = {
        "configuration": "configuration",
        "bits": "bits",
        "changed": "changed",
        "on edge": "changed_on_edge",
        "as start": "changed_as_at_start",
        "latest µs": "shift_us_most",
        "secure %": "security_percent",
        "depend %": "dependability_percent",
        "R error Ω": "r_error_ohm_typical",
        "L error mH": "l_error_mh_typical",
    }
    if study.family:
        columns |= {key.upper(): key for key in ("lut", "ff", "dsp", "ram")}
    cells = ([_row(row)[key] for key in columns.values()] for row in study.rows)
    rows = [[str(x) if isinstance(x, str | int) else _number(x, 3) for x in row] for row in cells]
    return list(columns), rows


def as_text(table: Table) -> list[str]:
    """Aligned lines: the first column to the left and the others to the right."""
    lines = [table[0], *table[1]]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in lines]


def as_csv(rows: Sequence[Record], header: Sequence[str] = ()) -> str:
    """`header` serves when there are no rows."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0] if rows else header)
    writer.writerows([csv_text(x) if isinstance(x, str) else x for x in r.values()] for r in rows)
    return text.getvalue()
