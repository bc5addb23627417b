"""A reproduction as text, and as a page with the paper's kinds of figure."""

from collections.abc import Sequence

import plotly.graph_objects as go

from ..reproduce.results import TOLERANCE, Entry, Plot, Reproduction, Row
from .page import COLOURS, TONES, Part, Section, facts, page, table, verdict

_HEADER = ("case", "printed", "ideal", "golden", "unit", "agrees")
_FEW_POINTS = 20


def _shown(value: Entry) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:g}"


def _causes(result: Reproduction) -> list[str]:
    return list(dict.fromkeys(row.why for row in result.rows if not row.agrees))


def _cells(row: Row, causes: Sequence[str]) -> list[str]:
    agrees = "yes" if row.agrees else f"NO ({causes.index(row.why) + 1})"
    return [row.case, *map(_shown, (row.published, row.ours, row.golden)), row.unit, agrees]


def _lists(result: Reproduction) -> dict[str, list[str]]:
    lists = {
        "Findings": list(result.findings),
        "Why rows disagree": [
            f"({n}) {x[0].upper()}{x[1:]}." for n, x in enumerate(_causes(result), 1)
        ],
        "Fitted": list(result.fitted) or ["Nothing."],
        "Assumed": list(result.assumed),
    }
    return {heading: items for heading, items in lists.items() if items}


def _headline(result: Reproduction) -> str:
    return (
        f"{result.agreeing} of {len(result.rows)} rows agree in both models, "
        f"at {result.sample_rate_hz / 1e3:g} kS/s"
    )


def reproduction_text(result: Reproduction) -> str:
    """Every row, and then what explains them."""
    lines, causes = [result.citation], _causes(result)
    for name, rows in result.tables.items():
        cells = [_HEADER, *(_cells(row, causes) for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += ["", name]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    for heading, items in _lists(result).items():
        lines += ["", heading, *(f"  {each}" for each in items)]
    return "\n".join([*lines, "", _headline(result)])


def reproduction_report(result: Reproduction) -> str:
    """One self-contained HTML page."""
    causes, lists = _causes(result), _lists(result)
    counts = {
        k: f"{sum(x.agrees for x in rows)} of {len(rows)}" for k, rows in result.tables.items()
    }
    summary: list[Part] = [
        verdict(_headline(result), "warning" if causes else "good"),
        facts(counts),
        *lists.pop("Findings", ()),
        f"Decisions must be the same, and numbers within {TOLERANCE:.0%} of the printed ones.",
    ]
    sections = [
        Section("Result", summary),
        Section("Figures", ["From the ideal model.", *map(_figure, result.plots)]),
        *(
            Section(name, [table(_HEADER, (_cells(row, causes) for row in rows))])
            for name, rows in result.tables.items()
        ),
        *(Section(heading, items) for heading, items in lists.items()),
    ]
    return page(f"Reproducing {result.paper.title()} et al.", sections, result.citation)


def _figure(plot: Plot) -> go.Figure:
    figure = go.Figure(
        layout={"title": plot.title, "height": 400, "margin": {"t": 70}, "showlegend": True}
    )
    if plot.region:
        x, y = plot.region
        outline = {"color": TONES["bad"], "width": 1}
        shade = "rgba(192, 57, 43, 0.08)"
        figure.add_scatter(
            x=x, y=y, name="trip region", mode="lines", line=outline, fill="toself", fillcolor=shade
        )
    for index, (name, (x, y)) in enumerate(plot.curves.items()):
        # A trajectory that rests in one place would show nothing as a line alone.
        marked = plot.region or len(x) <= _FEW_POINTS  # type: ignore[arg-type]
        style = {"line": {"color": COLOURS[index % len(COLOURS)]}, "marker": {"size": 4}}
        figure.add_scatter(
            x=x, y=y, name=name, mode="lines+markers" if marked else "lines", **style
        )
    for name, level in (plot.limits or {}).items():
        line = {"color": TONES["bad"], "dash": "dash", "width": 1}
        figure.add_hline(y=level, line=line, annotation_text=name)
    figure.update_xaxes(title_text=plot.x_label, type="log" if plot.log_x else "linear")
    figure.update_yaxes(title_text=plot.y_label)
    return figure
