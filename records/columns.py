"""Making a record from named columns, one of which is the time."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from .options import ReadOptions
from .record import Channel, Record
from .units import is_time_name, parse_unit, seconds_per, split_heading

__all__ = ["find_channel", "list_channels", "record_from_columns"]


def list_channels(channels: Sequence[Channel], indices: Sequence[int] | None = None) -> str:
    """A few channels by position and name, for a message."""
    indices = range(len(channels)) if indices is None else indices
    shown = ", ".join(f"#{index + 1} {channels[index].name[:80]!r}" for index in indices[:8])
    return shown + (f" and {len(indices) - 8} more" if len(indices) > 8 else "")


def _input_number(name: str) -> str | None:
    found = re.fullmatch(r"(\d\d?)|(?:ch|chan|channel) ?(\d\d?)(?: .*)?", name, re.IGNORECASE)
    return found and (found[1] or found[2])


def find_channel(channels: Sequence[Channel], wanted: str, source: str) -> int:
    """The index of the channel that `--map` names: by name, by heading, or as `#position`."""

    def plain(text: str) -> str:
        return " ".join(text.casefold().split())

    heading = tuple(map(plain, split_heading(wanted)))
    # Among an oscilloscope's inputs 1, 3 and 4, a bare "3" is input 3 and never the third.
    numbered = any(_input_number(channel.name) for channel in channels)
    position = wanted.lstrip("#") if wanted.startswith("#") or not numbered else None
    own_input = None if " " in wanted.strip() else _input_number(wanted)
    for matches in (
        lambda _, channel: channel.name == wanted,
        lambda _, channel: plain(channel.name) == plain(wanted),
        lambda _, channel: (plain(channel.name), plain(channel.unit)) == heading,
        lambda _, channel: own_input and _input_number(channel.name) == own_input,
        lambda _, channel: _input_number(channel.name) and channel.name.endswith(" " + wanted),
        lambda index, _: position == str(index + 1),
    ):
        found = [index for index, channel in enumerate(channels) if matches(index, channel)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{source}: the name {wanted!r} is ambiguous ({list_channels(channels, found)}); "
                f"give --map its position, such as #{found[0] + 1}"
            )
    names = {plain(channel.name): channel.name for channel in channels}
    nearest = [] if numbered else difflib.get_close_matches(plain(wanted)[:200], names, n=1)
    hint = (
        f"did you mean {names[nearest[0]]!r}?" if nearest else f"it has {list_channels(channels)}"
    )
    raise InputError(f"{source} has no channel {wanted!r} for --map; {hint}")


def record_from_columns(
    columns: list[Channel],
    source: str,
    kind: str,
    options: ReadOptions,
    notes: list[str],
    time_index: int | None = None,
) -> Record:
    """Take the time out of `columns`, finding it if `time_index` does not say where it is."""
    # Separators at the ends of rows leave columns with neither a name nor a value.
    columns = [each for each in columns if not (_is_unnamed(each) and np.isnan(each.values).all())]
    if not columns or not len(columns[0].values):
        raise InputError(f"{source} holds no samples")
    index = time_index
    if index is None or options.time_channel:
        index = _find_time(columns, source, options, notes)
    time = None if index is None else columns.pop(index)
    rows = slice(None)
    assumed = False
    if time is None or options.rate_hz:
        if not options.rate_hz:
            raise InputError(
                f"{source} has no time among {list_channels(columns)}; name it with "
                "--map time=NAME, or give the sample rate with --record-rate"
            )
        time_s = np.arange(len(columns[0].values) if columns else 0) / options.rate_hz
    else:
        unit = options.time_unit or time.unit
        assumed = not unit
        scale = seconds_per(unit or "s")
        if scale is None:
            raise InputError(f"{source}: the unit of time {unit!r} is unknown; give --time-unit")
        rows = _timed_rows(time.values, source, notes)
        time_s = time.values[rows] if scale == 1 else time.values[rows] / round(1 / scale)

    analog, status = [], []
    for column in columns:
        values = column.values[rows]
        if column.unit.lower() == "status" and np.isin(values, (0, 1)).all():
            status.append(Channel(column.name, "", values.astype(np.uint8)))
        else:
            analog.append(replace(column, values=values))
    return Record(
        time_s,
        tuple(analog),
        tuple(status),
        source=source,
        format=kind,
        time_unit_assumed=assumed,
        warnings=tuple(notes),
    )


def _is_unnamed(column: Channel) -> bool:
    return bool(re.fullmatch(r"column \d+|.*\[\d+\]", column.name))


def _find_time(
    columns: list[Channel], source: str, options: ReadOptions, notes: list[str]
) -> int | None:
    if options.time_channel:
        return find_channel(columns, options.time_channel, source)
    named = {index for index, column in enumerate(columns) if is_time_name(column.name)}
    timed = {index for index, column in enumerate(columns) if seconds_per(column.unit)}
    found = sorted(named & timed or named or timed)
    if found:
        first = columns[found[0]].values
        same = (np.array_equal(first, columns[each].values, equal_nan=True) for each in found[1:])
        if not options.rate_hz and not all(same):
            raise InputError(
                f"{source}: the time is ambiguous ({list_channels(columns, found)}); "
                "choose with --map time=NAME"
            )
        return found[0]
    # Failing a name, the time is a leading column that rises and is not a row number.
    for index, column in enumerate(columns[:-1][:2]):
        if options.rate_hz and not _is_unnamed(column):
            break
        steps = np.diff(column.values)
        if not len(steps) or parse_unit(column.unit) or not (steps >= 0).all() or not steps.any():
            break
        if (steps != 1).any() or (options.time_unit and not index):
            if not options.rate_hz:
                notes.append(f"{source}: {column.name!r} is taken as the time (--map time=NAME)")
            return index
    return None


def _timed_rows(time: np.ndarray, source: str, notes: list[str]) -> slice:
    """Leave out rows with no time at either end, such as a spreadsheet's totals."""
    known = np.isfinite(time)
    if not known.any():
        raise InputError(f"{source}: the time column is empty; give the rate with --record-rate")
    first, stop = int(known.argmax()), len(known) - int(known[::-1].argmax())
    if left_out := len(known) - (stop - first):
        notes.append(f"{source}: {left_out} row(s) with no time, at its start or end, are left out")
    return slice(first, stop)
