"""Named columns of per-unit numbers in a CSV file, for the DSP library.

Unlike a record, such a table has no time axis and may have a single column. Nothing is repaired:
a row that is dropped or filled in would change every difference taken across it.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.text import read_text
from .cells import parse_number
from .rows import split_cells

_SEPARATORS = ("\t", ";", "|", ",", None)
_HEAD_LINES = 100
_PER_UNIT = re.compile(r"[ _]*(\(p\.?u\.?\)|\[p\.?u\.?\]|(?<![a-z])p\.?u\.?)$")


def read_per_unit(
    path: str | Path, names: Sequence[str], warn: Callable[[str], None] = lambda message: None
) -> dict[str, NDArray[np.float64]]:
    """The columns `names`, each from -1 to 1. Empty rows and comments are skipped.

    An empty row between two samples may be a lost one, so `warn` is told of the first.
    """
    lines = re.split(r"\r*\n|\r", read_text(path).rstrip("\x1a\x00"))
    first, separator, headings = _find_headings(lines, names, path)
    places = {name: headings.index(name) for name in names}
    columns: dict[str, list[float]] = {name: [] for name in names}
    empty_lines, last_sample_line = [], first
    for number, line in enumerate(lines[first:], first + 1):
        cells = split_cells(line, separator)
        if not any(cells) and columns[names[0]]:
            empty_lines.append(number)
        if not any(cells) or cells[0].startswith(("# ", "//", "```")) or cells[0] == "#":
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values under {len(headings)} headings, in "
                f"{line.strip()[:60]!r}"
            )
        wanted = {
            name: cells[place] if place < len(cells) else "" for name, place in places.items()
        }
        if number == first + 1 and _are_units(wanted.values(), cells):
            continue
        last_sample_line = number
        for name, cell in wanted.items():
            # No value in range has thousands, so a comma can only be a decimal mark.
            value = parse_number(cell, "," if "," in cell else ".")
            if value is None or not -1 <= value <= 1:
                raise InputError(f"{path}, line {number}: {name} {_fault(cell, value)}")
            columns[name].append(value)
    if not columns[names[0]]:
        raise InputError(f"{path} has headings but no rows")
    if empty_lines and empty_lines[0] < last_sample_line:
        warn(f"{path}, line {empty_lines[0]} is empty; the samples around it are read as adjacent")
    return {name: np.array(values) for name, values in columns.items()}


def to_csv(columns: Mapping[str, NDArray[Any]]) -> str:
    """A row for each sample, with flags as 0 and 1, and numbers that read back exactly."""
    values = ((each + 0).tolist() for each in columns.values())
    rows = (",".join(map(repr, row)) for row in zip(*values, strict=True))
    return "\n".join([",".join(columns), *rows, ""])


def _name(heading: str) -> str:
    return _PER_UNIT.sub("", " ".join(heading.replace("\u200b", "").lower().split()).strip("'"))


def _are_units(wanted: Collection[str], row: Sequence[str]) -> bool:
    """A dash is the unit of a pure number, but only in a row that has some other unit too."""
    has_words = any(re.search(r"[^\W\d]", cell) and parse_number(cell) is None for cell in row)
    return has_words and all(_name(cell) in ("", "-", "[-]", "(-)") for cell in wanted)


def _find_headings(
    lines: Sequence[str], names: Sequence[str], path: str | Path
) -> tuple[int, str | None, list[str]]:
    """The number of the line that holds every name, its separator and its headings."""
    nearest: list[str] = []
    for number, line in enumerate(lines[:_HEAD_LINES], 1):
        line = re.sub(r"^[\s\ufeff]*(#|%|//)+ *(?=\w)", "", line)
        for separator in _SEPARATORS:
            headings = [_name(cell) for cell in split_cells(line, separator)]
            if separator is None and not _heads_spaced_numbers(headings, lines[number:_HEAD_LINES]):
                continue  # the words of a title
            if repeated := [name for name in names if headings.count(name) > 1]:
                raise InputError(f"{path}, line {number}: two columns are named {repeated[0]}")
            if set(names) <= set(headings):
                return number, separator, headings
            nearest = max(nearest, headings, key=lambda each: len(set(names) & set(each)))
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        raise InputError(f"{path} is empty; it needs the columns {', '.join(names)}")
    missing = [name for name in names if name not in nearest]
    raise InputError(
        f"{path} has no column {', '.join(missing)}; it needs a row of headings with "
        f"{', '.join(names)}, and begins {first[:60]!r}"
    )


def _heads_spaced_numbers(headings: Sequence[str], below: Sequence[str]) -> bool:
    cells = next((line.split() for line in below if line.strip()), [])
    return len(cells) == len(headings) and any(parse_number(cell) is not None for cell in cells)


def _fault(cell: str, value: float | None) -> str:
    if not cell:
        return "is missing"
    if value is None or np.isnan(value):
        return f"is {cell[:40]!r}, which is not a number"
    return f"is {cell[:40]}, out of range; data are in per unit, so scale them to lie from -1 to 1"
