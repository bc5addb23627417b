"""Rows of numbers in a text file, read block by block so that memory follows the values kept."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.text import detect_encoding
from .cells import parse_clock, parse_number
from .options import ReadOptions
from .record import check_size

__all__ = ["RowLayout", "gather", "number_blocks", "open_text", "split_cells"]

_BLOCK_CHARACTERS = 1 << 21
_PADDING = "\x1a\x00"


@dataclass(frozen=True)
class RowLayout:
    """How to cut a line into `width` cells. A `separator` of None is any white space."""

    width: int
    separator: str | None = ","
    decimal: str = "."
    text_columns: tuple[int, ...] = ()
    clock_columns: tuple[int, ...] = ()


def open_text(path: Path, encoding: str | None = None, offset: int = 0) -> io.TextIOWrapper:
    """Open a file of any encoding and line ending, from byte `offset`."""
    file = path.open("rb")
    file.seek(offset)
    encoding = encoding or detect_encoding(file.read(_BLOCK_CHARACTERS))
    file.seek(offset)
    return io.TextIOWrapper(file, encoding=encoding, errors="replace")


def split_cells(line: str, separator: str | None) -> list[str]:
    """The cells of one line, unquoted and trimmed."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    if separator is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def number_blocks(
    file: io.TextIOWrapper,
    layout: RowLayout,
    options: ReadOptions,
    notes: list[str],
    first_line: int = 1,
    tidy: Callable[[str], str] | None = None,
) -> Iterator[np.ndarray]:
    """Give the rest of `file` as `[row, column]` arrays, with NaN for what is not a number.

    `tidy` sees each line first, and may rewrite or blank it.
    """
    reader = _BlockReader(file.name, layout, options, notes, first_line)
    held: list[str] = []
    rows = 0
    while text := file.read(_BLOCK_CHARACTERS):
        text += file.readline(_BLOCK_CHARACTERS)
        if not text.endswith("\n") and file.read(1):
            raise InputError(f"{file.name} has a line of megabytes; it needs one row per sample")
        # The last lines wait, since the end of the file is checked for a cut.
        fresh = text.split("\n")
        lines = held[:-1] + (list(map(tidy, fresh)) if tidy else fresh)
        held = lines[-32:]
        block = reader.parse(lines[:-32])
        rows += len(block)
        check_size(rows, layout.width, file.name)
        yield block
    yield reader.parse(reader.without_cut_row(held))
    reader.report()


def gather(blocks: Iterable[Iterable[np.ndarray]]) -> list[np.ndarray]:
    """Join the columns of successive blocks, freeing each column's pieces as it is done."""
    pieces = [[np.array(column) for column in block] for block in blocks]
    columns = []
    while pieces and pieces[0]:
        columns.append(np.concatenate([block.pop(0) for block in pieces]))
    return columns


