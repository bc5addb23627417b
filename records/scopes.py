"""Oscilloscopes' tables: what their headers add to the columns, and Tektronix's side headers."""

import re
from dataclasses import replace

import numpy as np

from .arrays import with_one_time
from .cells import decimal_mark, is_value, parse_number
from .options import ReadOptions
from .preamble import Preamble, header_key, main_separator
from .record import Channel
from .rows import RowLayout, split_cells
from .units import is_time_name, is_unit, split_heading

# Each channel is a group of columns: key, value, the value's unit, time, sample.
_TIME, _SAMPLE = 3, 4
_HEADER_ROWS = 30


def side_headers(head: list[str], options: ReadOptions) -> tuple[RowLayout, Preamble, int] | None:
    """The layout of a Tektronix file whose header stands beside its first samples.

    Last comes the number of lines above those.
    """
    separator = main_separator(head)
    rows = [split_cells(line, separator) for line in head]
    places = [(number, at) for number, row in enumerate(rows[:_HEADER_ROWS]) for at in _groups(row)]
    if not places:
        return None
    groups = sorted({at for _, at in places})
    skipped = next(number for number, row in enumerate(rows) if _has_sample(row, groups[0]))
    rows = [row for row in rows[skipped:] if any(row)]
    width = max(len(rows[-1]), groups[-1] + _SAMPLE + 1)
    found = Preamble(head, [""] * width, [""] * width, [""] * width, keyed=True)
    for count, at in enumerate(groups, 1):
        facts = {header_key(row[at]): row[at + 1] for row in rows if len(row) > at + 1}
        found.names[at + _TIME], found.units[at + _TIME] = "time", facts.get("time_unit") or "s"
        found.names[at + _SAMPLE] = facts.get("names") or f"waveform {count}"
        found.labels[at + _SAMPLE] = facts.get("labels", "")
        found.units[at + _SAMPLE] = facts.get("units", "")
        found.rows = parse_number(facts.get("rows", ""))
    cells = (row[at + _TIME] for row in rows for at in groups if len(row) > at + _TIME)
    decimal = options.decimal or decimal_mark(cells) or "."
    text = tuple(index for index in range(width) if not found.names[index])
    return RowLayout(width, separator, decimal, text), found, skipped


def _has_sample(row: list[str], at: int) -> bool:
    return len(row) > at + _SAMPLE and (is_value(row[at + _TIME]) or is_value(row[at + _SAMPLE]))


def _groups(row: list[str]) -> list[int]:
    """Where a key stands beside a time and a sample, and not above a value for each channel."""
    return [
        at
        for at, cell in enumerate(row[:-_SAMPLE])
        if header_key(cell)
        and not is_value(row[at + 2])
        and is_value(row[at + _TIME])
        and is_value(row[at + _SAMPLE])
    ]


def complete_columns(
    columns: dict[int, Channel], preamble: Preamble, source: str, notes: list[str]
) -> list[Channel]:
    """The columns, given by their places, with the header's names, units and time base."""
    if not (preamble.names or preamble.keyed) or not columns:
        return list(columns.values())
    first = next(iter(columns.values()))
    step, steps = preamble.step, np.diff(first.values[np.isfinite(first.values)])
    counts = bool(step and len(steps) and np.median(steps) == 1 and (steps > 0).all())
    timed = bool(step and len(steps) and abs(np.median(steps) / step - 1) < 0.5)
    timed = (timed or is_time_name(first.name)) and not counts
    # Samples saved alone start in the column of the header's keys.
    alone = preamble.keyed and step and not (timed or counts) and len(steps) and 0 in columns
    shift = int(bool(alone) and not any(is_time_name(each.name) for each in columns.values()))
    channels = [_described(each, place + shift, preamble) for place, each in columns.items()]
    if timed and not is_time_name(channels[0].name):
        channels[0] = Channel("time", preamble.time_unit, first.values)

    if preamble.rows and len(first.values) < preamble.rows:
        notes.append(
            f"{source} holds {len(first.values):,} of the {preamble.rows:,.0f} samples that its "
            "header states, so it may be cut short"
        )
    times = [index for index, each in enumerate(channels) if is_time_name(each.name)]
    if times and not (counts and times == [0] and preamble.time_unit):
        return with_one_time(channels, times, source, notes) if times[0] == 0 else channels
    if step and step > 0:
        numbers = channels.pop(0).values if counts else np.arange(len(first.values))
        channels.insert(0, Channel("time", preamble.time_unit, preamble.start + numbers * step))
    return channels


def _described(channel: Channel, place: int, preamble: Preamble) -> Channel:
    given, label, unit = (
        cells[place] if place < len(cells) else ""
        for cells in (preamble.names, preamble.labels, preamble.units)
    )
    name, unit = channel.name, channel.unit or unit
    if given and re.fullmatch(r"column \d+|Value|Volt|Ampl", name):
        name, own_unit = (given, "") if unit else split_heading(given)
        unit = unit or own_unit
    if is_time_name(name):
        return replace(channel, name=name, unit=unit if is_unit(unit) else preamble.time_unit)
    # The label says what was measured, and the input's name still finds it for --map.
    return replace(channel, name=f"{name} {label}" if label not in ("", name) else name, unit=unit)
