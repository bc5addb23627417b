"""The study's page, and the files beside it."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from ...common.files import atomic_write
from ..config_file import config_to_toml
from ..report.page import (
    COLOURS,
    TONES,
    Part,
    Section,
    facts,
    folded,
    page,
    plot_text,
    preformatted,
    table,
    verdict,
)
from .decisions import Change
from .ranges import OVERFLOWS, VERDICTS
from .study import FOUND, START, Study
from .tables import (
    as_csv,
    headline,
    points_table,
    range_records,
    ranges_line,
    records,
    rows_table,
    summary,
)

__all__ = ["FORMATS_FILE", "study_page", "write_study"]

FORMATS_FILE = "formats.toml"

_COLUMNS = 4
_ROW_PIXELS = 200
_MOST_CHANGES = 200


def write_study(folder: str | Path, study: Study, command: str = "") -> list[Path]:
    """Write report.html, study.json, the CSV files and, after a search, formats.toml."""
    tables = records(study) | {"ranges": range_records(study.ranges)}
    headers = {"changes": ("configuration", *Change._fields)}
    texts = {f"{name}.csv": as_csv(rows, headers.get(name, ())) for name, rows in tables.items()}
    texts["study.json"] = json.dumps(summary(study) | {"command": command}, indent=1) + "\n"
    texts["report.html"] = study_page(study, command)
    if study.found:
        rate = f"# Found at {study.start.sample_rate_hz} samples/s. {headline(study)}\n"
        texts[FORMATS_FILE] = rate + config_to_toml(study.found.config, formats_only=True)
    for name, text in texts.items():
        atomic_write(Path(folder) / name, text)
    return [Path(folder) / name for name in texts]


def study_page(study: Study, command: str = "") -> str:
    """The whole report. `command` is shown as the way to repeat the run."""
    sections = [
        Section("Verdict", _verdict(study, command)),
        Section("Cost against accuracy", _configurations(study)),
        Section("Error against bits", _error_against_bits(study)),
        Section("Quantisation points", _points(study)),
        Section("Worst-case ranges", _ranges(study)),
    ]
    rate = f"{study.start.sample_rate_hz / 1e3:g} kS/s"
    return page("Word lengths", sections, f"{study.cases:,} cases at {rate}, seen from both ends")


def _verdict(study: Study, command: str) -> list[Part]:
    found, start = study.found, study.row(START)
    tone = "neutral" if not found else "good" if found.confirmed else "bad"
    parts: list[Part] = [verdict(headline(study), tone)]
    if found:
        figures: dict[str, object] = {
            "Cases searched": found.searched,
            "Cases to confirm": len(found.unseen),
            "Guard bits": found.guard_bits,
        }
        if start.area and (area := study.row(FOUND).area):
            for name, key in (("LUTs", "lut"), ("Multipliers", "dsp"), ("RAMs", "ram")):
                figures[name] = f"{getattr(start.area, key):,} → {getattr(area, key):,}"
        parts += [facts(figures), f"Give --config {FORMATS_FILE} to replay, build or export."]
    return [*parts, preformatted(command)] if command else parts


def _configurations(study: Study) -> list[Part]:
    rows, limits = records(study)["configurations"], study.tolerance
    cost, title = ("lut", f"LUTs ({study.family})") if study.family else ("bits", "bits in all")
    figure = go.Figure().set_subplots(1, 2, horizontal_spacing=0.1)
    panels = {"changed": "decisions changed", "l_error_mh_typical": "typical error in L, mH"}
    if all(row["l_error_mh_typical"] is None for row in rows):
        panels = {"changed": "decisions changed", "shift_us_most": "latest trip, µs after ideal"}
    symbols = ("circle", "diamond", "square", "triangle-up")
    for column, (key, name) in enumerate(panels.items(), 1):
        for number, row in enumerate(rows):
            label, (style, colour) = plot_text(row["configuration"]), divmod(number, len(COLOURS))
            trace = go.Scatter(
                x=[row[cost]],
                y=[row[key]],
                name=label,
                legendgroup=label,
                showlegend=column == 1,
                mode="markers",
                marker={"size": 13, "color": COLOURS[colour], "symbol": symbols[style % 4]},
                cliponaxis=False,
            )
            figure.add_trace(trace, 1, column)
        figure.update_xaxes(title=title, row=1, col=column)
        figure.update_yaxes(title=name, rangemode="tozero", row=1, col=column)
    figure.update_layout(height=380)
    parts: list[Part] = [
        figure,
        table(*rows_table(study)),
        f"Measured on {rows[0]['cases']} cases against the ideal model. A decision is the poles "
        "that the relay or an element trips at one end, an alarm, a location, or a trip that is "
        f"over {limits.late_us:g} µs late. Two kinds are counted apart: those on the edge, which "
        f"the ideal model changes too when the disturbance is {limits.edge_percent:g} % larger or "
        "smaller, and those that the starting formats change as well.",
        "Secure and depend are the margins left: by how much every other event can grow, and "
        "every fault shrink, before the relay decides otherwise. The test stops at 100 %.",
    ]
    if changes := sorted(records(study)["changes"], key=lambda row: bool(row["excuse"])):
        shown = changes[:_MOST_CHANGES]
        listing = table(list(shown[0]), (list(row.values()) for row in shown))
        parts.append(folded(f"Changed decisions ({len(shown)} of {len(changes)})", listing))
    return parts


def _error_against_bits(study: Study) -> list[Part]:
    scanned = {rung.point for rung in study.scan if rung.error}
    uses = [use for use in study.points if use.point in scanned]
    if not uses:
        return ["No point shows an error in these cases."]
    height = -(-len(uses) // _COLUMNS)
    figure = go.Figure().set_subplots(
        height,
        _COLUMNS,
        subplot_titles=[f"{use.point}, {use.unit}" for use in uses],
        x_title="bits",
        horizontal_spacing=0.06,
        vertical_spacing=0.34 / height,
    )
    for index, use in enumerate(uses):
        rungs = [rung for rung in study.scan if rung.point == use.point and rung.error]
        place: dict[str, Any] = {"row": index // _COLUMNS + 1, "col": index % _COLUMNS + 1}
        trace = go.Scatter(
            x=[rung.width for rung in rungs],
            y=[rung.error and rung.error.typical for rung in rungs],
            customdata=[rung.changed for rung in rungs],
            hovertemplate="%{x} bits: %{y:.2g}<br>%{customdata} decisions changed<extra></extra>",
            mode="lines+markers",
            line={"color": COLOURS[0], "width": 1.5},
            marker={"size": 8, "color": [TONES["bad" if x.changed else "neutral"] for x in rungs]},
        )
        figure.add_trace(trace, **place)
        figure.add_vline(use.format.width, line={"color": COLOURS[-1], "dash": "dot"}, **place)
        if study.found and (width := study.found.config.format(use.point).width) < use.format.width:
            figure.add_vline(width, line={"color": TONES["good"], "dash": "dash"}, **place)
    figure.update_layout(height=_ROW_PIXELS * height + 80, showlegend=False, margin={"b": 70})
    figure.update_annotations(font_size=13)
    figure.update_yaxes(type="log", tickformat="~g", dtick="D2", tickfont_size=10)
    legend = (
        "The typical error as each point alone changes width, on a sample of the faults. Red marks "
        "a width that changes a decision there. The dotted line is the start, and the dashed line "
        "what the search found."
    )
    return [legend, figure]


def _points(study: Study) -> list[Part]:
    return [
        table(*points_table(study)),
        "Range used is the largest value before limiting, so over 100 % it saturates. The typical "
        "error is the median over the records of the rms difference from the ideal model. A point "
        "that holds coefficients or inner values shows the error of the next signal that both "
        "models have. An untested point changed no decision at any width, so it keeps its bits.",
    ]


def _ranges(study: Study) -> list[Part]:
    failing = any(each.verdict == OVERFLOWS for each in study.ranges)
    parts: list[Part] = [verdict(ranges_line(study.ranges), "bad" if failing else "good")]
    for name in reversed(VERDICTS[1:]):
        places = Counter((x.source, x.reason) for x in study.ranges if x.verdict == name)
        if places:
            rows = ([source, count, reason] for (source, reason), count in sorted(places.items()))
            parts.append(folded(name.capitalize(), table(["assigned at", "signals", "why"], rows)))
    return parts
