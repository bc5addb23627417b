"""The campaign's page: verdict, tables, and maps of coverage over distance and resistance."""

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

import plotly.graph_objects as go

from ..report.page import TONES, Part, Section, facts, folded, page, preformatted, table, verdict
from .scores import ALONE, LINKED, Score, View, failures, pools, scored_names
from .tables import HEADER, LEGEND, failure_row, overview_tables, score_tables

__all__ = ["campaign_page", "coverage_maps"]

_PERCENT_EDGES = (0, 5, 10, 25, 50, 75, 90, 95, 100)
_OHM_SHARES = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 1)
_MOST_FAILURES = 200
_COLUMNS = 3
_ROW_PIXELS = 250
# A cell with no failure at all gets a value, and a band of the colour bar, of its own.
_ALL = 112.5
_COLOURS = [[0, TONES["bad"]], [0.8, "#f6d98c"], [0.8, TONES["good"]], [1, TONES["good"]]]
_BAR = {
    "title": "tripped",
    "tickvals": [0, 50, _ALL],
    "ticktext": ["none", "half", "all"],
    "len": 170,
    "lenmode": "pixels",
    "thickness": 12,
    "y": 1,
    "yanchor": "top",
}


def campaign_page(views: Sequence[View], scores: Sequence[Score], command: str = "") -> str:
    """The whole report. `command` is shown as the way to repeat the run."""
    sections = [Section("Verdict", _verdict(views, command))]
    for each in reversed(overview_tables(views)):
        sections.append(Section(each.title, [table(each.header, each.rows), *each.notes]))
    for (title, rows, notes), pool in zip(score_tables(scores), pools(views).values(), strict=True):
        parts: list[Part] = [table(HEADER, rows), *notes]
        if any(view.fault for view in pool):
            parts.append(coverage_maps(pool))
        sections.append(Section(title, parts))
    return page("Fault campaign", sections, f"{len(views) // 2:,} cases, seen from both ends")


def _verdict(views: Sequence[View], command: str) -> list[Part]:
    wrong = failures(views)
    counts = Counter(
        outcome for _, _, outcome in {(v.case.name, v.end, v.outcome(r)) for v, r in wrong}
    )
    if counts["false"] or counts["wrong-pole"]:
        headline = verdict("The relay tripped where it must not.", "bad")
    elif counts["missed"]:
        headline = verdict("No false or wrong-pole trip, but the relay missed faults.", "warning")
    else:
        headline = verdict("No false trip, no wrong pole and no fault missed within reach.", "good")
    figures = {
        "Internal views": sum(view.case.trip != "none" for view in views),
        "Other views": sum(view.case.trip == "none" for view in views),
        "False trips": counts["false"],
        "Wrong pole": counts["wrong-pole"],
        "Missed": counts["missed"],
    }
    parts: list[Part] = [headline, facts(figures), LEGEND]
    if wrong:
        rows = [failure_row(*each) for each in wrong[:_MOST_FAILURES]]
        keys = [key for key in rows[0] if key != "trip_s"]
        listing = table(keys, ([row[key] or "" for key in keys] for row in rows))
        parts.append(folded(f"Failures, gravest first ({len(rows)} of {len(wrong)})", listing))
    return [*parts, preformatted(command)] if command else parts


def _axis(values: Sequence[float], edges: Sequence[float] | None) -> tuple[list[str], list[int]]:
    """Labels, and each value's place among them: in a bin, or with no `edges` its own."""
    if edges is None:
        distinct = sorted(set(values))
        return [f"{value:g}" for value in distinct], [distinct.index(value) for value in values]
    labels = [f"{low:g}–{high:g}" for low, high in itertools.pairwise(edges)]
    return labels, [bisect.bisect_left(edges[1:-1], value) for value in values]


def coverage_maps(views: Sequence[View]) -> go.Figure:
    """For the relay and each element, the share of internal faults that it trips rightly."""
    internal = [view for view in views if view.fault]
    ohms = [view.fault.ohm for view in views if view.fault]
    percents = [view.percent or 0.0 for view in internal]
    swept = len(set(zip(percents, ohms, strict=True))) == len(set(percents)) * len(set(ohms))
    x_labels, xs = _axis(percents, None if swept else _PERCENT_EDGES)
    y_labels, ys = _axis(ohms, None if swept else [max(ohms) * share for share in _OHM_SHARES])
    names = sorted(scored_names(internal), key=lambda name: name not in (ALONE, LINKED))
    rows = -(-len(names) // _COLUMNS)
    figure = go.Figure().set_subplots(
        rows,
        _COLUMNS,
        subplot_titles=names,
        x_title="distance from the relay, % of the line",
        y_title="fault resistance, Ω",
        horizontal_spacing=0.07,
        vertical_spacing=0.34 / rows,
    )
    for index, name in enumerate(names):
        cells: dict[tuple[int, int], list[View]] = defaultdict(list)
        for view, x, y in zip(internal, xs, ys, strict=True):
            if name in view.trips:
                cells[x, y].append(view)
        grid = [
            [_cell(name, cells[x, y]) for x in range(len(x_labels))] for y in range(len(y_labels))
        ]
        heatmap = go.Heatmap(
            x=x_labels,
            y=y_labels,
            z=[[share for share, _ in row] for row in grid],
            text=[[text for _, text in row] for row in grid],
            hovertemplate="%{x} %, %{y} Ω<br>%{text}<extra></extra>",
            hoverongaps=False,
            coloraxis="coloraxis",
            name=name,
            xgap=2,
            ygap=2,
        )
        figure.add_trace(heatmap, index // _COLUMNS + 1, index % _COLUMNS + 1)
    figure.update_layout(
        height=_ROW_PIXELS * rows + 60,
        margin={"l": 100, "b": 80},
        coloraxis={"colorscale": _COLOURS, "cmin": 0, "cmax": 125, "colorbar": _BAR},
    )
    figure.update_annotations(font_size=14)
    figure.update_annotations(xshift=-70, selector={"textangle": -90})
    figure.update_annotations(yshift=-52, selector={"yanchor": "top"})
    axis = {"type": "category", "showgrid": False, "tickfont_size": 11}
    return figure.update_xaxes(**axis).update_yaxes(**axis)


def _cell(name: str, views: list[View]) -> tuple[float | None, str]:
    if not views:
        return None, ""
    right = [view for view in views if view.outcome(name) == "right"]
    text = f"{len(right)} of {len(views)} tripped"
    if right:
        slowest_s = max((view.trips[name].time_s or 0.0) - view.arrival_s for view in right)
        text += f", within {slowest_s * 1e6:.0f} µs of arrival"
    return _ALL if len(right) == len(views) else 100 * len(right) / len(views), text
