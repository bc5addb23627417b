"""CSV and its relatives: finding the separator and the decimal mark, and reading the columns."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from .cells import decimal_mark, is_value, parse_clock, parse_number
from .columns import record_from_columns
from .headings import SEPARATORS, find_headings
from .options import ReadOptions
from .preamble import read_preamble
from .record import Channel, Record
from .rows import RowLayout, gather, number_blocks, open_text, split_cells
from .runs import STEP_LINE, SteppedRuns, choose_run
from .scopes import complete_columns, side_headers
from .units import is_unit

__all__ = ["read_delimited"]

_HEAD_LINES = 500
_SAMPLE_ROWS = 40
_DAY_S = 86400


def read_delimited(path: Path, options: ReadOptions) -> Record:
    """Read a table with one row for each sample."""
    notes: list[str] = []
    channels, kind = _read_columns(path, options, notes)
    if kind == "Tektronix CSV" and len(channels) == 2:
        channels = _with_other_inputs(path, channels, options, notes)
    return record_from_columns(channels, str(path), kind, options, notes)


def _read_columns(path: Path, options: ReadOptions, notes: list[str]) -> tuple[list[Channel], str]:
    with open_text(path, options.encoding) as file:
        head = list(itertools.islice(iter(lambda: file.readline(1 << 16), ""), _HEAD_LINES))
        head = [line.rstrip("\n").lstrip("\ufeff") for line in head]
        step = next((number for number, line in enumerate(head) if STEP_LINE in line[:20]), None)
        runs = None if step is None else SteppedRuns(options.run or 1)
        if beside := side_headers(head, options):
            layout, preamble, skipped = beside
            headings = [(f"column {index + 1}", "") for index in range(layout.width)]
        else:
            preamble = read_preamble(["" if STEP_LINE in line[:20] else line for line in head])
            # With a time base in the header, one column is a record.
            layout, least = _find_layout(preamble.lines, bool(preamble.step), path, options, notes)
            headings, skipped, unread = find_headings(preamble.lines, layout, least)
            if unread and not preamble.names:
                notes.append(
                    f"{path}: {unread[:60]!r} does not give one heading for each of the "
                    f"{layout.width} columns, so they go by number"
                )
            skipped = skipped if step is None else min(skipped, step)
        file.seek(0)
        for _ in range(skipped):
            file.readline(1 << 16)
        blocks = number_blocks(file, layout, options, notes, skipped + 1, runs)
        columns = gather(block.T for block in blocks)
    if runs:
        choose_run(runs.titles or [""], str(path), options, notes)

    channels = {}
    for index, ((name, unit), values) in enumerate(zip(headings, columns, strict=True)):
        if index in layout.clock_columns:
            channels[index] = Channel(name, "s", _elapsed_s(values))
        elif index not in layout.text_columns:
            channels[index] = Channel(name, unit, values)
        elif name != f"column {index + 1}":
            notes.append(f"{path}: column {name!r} holds no plain numbers, and is left out")
    kind = "LTspice" if runs else "Tektronix CSV" if beside else "CSV"
    return complete_columns(channels, preamble, str(path), notes), kind


def _with_other_inputs(
    path: Path, channels: list[Channel], options: ReadOptions, notes: list[str]
) -> list[Channel]:
    """Tektronix saves each input of one capture by itself: F0001CH1.CSV, F0001CH2.CSV."""
    named = re.fullmatch(r"(.*ch)\d", path.stem, re.IGNORECASE)
    if not named:
        return channels
    pattern = re.compile(re.escape(named[1]) + r"(\d)" + re.escape(path.suffix), re.IGNORECASE)
    joined = channels[:1]
    for each in sorted(path.parent.iterdir()):
        if not (match := pattern.fullmatch(each.name)) or not each.is_file():
            continue
        own = channels if each.name == path.name else _read_columns(each, options, notes)[0]
        if len(own) != 2 or not np.array_equal(own[0].values, channels[0].values, equal_nan=True):
            notes.append(f"{path}: {each.name} has other times, and is left out")
        else:
            joined.append(replace(own[1], name=own[1].name.replace("waveform 1", f"CH{match[1]}")))
    return joined


def _data_rows(head: list[str], separator: str | None, least: int) -> list[list[str]]:
    """The last rows of `head` that hold `least` values or more, and have the usual width."""
    rows = (split_cells(line, separator) for line in reversed(head[-4 * _SAMPLE_ROWS :]))
    data = (row for row in rows if sum(map(is_value, row)) >= least)
    sample = list(itertools.islice(data, _SAMPLE_ROWS))
    widths = Counter(map(len, reversed(sample))).most_common(1)
    return [row for row in sample if len(row) == widths[0][0]]


def _find_layout(
    head: list[str], lone_column: bool, path: Path, options: ReadOptions, notes: list[str]
) -> tuple[RowLayout, int]:
    """The layout, and how many values make a line a row."""

    def share_of_values(rows: list[list[str]]) -> float:
        cells = [cell for row in rows for cell in row if cell]
        # One line of a title can look like numbers under the wrong separator.
        return sum(map(is_value, cells)) / len(cells) * min(len(rows), 3) if cells else 0.0

    least = 1 if lone_column and not any(_data_rows(head, each, 2) for each in SEPARATORS) else 2
    samples = {separator: _data_rows(head, separator, least) for separator in SEPARATORS}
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
        elif words > sum(map(is_value, column)):
            if (match := re.fullmatch(r"[-+.,\deE]+ ?(\D+)", column[0][:80])) and is_unit(match[1]):
                raise InputError(
                    f"{path}: column {index + 1} has a unit in its cells, as in {column[0]!r}; "
                    "move the unit to the heading"
                )
            text_columns.append(index)
    if len(text_columns) == len(rows[0]):
        raise InputError(f"{path} has no column of numbers; it needs one row for each sample")
    layout = RowLayout(len(rows[0]), separator, decimal, tuple(text_columns), tuple(clock_columns))
    return layout, least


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


def _elapsed_s(clock_s: np.ndarray) -> np.ndarray:
    """Times of day as seconds from the first, across midnight too."""
    known = clock_s[np.isfinite(clock_s)]
    elapsed_s = clock_s - (known[0] if len(known) else 0)
    elapsed_s[elapsed_s < -_DAY_S / 2] += _DAY_S
    return elapsed_s.round(9)
