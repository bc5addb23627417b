"""What an oscilloscope writes above its samples: names, units and a time base."""

import math
import re
from dataclasses import dataclass, field

from .cells import parse_number
from .rows import split_cells
from .units import is_time_name, seconds_per

# The words of Tektronix, Keysight Infiniium, Siglent and Yokogawa, without spaces or case.
_KEYS = {
    word: meaning
    for meaning, words in {
        "names": "source channel tracename",
        "labels": "label labels",
        "units": "verticalunits verticalunit yunits yunit vunit",
        "time_unit": "horizontalunits horizontalunit xunits xunit hunit",
        "step": "sampleinterval xinc xincrement hresolution",
        "start": "xorg xorigin hoffset",
        "rows": "recordlength points blocksize",
    }.items()
    for word in words.split()
}
_RIGOL_FIELD = re.compile(r"(t0|tinc) ?= ?([-+.\de]{1,30}) ?(\w{0,3})", re.IGNORECASE)
_SPICE_TRACE = re.compile(r"-?([VI])[a-z]?\((.+)\)")


@dataclass
class Preamble:
    """`names`, `labels` and `units` go by column. `lines` is the file's head, less those read.

    `keyed` says that the first cell of each of those lists was a key, and belongs to no channel.
    """

    lines: list[str]
    names: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    time_unit: str = ""
    start: float = 0.0
    step: float | None = None
    rows: float | None = None
    keyed: bool = False


def header_key(cell: str) -> str | None:
    """What a header's cell announces, if it is a word that instruments use."""
    return _KEYS.get(re.sub(r"[\s_:]", "", cell).lower())


def main_separator(lines: list[str]) -> str:
    """Tabs and semicolons go before commas, which may be decimal marks."""
    return next((s for s in "\t;" if 2 * sum(s in line for line in lines) > len(lines)), ",")


def read_preamble(head: list[str]) -> Preamble:
    """What the lines above the first row of numbers say. A plain table gives nothing."""
    separator = main_separator([line for line in head if line.strip()])
    rows = []
    for line in head:
        lead = re.search(r"[^\s,;|\"]+", line)
        if lead and parse_number(lead[0]) is not None:
            break
        rows.append(split_cells(line, separator))
    return _rigol(head, rows) or _spice(head, rows) or _keyed(head, rows) or Preamble(head)


def _number(cell: str) -> float | None:
    value = parse_number(cell)
    return value if value is not None and math.isfinite(value) else None


def _without(head: list[str], *read: int) -> list[str]:
    return ["" if number in read else line for number, line in enumerate(head)]


def _rigol(head: list[str], rows: list[list[str]]) -> Preamble | None:
    """The time base ends the headings: `Start,Increment` over their values, or `t0 =, tInc =`."""
    for number, cells in enumerate(rows):
        lower = [cell.lower() for cell in cells]
        if "start" in lower and "increment" in lower and number + 1 < len(rows):
            below = rows[number + 1] + [""] * len(cells)
            start, step = (_number(below[lower.index(key)]) for key in ("start", "increment"))
            width = lower.index("start")
            lines = _without(head, number, number + 1)
            units = ["", *below[1:width]]
            return Preamble(lines, cells[:width], [], units, "s", start or 0.0, step)
        given = {}
        for match in filter(None, map(_RIGOL_FIELD.fullmatch, cells)):
            value, scale = _number(match[2]), seconds_per(match[3] or "s")
            given[match[1].lower()] = value * scale if value and scale else None
        if "tinc" in given:
            names = [cell for cell in cells if not _RIGOL_FIELD.fullmatch(cell)]
            start = given.get("t0") or 0.0
            return Preamble(_without(head, number), names, [], [], "s", start, given["tinc"])
    return None


def _spice(head: list[str], rows: list[list[str]]) -> Preamble | None:
    """LTspice's `time`, `V(node)` and `I(part)`, which are in seconds, volts and amperes."""
    if not rows or rows[0][0] != "time" or "\t" not in head[0]:
        return None
    traces = [_SPICE_TRACE.fullmatch(cell) for cell in rows[0][1:]]
    inside = [trace[2].lower() for trace in traces if trace]
    if not inside or {"kv", "ka", "v", "pu"} & set(inside):
        return None
    units = ["s", *({"V": "V", "I": "A"}[trace[1]] if trace else "" for trace in traces)]
    return Preamble(_without(head, 0), rows[0], units=units)


def _keyed(head: list[str], rows: list[list[str]]) -> Preamble | None:
    """One fact a row, with its key first and then a value for each channel."""
    found = {key: cells for cells in rows if len(cells) > 1 and (key := header_key(cells[0]))}
    if not found.keys() & {"units", "time_unit", "step", "rows"}:
        return None

    def value(key: str) -> float | None:
        return _number(found[key][1]) if key in found else None

    def by_column(key: str) -> list[str]:
        # Channels saved side by side repeat the key, and Siglent writes "CH1:V".
        cells = found.get(key, [])
        return ["" if header_key(cell) else re.sub(r"^CH\d+:", "", cell) for cell in cells]

    # Other facts may look like headings, which come last or begin with the time.
    filled = [number for number, cells in enumerate(rows) if any(cells)]
    timed = [n for n in filled[-2:] if is_time_name(rows[n][0].partition("(")[0])]
    kept = filled[-1:] if not timed and "names" not in found else []
    kept = filled[filled.index(timed[0]) :] if timed else kept
    kept = [n for n in kept if _may_be_headings(rows[n])]
    untitled = next((cells for cells in reversed(rows) if any(cells) and not cells[0]), [])
    time_units = [*found.get("step", [])[2:3], *found.get("time_unit", [])[1:2]]
    return Preamble(
        _without(head, *(number for number in filled if number not in kept)),
        names=by_column("names") or untitled,
        labels=by_column("labels"),
        units=by_column("units"),
        time_unit=next((unit for unit in time_units if seconds_per(unit)), ""),
        start=value("start") or 0.0,
        step=value("step"),
        rows=value("rows"),
        keyed=True,
    )


def _may_be_headings(cells: list[str]) -> bool:
    fact = header_key(cells[0]) or cells[0].endswith(":") or cells[0].lower() in ("data", "date")
    return not fact and not any(re.search(r"\d:\d\d", cell) for cell in cells)
