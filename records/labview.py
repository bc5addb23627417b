"""LabVIEW measurement files (`.lvm`): a file header, then segments that may each have their own."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from .arrays import with_one_time
from .cells import decimal_mark, parse_number
from .columns import record_from_columns
from .options import ReadOptions
from .record import Channel, Record
from .rows import RowLayout, gather, number_blocks, open_text
from .runs import choose_run
from .units import split_heading

SIGNATURE = "LabVIEW Measurement"
_TIME = "X_Value"


class _Segments:
    """Takes the file's lines in turn. Gives each row with its time, and blanks the rest."""

    def __init__(self, separator: str, source: str) -> None:
        self._separator, self._source = separator, source
        self.facts: dict[str, list[str]] = {}
        self.headings: list[str] = []
        self.decimal = "."
        self._row = 0
        self._special = self._in_header = False

    def __call__(self, line: str) -> str:
        cells = line.split(self._separator)
        key = cells[0].strip()
        if key in ("***Start_Special***", "***End_Special***"):
            self._special = "Start" in key
        elif self._special or not line.strip(self._separator + " "):
            pass
        elif key == _TIME:
            self._take_headings([cell.strip() for cell in cells])
        elif key == "Channels" or self._in_header or not self.headings:
            self._in_header = not key.startswith("***End_of_Header")
            self.facts[key] = [cell.strip() for cell in cells]
            self._row = 0
        else:
            if not key and self.facts.get("X_Columns", [])[1:2] == ["No"]:
                time = self._fact("X0") + self._row * self._fact("Delta_X")
                cells[0] = repr(time).replace(".", self.decimal)
            self._row += 1
            return self._separator.join(cells[: len(self.headings)])
        return ""

    def _fact(self, key: str) -> float:
        value = parse_number([*self.facts.get(key, []), "", ""][1], self.decimal)
        return math.nan if value is None else value

    def _take_headings(self, cells: list[str]) -> None:
        while cells[-1] in ("", "Comment"):
            cells.pop()
        if self.headings and cells != self.headings:
            raise InputError(f"{self._source}: its segments hold different channels; save one")
        self.headings, self._in_header = cells, False


def read_labview(path: Path, options: ReadOptions) -> Record:
    """Read a file with one time column, one for each channel, or none."""
    source, notes = str(path), []
    with open_text(path, options.encoding) as file:
        separator = "," if file.readline(1 << 16).startswith(SIGNATURE + ",") else "\t"
        segments, number = _Segments(separator, source), 1
        while not segments.headings and (line := file.readline(1 << 16)):
            if line.startswith("Separator,"):
                segments = _Segments(separator := ",", source)
            segments(line.rstrip("\n"))
            number += 1
        if len(segments.headings) < 2:
            raise InputError(f"{path} is truncated: no channels follow {_TIME} in its header")
        facts = dict(segments.facts)
        stated = "," if facts.get("Decimal_Separator", [])[1:2] == [","] else None
        segments.decimal = options.decimal or stated or decimal_mark(facts.get("X0", [])) or "."
        layout = RowLayout(len(segments.headings), separator, segments.decimal)
        blocks = number_blocks(file, layout, options, notes, number + 1, segments)
        columns = gather(block.T for block in blocks)

    units = facts.get("Y_Unit_Label", []) + [""] * len(columns)
    channels = []
    for index, (heading, values) in enumerate(zip(segments.headings, columns, strict=True)):
        name, own_unit = split_heading(heading)
        # With a time for each channel, the header's values still stand in columns 1, 3, 5 ...
        unit = "s" if heading == _TIME else own_unit or units[index]
        channels.append(Channel(name or f"column {index + 1}", unit, values))

    time = columns[0]
    joined = options.rate_hz and not options.run
    starts = [0] if joined else [0, *(np.flatnonzero(time[1:] < time[:-1]) + 1)]
    stops = [*starts[1:], len(time)]
    titles = [f"{stop - start:,} samples" for start, stop in zip(starts, stops, strict=True)]
    run = choose_run(titles, source, options, notes)
    channels = [replace(each, values=each.values[starts[run] : stops[run]]) for each in channels]
    times = [index for index, heading in enumerate(segments.headings) if heading == _TIME]
    channels = with_one_time(channels, times, source, notes)
    return record_from_columns(channels, source, "LabVIEW", options, notes, time_index=0)
