"""PSCAD output: an `.inf` list of channels, and `_NN.out` parts of ten channels each."""

import re
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.text import read_text
from .cells import parse_number
from .columns import record_from_columns
from .options import ReadOptions
from .record import Channel, Record, check_size
from .rows import RowLayout, gather, number_blocks, open_text
from .units import split_heading

__all__ = ["read_pscad"]

_CHANNELS_PER_PART = 10
_ENTRY = re.compile(
    r'^[ \t]*+PGB\(\s*(\d{1,9})\s*\).*?Desc="([^"\n]*)"(?:.*?Units="([^"\n]*)")?', re.M | re.I
)


def read_pscad(path: Path, options: ReadOptions) -> Record:
    """Read the channels of every part that is present, and say which parts are not."""
    text = read_text(path, options.encoding).replace("\r", "\n")
    listed: dict[int, list[tuple[str, str]]] = {}
    for number, name, unit in _ENTRY.findall(text):
        heading = (name.strip(), unit.strip()) if unit.strip() else split_heading(name)
        listed.setdefault((int(number) - 1) // _CHANNELS_PER_PART + 1, []).append(heading)
    if not listed:
        raise InputError(f"{path} lists no PSCAD channels, and no COMTRADE .cfg is beside it")

    pattern = re.compile(re.escape(path.stem) + r"_(\d+)\.out", re.IGNORECASE)
    parts = {
        int(match[1]): each
        for each in path.parent.iterdir()
        if (match := pattern.fullmatch(each.name)) and int(match[1]) in listed
    }
    if not parts:
        raise InputError(
            f"{path} only lists channels: put {path.stem}_01.out and the rest beside it"
        )
    notes = []
    if absent := sorted(listed.keys() - parts.keys()):
        notes.append(
            f"{path}: {len(absent)} of its {len(listed)} parts are missing, the first being "
            f"{path.stem}_{absent[0]:02}.out, so their channels are left out"
        )

    times, channels = {}, []
    for number, part in sorted(parts.items()):
        times[part], *columns = _read_part(part, len(listed[number]), options, notes)
        for (name, unit), values in zip(listed[number], columns, strict=True):
            channels.append(Channel(name, unit, values))
        check_size(len(times[part]), len(channels), path)
    time_s = _common_time(times, options, notes)
    columns = [Channel(each.name, each.unit, each.values[: len(time_s)]) for each in channels]
    columns.insert(0, Channel("t", "s", time_s))
    return record_from_columns(columns, str(path), "PSCAD", options, notes, time_index=0)


def _read_part(path: Path, count: int, options: ReadOptions, notes: list[str]) -> list[np.ndarray]:
    with open_text(path) as file:
        # The first line is the run's description, often blank.
        cells = file.readline(1 << 16).split()
        titled = len(cells) != count + 1 or parse_number(cells[0]) is None
        if not titled:
            file.seek(0)
        blocks = number_blocks(file, RowLayout(count + 1, None), options, notes, 1 + titled)
        return gather(block.T for block in blocks)


def _common_time(
    times: dict[Path, np.ndarray], options: ReadOptions, notes: list[str]
) -> np.ndarray:
    shortest = min(times, key=lambda part: len(times[part]))
    time_s, longest = times[shortest], max(map(len, times.values()))
    for part, other_s in times.items():
        if not np.array_equal(other_s[: len(time_s)], time_s, equal_nan=True):
            raise InputError(f"{part} and {shortest} have different times: they are not of one run")
    if len(time_s) < longest:
        cause = f"{shortest} is truncated: it holds {len(time_s):,} of {longest:,} samples"
        options.truncated(cause, notes)
    return time_s
