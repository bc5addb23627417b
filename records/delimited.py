"""CSV and its relatives: finding the separator, the decimal mark and the headings."""

import itertools
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from .cells import decimal_mark, parse_clock, parse_number
from .columns import record_from_columns
from .options import ReadOptions
from .record import Channel, Record
from .rows import RowLayout, gather, number_blocks, open_text, split_cells
from .units import is_time_name, is_unit, split_heading

__all__ = ["read_delimited"]

_SEPARATORS = ("\t", ";", "|", ",", None)
_HEAD_LINES = 500
_SAMPLE_ROWS = 40
_DAY_S = 86400


def read_delimited(path: Path, options: ReadOptions) -> Record:
    """Read a table with one row for each sample."""
    notes: list[str] = []
    with open_text(path, options.encoding) as file:
        head = list(itertools.islice(iter(lambda: file.readline(1 << 16), ""), _HEAD_LINES))
        head = [line.rstrip("\n").lstrip("\ufeff") for line in head]
        layout = _find_layout(head, path, options, notes)
        headings, skipped = _find_headings(head, layout)
        file.seek(0)
        for _ in range(skipped):
            file.readline(1 << 16)
        blocks = number_blocks(file, layout, options, notes, first_line=skipped + 1)
        columns = gather(block.T for block in blocks)

    channels = []
    for index, ((name, unit), values) in enumerate(zip(headings, columns, strict=True)):
        if index in layout.clock_columns:
            channels.append(Channel(name, "s", _elapsed_s(values)))
        elif index not in layout.text_columns:
            channels.append(Channel(name, unit, values))
        elif is_time_name(name) or unit:
            notes.append(f"{path}: column {name!r} holds no plain numbers, and is left out")
    return record_from_columns(channels, str(path), "CSV", options, notes)


def _is_value(cell: str) -> bool:
    value = parse_number(cell)
    return parse_clock(cell) is not None if value is None else not math.isnan(value)


def _data_rows(head: list[str], separator: str | None) -> list[list[str]]:
    """The last rows of `head` that hold two values or more, and have the usual width."""
    rows = (split_cells(line, separator) for line in reversed(head[-4 * _SAMPLE_ROWS :]))
    data = (row for row in rows if sum(map(_is_value, row)) >= 2)
    sample = list(itertools.islice(data, _SAMPLE_ROWS))
    widths = Counter(map(len, reversed(sample))).most_common(1)
    return [row for row in sample if len(row) == widths[0][0]]


def _find_layout(head: list[str], path: Path, options: ReadOptions, notes: list[str]) -> RowLayout:
    def share_of_values(rows: list[list[str]]) -> float:
        cells = [cell for row in rows for cell in row if cell]
        # One line of a title can look like numbers under the wrong separator.
        return sum(map(_is_value, cells)) / len(cells) * min(len(rows), 3) if cells else 0.0

    samples = {separator: _data_rows(head, separator) for separator in _SEPARATORS}
    separator = max(samples, key=lambda each: share_of_values(samples[each]))
    rows = samples[separator]
    if not rows:
        raise InputError(
            f"{path} has no rows of numbers; a record is COMTRADE (.cfg, .cff), PSCAD (.inf), "
            ".mat, .npz, or a CSV table with one row for each sample"
        )
    decimal = options.decimal or decimal_mark(itertools.chain(*rows))
    decimal = decimal or _later_decimal_mark(path, separator, options, notes)

    text_columns, clock_columns = [], []
    for index, column in enumerate(zip(*rows, strict=True)):
        clocks = sum(parse_clock(cell) is not None for cell in column)
        words = sum(parse_number(cell) is None for cell in column)
        if 2 * clocks > len(column):
            clock_columns.append(index)
        elif words > sum(map(_is_value, column)):
            if (match := re.fullmatch(r"[-+.,\deE]+ ?(\D+)", column[0])) and is_unit(match[1]):
                raise InputError(
                    f"{path}: column {index + 1} has a unit in its cells, as in {column[0]!r}; "
                    "move the unit to the heading"
                )
            text_columns.append(index)
    return RowLayout(len(rows[0]), separator, decimal, tuple(text_columns), tuple(clock_columns))


