"""The event report's two figures: everything against time, and the R-L plane."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.subplots import make_subplots

from ...golden.catalogue import TAPS
from ...golden.config import Config
from ...golden.framework.block import Signals
from ...golden.settings import Settings
from .event_quantities import Panel
from .page import COLOURS, TONES

__all__ = ["plane_figure", "thinned", "time_figure"]

_WHOLE_SAMPLES = 6000
_BUCKETS = 1000
_PANEL_PX, _STATE_PX, _GAP_PX = 135, 19, 52
_LOOPS = {"p": "pole P", "n": "pole N", "1": "mode 1"}


def thinned(values: NDArray[Any], centre: int) -> NDArray[np.intp]:
    """The rows to draw: all of those near `centre`, and each short stretch's extremes elsewhere."""
    length = len(values)
    if length <= _WHOLE_SAMPLES + 2 * _BUCKETS:
        return np.arange(length)
    size = -(-length // _BUCKETS)
    starts = np.arange(0, length, size)
    buckets = np.pad(values, (0, -length % size), mode="edge").reshape(-1, size)
    near = np.arange(-_WHOLE_SAMPLES // 4, 3 * _WHOLE_SAMPLES // 4) + centre
    rows = (starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1), near, [0, length])
    return np.unique(np.clip(np.concatenate(rows), 0, length - 1))


def time_figure(
    time_ms: NDArray[np.float64],
    panels: Sequence[Panel],
    states: Mapping[str, NDArray[np.bool_]],
    centre: int,
    trip_ms: float | None,
) -> go.Figure:
    """Two measured panels, the chart of states and then the other panels, all on one time axis."""
    rows: list[Panel | None] = [*panels[:2], None, *panels[2:]]
    heights = [_PANEL_PX if panel else _STATE_PX * len(states) for panel in rows]
    plot_px = sum(heights) + _GAP_PX * (len(rows) - 1)
    figure = make_subplots(
        rows=len(rows),
        shared_xaxes=True,
        row_heights=heights,
        vertical_spacing=_GAP_PX / plot_px,
        subplot_titles=[panel.title if panel else "States" for panel in rows],
    )
    for row, panel in enumerate(rows, 1):
        if panel:
            _draw_panel(figure, row, panel, time_ms, centre)
        else:
            _draw_states(figure, row, states, time_ms)
    figure.update_annotations(x=0, xanchor="left", font_size=14)
    figure.update_xaxes(showticklabels=True, ticksuffix=" ms", range=[time_ms[0], time_ms[-1]])
    if trip_ms is not None:
        line = {"color": TONES["bad"], "width": 1, "dash": "dot"}
        figure.add_shape(type="line", x0=trip_ms, x1=trip_ms, y0=0, y1=1, yref="paper", line=line)
    return figure.update_layout(height=plot_px + 90, hovermode="x", margin={"r": 190})


def _draw_panel(
    figure: go.Figure, row: int, panel: Panel, time_ms: NDArray[np.float64], centre: int
) -> None:
    legend = f"legend{row + 1}"

    def draw(name: str, values: Any, **line: Any) -> None:
        shown = thinned(values, centre) if np.ndim(values) else np.array([0, -1])
        y = np.broadcast_to(values, time_ms.shape)[shown].astype(np.float32)
        trace = go.Scatter(x=time_ms[shown], y=y, name=name, mode="lines", line=line, legend=legend)
        figure.add_trace(trace, row=row, col=1)

    for colour, (name, values) in zip(COLOURS, panel.curves.items(), strict=False):
        draw(name, values, color=colour, width=1.5)
    for dash, (name, limit) in zip(("dash", "dashdot"), panel.limits.items(), strict=False):
        draw(name, limit, color="#1c2733", width=1, dash=dash)
    figure.update_yaxes(title_text=panel.unit, row=row)
    top = next(figure.select_yaxes(row=row)).domain[1]
    figure.update_layout({legend: {"y": top, "yanchor": "top", "x": 1.01, "font": {"size": 12}}})


def _draw_states(
    figure: go.Figure, row: int, states: Mapping[str, NDArray[np.bool_]], time_ms: NDArray[Any]
) -> None:
    edges_ms = np.append(time_ms, 2 * time_ms[-1] - time_ms[max(0, len(time_ms) - 2)])
    for name, flags in states.items():
        spans = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        first_ms, last_ms = edges_ms[spans].T
        colour = {"P": COLOURS[0], "N": COLOURS[1]}.get(name[-1], COLOURS[-1])
        colour = TONES["bad"] if name.startswith("TRIP") else colour
        bars = go.Bar(
            base=first_ms,
            x=last_ms - first_ms,
            y=[name] * len(spans),
            name=name,
            orientation="h",
            width=0.6,
            # The outline keeps a one-sample pulse visible at any zoom.
            marker={"color": colour, "line": {"color": colour, "width": 1}},
            hovertemplate="from %{base:.3f} ms",
            showlegend=False,
        )
        figure.add_trace(bars, row=row, col=1)
    figure.update_layout(barmode="overlay")
    figure.update_yaxes(
        type="category",
        categoryorder="array",
        categoryarray=list(states),
        range=[len(states) - 0.5, -0.5],
        tickvals=list(states),
        fixedrange=True,
        row=row,
    )


def plane_figure(
    time_ms: NDArray[np.float64], signals: Signals, settings: Settings, config: Config
) -> go.Figure:
    """The path of each distance loop, and the trip region."""
    r_low, r_high = -settings["distance.r_margin_ohm"], settings["distance.r_max_ohm"]
    l_low, l_high = -settings["distance.l_margin_mh"], settings["distance.l_max_mh"]
    figure = go.Figure(
        go.Scatter(
            x=[r_low, r_high, r_high, r_low, r_low],
            y=[l_low, l_low, l_high, l_high, l_low],
            name="trip region",
            mode="lines",
            fill="toself",
            fillcolor="rgba(192, 57, 43, 0.1)",
            line={"color": TONES["bad"], "width": 1},
        )
    )
    for colour, (loop, title) in zip(COLOURS, _LOOPS.items(), strict=False):
        ohm, mh = signals[f"distance_r_{loop}"], signals[f"distance_l_{loop}"]
        tap = TAPS[f"distance_l_{loop}"]
        singular_mh = (tap.size(config).high - 0.5) * tap.step(settings, config)
        moved = (np.diff(ohm, prepend=ohm[0]) != 0) | (np.diff(mh, prepend=mh[0]) != 0)
        rows = np.flatnonzero(moved & (mh < singular_mh))[:_WHOLE_SAMPLES]
        path = go.Scatter(
            x=ohm[rows],
            y=mh[rows],
            customdata=time_ms[rows],
            name=title,
            mode="lines+markers",
            line={"color": colour, "width": 1},
            marker={"size": 4},
            hovertemplate="%{x:.1f} Ω, %{y:.1f} mH at %{customdata:.3f} ms",
        )
        figure.add_trace(path)
    r_span, l_span = r_high - r_low, l_high - l_low
    figure.update_xaxes(title_text="R, Ω", range=[r_low - r_span, r_high + r_span])
    figure.update_yaxes(title_text="L, mH", range=[l_low - l_span, l_high + l_span])
    return figure.update_layout(showlegend=True)