class _BlockReader:
    """Parses clean blocks in one numpy call, and the others cell by cell."""

    def __init__(
        self, source: str, layout: RowLayout, options: ReadOptions, notes: list[str], line: int
    ) -> None:
        self._source = source
        self._layout = layout
        self._options = options
        self._notes = notes
        self._line = line
        self._oddities: dict[str, tuple[str, int]] = {}
        self._numeric = [index for index in range(layout.width) if index not in layout.text_columns]

    def parse(self, lines: list[str]) -> np.ndarray:
        try:
            block = self._parse_clean(lines)
        except ValueError:
            rows = (self._parse_row(line, self._line + index) for index, line in enumerate(lines))
            block = np.array([row for row in rows if row]).reshape(-1, self._layout.width)
        self._line += len(lines)
        return block

    def _parse_clean(self, lines: list[str]) -> np.ndarray:
        layout = self._layout
        if layout.clock_columns or not any(line.strip() for line in lines):
            raise ValueError("not plain numbers")
        if layout.decimal == ",":
            if layout.separator == "," or any("." in line for line in lines):
                raise ValueError("points or commas have two meanings")
            lines = [line.replace(",", ".") for line in lines]
        block = np.loadtxt(
            lines,
            delimiter=layout.separator,
            comments=None,
            quotechar='"',
            ndmin=2,
            converters=dict.fromkeys(layout.text_columns, lambda _: math.nan) or None,
        )
        if block.shape[1] != layout.width:
            raise ValueError("another number of columns")
        return block

    def _parse_row(self, line: str, number: int) -> list[float] | None:
        layout = self._layout
        cells = split_cells(line.strip(_PADDING), layout.separator)
        if not any(cells) or cells[0].startswith(("# ", "//", "%")):
            return None
        values = [
            parse_clock(cell)
            if index in layout.clock_columns
            else parse_number(cell, layout.decimal)
            for index, cell in enumerate(cells)
        ]
        if all(value is None or not cell for value, cell in zip(values, cells, strict=True)):
            if any(character.isalnum() for character in line):
                self._odd(
                    "skipped", f"line {number} is text, {line.strip()[:40]!r}, and is skipped"
                )
            return None
        if any(cells[layout.width :]):
            raise InputError(
                f"{self._source}, line {number}: {len(cells)} values where {layout.width} are "
                f"expected, in {line.strip()[:60]!r}; correct that line"
            )
        row = [math.nan] * layout.width
        if len(cells) <= self._numeric[-1]:
            # There is no telling which value was lost, so only the first is trusted.
            self._odd("short", f"line {number} has too few values, and is read as missing")
            return [math.nan if values[0] is None else values[0], *row[1:]]
        for index in self._numeric:
            value = values[index]
            if value is None:
                cell = cells[index][:40]
                self._odd("cell", f"line {number}: {cell!r} is no number, and is read as missing")
            else:
                row[index] = value
        return row

    def without_cut_row(self, lines: list[str]) -> list[str]:
        """The file's last lines, less the final row if that was cut and a cut is allowed."""
        filled = [index for index, line in enumerate(lines) if line.strip(_PADDING + " \t")]
        if not filled:
            return []
        *before, last = (
            split_cells(lines[index].strip(_PADDING), self._layout.separator) for index in filled
        )
        unended = filled[-1] == len(lines) - 1
        if not last:
            return lines
        lead = last[min(self._numeric[0], len(last) - 1)]
        begun = any(
            parse_number(cell, self._layout.decimal) is not None for cell in (last[0], lead)
        )
        begun = begun or (unended and bool(re.match(r'[-+"\d]', last[0])))
        endings = [row[-1] for row in before if len(row) == len(last)]
        short = len(last) <= self._numeric[-1]
        if begun and (short or (unended and self._is_cut(last[-1], endings))):
            line = self._line + filled[-1]
            self._options.truncated(f"{self._source} is truncated inside line {line}", self._notes)
            return lines[: filled[-1]]
        return lines

    def _is_cut(self, cell: str, above: list[str]) -> bool:
        """Whether the file's last cell is the stump of a number like those above it."""
        values = [parse_number(text, self._layout.decimal) for text in above]
        known = [value for value in values if value is not None and not math.isnan(value)]
        if len(known) < max(len(above), 4):
            return False
        value = parse_number(cell, self._layout.decimal)
        if value is None or (math.isnan(value) and len(cell) < 2):
            return True
        if len(cell) >= len(above[-1]):
            return False
        *decimals, own = (len(text.partition(self._layout.decimal)[2]) for text in (*above, cell))
        if len(set(known)) > 4 and len(set(decimals)) == 1 and own < decimals[0]:
            return True
        return bool(abs(value - known[-1]) > 4 * np.abs(np.diff(known)).max())

    def _odd(self, kind: str, message: str) -> None:
        first, count = self._oddities.get(kind, (message, 0))
        self._oddities[kind] = first, count + 1

    def report(self) -> None:
        for message, count in self._oddities.values():
            more = f" (and {count - 1} more like it)" if count > 1 else ""
            self._notes.append(f"{self._source}, {message}{more}")
