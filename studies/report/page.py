"""One self-contained HTML page from headed sections of text, tables and plotly figures.

Every `str` is shown as text. Only `Html`, which the helpers here make, passes as markup.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Literal

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

__all__ = [
    "COLOURS",
    "TONES",
    "Html",
    "Part",
    "Section",
    "facts",
    "folded",
    "page",
    "plot_text",
    "preformatted",
    "table",
    "verdict",
]

COLOURS = ("#1f6fb2", "#d9730d", "#1b7f5c", "#8b4fb0", "#c0392b", "#0e9aa7", "#8a6d3b", "#5b6876")
TONES = {"neutral": "#1f6fb2", "good": "#1b7f5c", "warning": "#b26a00", "bad": "#c0392b"}

_AXIS = {"gridcolor": "#e8ecf1", "zerolinecolor": "#c3cedb", "automargin": True}
_LOOK = {
    "colorway": COLOURS,
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2733"},
    "paper_bgcolor": "#fff",
    "plot_bgcolor": "#fff",
    "margin": {"l": 60, "r": 20, "t": 40, "b": 50},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?( ?%)?|[-–]?")


@dataclass(frozen=True)
class Html:
    """Markup that is already safe."""

    markup: str


Part = str | Html | go.Figure


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs (`str`), markup and figures."""

    heading: str
    parts: Sequence[Part]


def page(title: str, sections: Sequence[Section], subtitle: str = "") -> str:
    """The whole document. Figures get the ids figure-1, figure-2, ... and need no network."""
    numbers = itertools.count(1)
    links, body = [], []
    for index, section in enumerate(sections, 1):
        heading = escape(section.heading)
        parts = "\n".join(_render(part, numbers) for part in section.parts)
        links.append(f'<a href="#section-{index}">{heading}</a>')
        body.append(f'<section id="section-{index}"><h2>{heading}</h2>\n{parts}</section>')
    script = f"<script>{get_plotlyjs()}</script>" if next(numbers) > 1 else ""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>\n'
        f"<style>{style}</style>{script}</head>\n"
        f"<body><header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p>\n"
        f"<nav>{''.join(links)}</nav></header>\n<main>{''.join(body)}</main></body></html>\n"
    )


def _render(part: Part, numbers: Iterator[int]) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    if isinstance(part, Html):
        return part.markup
    figure = go.Figure(part)
    figure.layout.template = go.layout.Template(layout=_LOOK)
    return figure.to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=f"figure-{next(numbers)}",
        default_height="450px",
        config={"displaylogo": False, "responsive": True, "showSendToCloud": False},
    )


def verdict(text: str, tone: Literal["neutral", "good", "warning", "bad"] = "neutral") -> Html:
    """The one sentence that a reader should take away."""
    return Html(f'<p class="verdict {escape(tone)}">{escape(text)}</p>')


def facts(values: Mapping[str, object]) -> Html:
    """A row of headline figures, each under its label."""
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(str(v))}</dd></div>" for k, v in values.items())
    return Html(f"<dl>{''.join(items)}</dl>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table. Columns that hold only numbers are aligned to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    numeric = [all(_NUMBER.fullmatch(row[k]) for row in cells) for k in range(len(header))]
    classes = [' class="number"' if each else "" for each in numeric]

    def line(tag: str, row: Sequence[str]) -> str:
        pairs = zip(classes, row, strict=True)
        return f"<tr>{''.join(f'<{tag}{c}>{escape(text)}</{tag}>' for c, text in pairs)}</tr>"

    head, body = line("th", header), "\n".join(line("td", row) for row in cells)
    return Html(
        f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    )


def preformatted(text: str) -> Html:
    """A command or a file's text."""
    return Html(f"<pre>{escape(text)}</pre>")


def folded(summary: str, content: Html) -> Html:
    """Detail that stays closed until the reader asks for it."""
    return Html(f"<details><summary>{escape(summary)}</summary>{content.markup}</details>")


def plot_text(text: str) -> str:
    """Users' text for a figure's title, legend or hover label, where plotly would read tags."""
    return escape(text, quote=False).replace("%{", "%&#123;")