def _later_decimal_mark(
    path: Path, separator: str | None, options: ReadOptions, notes: list[str]
) -> str:
    """Look on through the file, since the steady start of a record may be all whole numbers."""
    marked = re.compile(r'\.\d|"[^"]*,\d' if separator == "," else r"[.,]\d")
    with open_text(path, options.encoding) as file:
        lines = itertools.islice(filter(marked.search, file), _HEAD_LINES)
        cells = [cell for line in lines for cell in split_cells(line, separator)]
    if proven := decimal_mark(cells):
        return proven
    doubtful = next((cell for cell in cells if "," in cell and parse_number(cell)), None)
    decimal = "," if doubtful and separator != "," else "."
    if doubtful:
        meaning = parse_number(doubtful, decimal)
        notes.append(f"{path}: {doubtful!r} is read as {meaning}; --decimal settles it")
    return decimal


def _find_headings(head: list[str], layout: RowLayout) -> tuple[list[tuple[str, str]], int]:
    """Each column's name and unit, and the number of lines down to the last row of headings."""
    numeric = [index for index in range(layout.width) if index not in layout.text_columns]
    above: list[list[str]] = []
    skipped = 0
    for number, line in enumerate(head):
        cells = split_cells(line, layout.separator)
        values = sum(_is_value(cells[index]) for index in numeric if index < len(cells))
        if values >= 2 and _is_value(cells[numeric[0]]) and len(cells) > numeric[-1]:
            skipped = skipped or number
            # A first row of 0, 1, 2 ... is how pandas heads unnamed columns.
            if cells == [str(index) for index in range(len(cells))] and not above:
                skipped = number + 1
            break
        if (cells := _heading_cells(line, layout)) is not None:
            above.append(cells)
            skipped = number + 1

    units = [""] * layout.width
    if units_row := next((row for row in above[:-3:-1] if _is_units_row(row)), None):
        above.remove(units_row)
        units = [
            re.sub(r"(?i)^[\[(]|[\])]$|^(-|units?:?)$", "", cell).strip() for cell in units_row
        ]
    names = above.pop() if above else [""] * layout.width
    if above and len(set(filter(None, names))) < sum(map(bool, names)):
        # Repeated names sit under merged cells: "Voltage" over "P" and "N".
        groups = itertools.accumulate(above[-1], lambda left, cell: cell or left)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]

    headings = []
    for index, (heading, unit) in enumerate(zip(names, units, strict=True)):
        name, own_unit = split_heading(re.sub(r"^'(?=\s*[-=+@])", "", heading))
        if unit and own_unit and unit.lower() != own_unit.lower():
            name = heading
        headings.append((name or f"column {index + 1}", unit or own_unit))
    return headings, skipped


def _heading_cells(line: str, layout: RowLayout) -> list[str] | None:
    """The line as one heading for each column, if it can be that."""
    line = re.sub(r"^\s*(#|%|//)+ *(?=[^\t,;|])", "", line)
    for separator in (layout.separator, *_SEPARATORS):
        cells = split_cells(line, separator)
        if separator is None and len(cells) > layout.width:
            cells = re.split(r"\s+(?![\s\[(])", line.strip())
        if len(cells) > layout.width and not any(cells[layout.width :]):
            cells = cells[: layout.width]
        # Data rows may end in a separator that the headings lack.
        if len(cells) == layout.width - 1 and separator == layout.separator is not None:
            cells.append("")
        words = [cell for cell in cells if re.search(r"[^\W\d]|%", cell) and not _is_value(cell)]
        if len(cells) == layout.width and len(words) >= 2:
            return cells
        if separator == layout.separator and len(cells) > 1:
            break
    return None


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    units = [cell for cell in filled if is_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)", cell)]
    # "t, V, I" and "seconds, V, I" are names, though some of them spell units.
    named = any(cell.lower() in ("t", "time", "i", "u") for cell in filled)
    return 2 * len(units) > len(filled) and not named


def _elapsed_s(clock_s: np.ndarray) -> np.ndarray:
    """Times of day as seconds from the first, across midnight too."""
    known = clock_s[np.isfinite(clock_s)]
    elapsed_s = clock_s - known[0]
    elapsed_s[elapsed_s < -_DAY_S / 2] += _DAY_S
    return elapsed_s.round(9)
