"""A sweep of a DSP block's parameters, as a table and as a page with a plot."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from ...boards.dsp import Measurement
from ..dsp import SweepPoint
from .page import COLOURS, Section, page, table

Rows = list[dict[str, Any]]


def sweep_rows(points: Sequence[SweepPoint], measured: Sequence[Measurement] = ()) -> Rows:
    """A row for each design, with its worst output's errors first. All have the same keys."""
    rows = []
    for index, point in enumerate(points):
        row = {key: _plain(value) for key, value in point.chosen.items()}
        kinds = {"max_error": point.max_error, "rms_error": point.rms_error}
        for kind, errors in kinds.items():
            row[kind] = max((each for each in errors.values() if each is not None), default=None)
        row |= {f"{name}_differs": count for name, count in point.flags_differ.items()}
        if measured:
            used, fmax_hz = measured[index].used, measured[index].fmax_hz
            row |= {"lut": used.lut, "dsp": used.dsp, "ram": used.ram, "fmax_hz": fmax_hz}
        rows.append(row)
    return rows


def sweep_cells(rows: Rows) -> list[list[str]]:
    """The headings and then the rows, as they are shown."""
    return [list(rows[0]), *([_shown(value) for value in row.values()] for row in rows)]


def sweep_page(points: Sequence[SweepPoint], rows: Rows, source: str) -> str:
    """The error of each output against the first parameter that was swept, and the table."""
    axis, *others = points[0].chosen
    curves: dict[str, list[tuple[Any, float | None, float | None]]] = {}
    for point in points:
        rest = "".join(f", {key} {point.chosen[key]}" for key in others)
        for name, largest in point.max_error.items():
            place = (_plain(point.chosen[axis]), largest, point.rms_error[name])
            curves.setdefault(name + rest, []).append(place)
    figure = go.Figure()
    for index, (label, places) in enumerate(curves.items()):
        x, largest, rms = zip(*sorted(places, key=lambda place: place[0]), strict=True)
        for kind, y, dash in (("rms", rms, "solid"), ("largest", largest, "dot")):
            line = {"color": COLOURS[index % len(COLOURS)], "dash": dash}
            figure.add_scatter(x=x, y=y, name=f"{label}: {kind}", mode="lines+markers", line=line)
    figure.update_xaxes(title_text=axis)
    figure.update_yaxes(title_text="error, per unit", type="log", dtick=1, exponentformat="power")
    headings, *cells = sweep_cells(rows)
    note = "The errors are those of the worst output. A flag's column counts the rows that differ."
    sections = [
        Section("Error against ideal", [figure]),
        Section("Table", [note, table(headings, cells)]),
    ]
    return page(
        f"{points[0].design.name}: sweep of {', '.join(points[0].chosen)}", sections, source
    )


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float) else str(value)


def _shown(value: Any) -> str:
    return "-" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
