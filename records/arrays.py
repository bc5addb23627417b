"""Making a record from named arrays, as MATLAB, Simulink and numpy keep them."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import InputError
from .columns import record_from_columns
from .options import ReadOptions
from .record import Channel, Record, check_size
from .units import is_time_name, split_heading

__all__ = ["record_from_arrays", "with_one_time"]

_VALUE_FIELDS = ("values", "data", "signals")
_NAME_FIELDS = ("label", "name", "title")
_NAME_LISTS = ("names", "labels", "channels", "columns", "header", "headers", "channel_names")


class _Signal(NamedTuple):
    channel: Channel
    time: Channel | None


def record_from_arrays(
    variables: Mapping[str, Any], source: str, kind: str, options: ReadOptions, notes: list[str]
) -> Record:
    """Find the signals among vectors, matrices and nested structures."""
    signals = list(_walk(variables, "", None, options))
    if not signals:
        raise InputError(f"{source} holds no arrays of numbers")
    timed = [signal for signal in signals if signal.time is not None]
    if timed:
        columns = _on_one_axis(timed, source, notes)
        left_out = [signal.channel.name for signal in signals if signal.time is None]
    else:
        longest = max(len(signal.channel.values) for signal in signals)
        columns = [each.channel for each in signals if len(each.channel.values) == longest]
        left_out = [each.channel.name for each in signals if len(each.channel.values) != longest]
    if left_out:
        notes.append(f"{source}: arrays of another length are left out: {left_out[:8]}")
    check_size(len(columns[0].values), len(columns), source)
    return record_from_columns(
        columns,
        source,
        kind,
        options,
        notes,
        time_index=0 if timed else None,
    )


def _numbers(value: Any) -> np.ndarray | None:
    """`value` as a real vector or matrix, if it is one."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        return None
    value = value.squeeze()
    return value.astype(float, copy=False) if value.ndim in (1, 2) and value.size else None


def _texts(value: Any) -> list[str]:
    """`value` as a list of strings, which is empty if it is something else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "USO":
        value = value.ravel().tolist()
    items = value if isinstance(value, list) else [value]
    items = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in items]
    return [each.strip() for each in items] if all(isinstance(e, str) for e in items) else []


def _field(node: Mapping[str, Any], names: tuple[str, ...]) -> list[str]:
    fields = {key.lower(): value for key, value in node.items()}
    return next((texts for name in names if any(texts := _texts(fields.get(name)))), [])


def _walk(
    node: Mapping[str, Any], prefix: str, time: Channel | None, options: ReadOptions
) -> Iterator[_Signal]:
    """Each signal under `node`, with the nearest time vector of its length."""
    time_key = next((key for key in node if key == options.time_channel), None) or next(
        (
            key
            for key, value in node.items()
            if is_time_name(split_heading(key)[0])
            and (values := _numbers(value)) is not None
            and values.ndim == 1
        ),
        None,
    )
    if time_key and (values := _numbers(node[time_key])) is not None:
        time_name, time_unit = split_heading(time_key)
        from_simulink = time_key == "tout" or "signals" in node
        time = Channel(time_name, time_unit or ("s" if from_simulink else ""), values.ravel())
    own_name = next(iter(_field(node, _NAME_FIELDS)), "")
    units = _field(node, ("unit", "units"))

    for key, value in node.items():
        if key == time_key:
            continue
        # The fields of Simulink's structures say nothing; the label or the variable's name does.
        name = (own_name or prefix or key) if key.lower() in _VALUE_FIELDS else key
        if name == key and prefix:
            name = f"{prefix}.{key}"
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = value.ravel().tolist()
        if isinstance(value, Mapping):
            yield from _walk(value, name, time, options)
        elif isinstance(value, list):
            for index, item in enumerate(value, 1):
                yield from _walk({"values": item}, f"{name}[{index}]", time, options)
        elif (values := _numbers(value)) is not None:
            names = _field(node, _NAME_LISTS) or own_name.split(",")
            own_units = units if values.ndim == 2 or key.lower() in _VALUE_FIELDS else []
            yield from _signals(values, name, names, own_units, time)


def _signals(
    values: np.ndarray, name: str, names: list[str], units: list[str], time: Channel | None
) -> Iterator[_Signal]:
    if time is not None and len(time.values) not in values.shape:
        time = None
    length = max(values.shape) if time is None else len(time.values)
    rows = np.atleast_2d(values.T if len(values) == length else values)
    stem, stem_unit = split_heading(name)
    if len(rows) == 1:
        headings = [(stem, stem_unit)]
    elif len(names) in (len(rows), len(rows) + (time is not None)):
        headings = [split_heading(each) for each in names[-len(rows) :]]
    else:
        headings = [(f"{stem}[{index + 1}]", stem_unit) for index in range(len(rows))]
    if len(units) < len(rows):
        units = [units[0] if len(units) == 1 else ""] * len(rows)
    for (own, own_unit), unit, row in zip(headings, units[-len(rows) :], rows, strict=True):
        yield _Signal(Channel(own, unit or own_unit, row), time)


def with_one_time(
    columns: list[Channel], times: list[int], source: str, notes: list[str]
) -> list[Channel]:
    """One time, then the channels, from columns that each go by the nearest time on their left."""
    if len(times) < 2 or len(times) == len(columns):
        return columns
    signals = []
    for start, stop in itertools.pairwise([*times, len(columns)]):
        known = np.isfinite(columns[start].values)
        if not known.any():
            raise InputError(f"{source}: column {start + 1} should hold times, and is empty")
        time, *channels = (replace(each, values=each.values[known]) for each in columns[start:stop])
        signals += [_Signal(channel, time) for channel in channels]
    return _on_one_axis(signals, source, notes)


def _on_one_axis(signals: list[_Signal], source: str, notes: list[str]) -> list[Channel]:
    """The time, then the signals. Those logged at different times go onto all of those times."""
    times = list({id(each.time): each.time for each in signals if each.time}.values())
    if all(np.array_equal(each.values, times[0].values, equal_nan=True) for each in times[1:]):
        return [times[0], *(signal.channel for signal in signals)]
    if len({each.unit for each in times}) > 1:
        raise InputError(f"{source} has time vectors in different units; save them in one")
    if not all((np.diff(each.values) >= 0).all() for each in times):
        raise InputError(f"{source} has several time vectors, and one runs backwards or has gaps")
    merged = functools.reduce(np.union1d, (each.values for each in times))
    first, last = max(each.values[0] for each in times), min(each.values[-1] for each in times)
    merged = merged[(merged >= first) & (merged <= last)]
    check_size(len(merged), len(signals), source)
    notes.append(
        f"{source}: its signals have different times, and are interpolated onto one axis from "
        f"{first:g} to {last:g}, where all of them exist"
    )
    return [replace(times[0], values=merged)] + [
        replace(channel, values=np.interp(merged, time.values, channel.values))
        for channel, time in signals
        if time
    ]
