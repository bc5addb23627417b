"""Cases from a folder of records: line.toml, cases.csv, and NAMEa and NAMEb for each case."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.tables import check_keys
from ...common.text import read_text
from ...grid.events import BUSES, LINES, Fault
from ...grid.line import Line, load_line
from ...grid.quantities import check_range
from ...records.plausibility import PRE_FAULT_S
from ...records.terminal import Terminal
from .cases import Case, Disturbance, Recorded
from .runner import job_seed

__all__ = ["folder_cases"]

_COLUMNS = ("case", "place", "km", "fault", "ohm", "fault_s", "trip")
_SUFFIXES = (".cfg", ".cff", ".csv", ".mat", ".npz", ".inf")
# A line file need not mention its return conductor, and the right answer is the same.
_TO_THE_RETURN = {"PM": "P", "NM": "N"}
_KINDS = ("P", "N", "PN", "PNG", *_TO_THE_RETURN)
# Less than this is rounding in a record without noise. A 2 kilo-ohm fault gives 30 times more.
_LEAST_MW = 1e-3
# A wave's foot may come this much before the arrival that is listed or calculated.
_FOOT_S = 100e-6
_PLACES = {
    "protected line": "line",
    "bus a": "bus-a",
    "bus b": "bus-b",
    "line behind a": "behind-a",
    "line behind b": "behind-b",
    **{place: place for place in (*LINES, *BUSES)},
}


def folder_cases(folder: str | Path, *, seed: int = 0) -> list[Case]:
    """One case for each row of the folder's cases.csv."""
    folder = Path(folder).resolve()
    index = folder / "cases.csv"
    if not index.is_file():
        raise InputError(f"{folder} has no cases.csv; give a folder of cases, or a line file")
    line = load_line(folder / "line.toml")
    files = {file.name.lower(): file for file in sorted(folder.iterdir())}
    cases: dict[str, Case] = {}
    for number, row in _rows(index):
        try:
            name = f"{folder.name}-{row['case']}"
            if name in cases:
                raise InputError(f"case {row['case']!r} is listed twice")
            event, recorded = _parse(row, line, files)
        except InputError as error:
            raise InputError(f"{index}, line {number}: {error}") from None
        case = Case(name, folder.name, line, (event,), seed=job_seed(seed, name), recorded=recorded)
        what = recorded.what or ("fault" if isinstance(event, Fault) else "no fault")
        cases[name] = replace(case, tags=(("folder", folder.name), ("event", what)))
    if not cases:
        raise InputError(f"{index} lists no cases")
    return list(cases.values())


def faulted_before(terminals: Sequence[Terminal], recorded: Recorded) -> bool:
    """Whether the records of both ends show a fault on the line ahead of the listed one's wave.

    cases.csv lists only a sequence's last fault. The changes of voltage and current carry energy
    away from their cause, and a healthy line makes none: it leaves at both ends only if the cause
    is between them.
    """

    def leaves(terminal: Terminal, arrival_s: float) -> bool:
        steady, stop = np.searchsorted(
            terminal.time_s, (terminal.time_s[0] + PRE_FAULT_S / 2, arrival_s - _FOOT_S)
        )
        channels = terminal.up_kv, terminal.un_kv, terminal.ip_ka, terminal.in_ka
        up, un, ip, in_ = (each[:stop] - each[:steady].mean() for each in channels)
        inward_mw = up * ip + un * in_
        return stop > steady and inward_mw[steady:].mean() < -max(
            inward_mw[:steady].std(), _LEAST_MW
        )

    return all(map(leaves, terminals, recorded.arrivals_s))


def _rows(index: Path) -> list[tuple[int, dict[str, str]]]:
    text = read_text(index)
    heading = next((line for line in text.lower().splitlines() if "fault_s" in line), text[:200])
    separator = max(",;\t", key=heading.count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{index}, line {reader.line_num}: {error}") from error
    rows = [(number, cells) for number, cells in rows if any(cells)]
    titles = next((k for k, (_, cells) in enumerate(rows) if "fault_s" in map(str.lower, cells)), 0)
    rows = rows[titles:]
    header = [name.lower() for name in rows[0][1]] if rows else []
    if missing := [name for name in _COLUMNS if name not in header]:
        raise InputError(f"{index} needs the columns {', '.join(missing)}")
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"{index}, line {number}: {len(cells)} cells, not {len(header)}")
    return [(number, dict(zip(header, cells, strict=True))) for number, cells in rows[1:]]


def _number(row: dict[str, str], column: str, default: float | None = None) -> float:
    text = row.get(column, "")
    if not text and default is not None:
        return default
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{column} must be a number, not {text!r}") from None
    return check_range(column, value, 0, 1e9)


def _event(row: dict[str, str], line: Line) -> Fault | Disturbance:
    check_keys([row["place"].lower()], _PLACES, "place", "value")
    place, kind = _PLACES[row["place"].lower()], row["fault"].upper()
    time_s = _number(row, "fault_s")
    if not kind:
        if row["ohm"] or row["trip"].lower() != "none":
            raise InputError("fault is blank, so ohm must be blank too, and trip must be none")
        return Disturbance(place, time_s)
    check_keys([kind], _KINDS, "fault", "kind")
    km = 0.0 if place in BUSES else _number(row, "km")
    if place == "line":
        check_range("km", km, 0, line.length_km)
    return Fault(place, km, _TO_THE_RETURN.get(kind, kind), _number(row, "ohm"), time_s)


def _parse(
    row: dict[str, str], line: Line, files: dict[str, Path]
) -> tuple[Fault | Disturbance, Recorded]:
    event = _event(row, line)
    trip = "none" if row["trip"].lower() == "none" else row["trip"].upper()
    check_keys([trip], ("P", "N", "PN", "none"), "trip", "value")

    def record(end: str) -> Path:
        for stem in (f"{row['case']}{end}", f"{row['case']}-{end}"):
            for suffix in _SUFFIXES:
                if file := files.get(stem.lower() + suffix):
                    return file
        raise InputError(f"there is no record {row['case']}{end}.cfg, nor one in another format")

    at_a_s, at_b_s = event.arrivals_s(line)
    arrivals_s = _number(row, "arrival_a_s", at_a_s), _number(row, "arrival_b_s", at_b_s)
    what = " ".join(row.get("what", "").split())
    kind = row["fault"].upper()
    return event, Recorded((record("a"), record("b")), trip, arrivals_s, what, kind)
