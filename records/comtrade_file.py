"""COMTRADE records of 1991, 1999 and 2013, as a `.cfg` and `.dat` pair or one `.cff` file."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import comtrade
import numpy as np

from ..common.errors import InputError
from ..common.text import decode, detect_encoding, read_text
from .comtrade_data import read_data
from .comtrade_header import Header, parse_header
from .comtrade_time import time_axis
from .options import ReadOptions
from .record import Channel, Record
from .units import seconds_per

__all__ = ["read_cff", "read_cfg", "sibling"]

_SECTION = re.compile(
    r"(?<!-)-++[^a-z\n-]{0,9}file[^a-z\n]{0,3}type[^a-z\n]{0,9}(cfg|inf|hdr|dat)[^\r\n]{0,200}+(?:\r\n|\r|\n)",
    re.IGNORECASE,
)
_LONGEST_HEADER_BYTES = 1 << 23


def sibling(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with this suffix, in any letter case."""
    wanted = path.with_suffix(suffix)
    if wanted.is_file():
        return wanted
    others = (each for each in path.parent.iterdir() if each.name.lower() == wanted.name.lower())
    return min((each for each in others if each.is_file()), default=None)


def read_cfg(path: Path, options: ReadOptions) -> Record:
    """Read a `.cfg` file and the `.dat` file beside it."""
    header = parse_header(read_text(path, options.encoding), str(path))
    data_path = sibling(path, ".dat")
    if data_path is None:
        raise InputError(
            f"{path} only describes a record: its samples are in {path.stem}.dat, which is "
            "missing; put the two files side by side under one name"
        )
    return _read(header, str(path), data_path, 0, options)


def read_cff(path: Path, options: ReadOptions) -> Record:
    """Read a combined file, whose last section holds the data."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER_BYTES)
    # Latin-1 has one character for each byte, so places in the text are places in the file.
    encoding = "latin-1"
    if (wide := detect_encoding(start[:256])).startswith(("utf-16", "utf-32")):
        little = start[0] not in (0, 0xFE)
        encoding = wide[:6] + ("-le" if little else "-be")
    text = start.decode(encoding, errors="replace")
    sections = {}
    for mark, following in itertools.pairwise([*_SECTION.finditer(text), None]):
        if mark:
            sections.setdefault(mark[1].upper(), (mark.end(), following and following.start()))
    for name in ("CFG", "DAT"):
        if name not in sections:
            raise InputError(f"{path} is truncated or is not COMTRADE: it has no {name} section")
    description = text[slice(*sections["CFG"])]
    if encoding == "latin-1":
        description = decode(description.encode(encoding), options.encoding)
    offset = len(text[: sections["DAT"][0]].encode(encoding))
    return _read(parse_header(description, str(path)), str(path), path, offset, options)


def _read(header: Header, source: str, path: Path, offset: int, options: ReadOptions) -> Record:
    notes = list(header.notes)
    data = read_data(path, offset, header, options, notes)
    rows = len(data.numbers)
    # Some writers give each rate's own count where the standard has a running total.
    totals = list(itertools.accumulate(last for _, last in header.rates))
    if rows == totals[-1] != header.samples:
        rates = [(rate_hz, total) for (rate_hz, _), total in zip(header.rates, totals, strict=True)]
        header = replace(header, rates=rates)
    if rows == 0:
        raise InputError(f"{path} is truncated or empty: it holds no samples")
    # Rows lost from the middle are a gap, which the time axis shows.
    if rows < header.samples != data.numbers[-1]:
        cause = f"{path} is truncated: it holds {rows:,} of {header.samples:,} samples"
        options.truncated(cause, notes)
    count = min(rows, header.samples or rows)
    # One row more is only a count that started from zero.
    if rows > count + 1:
        notes.append(
            f"{path} goes on after the {count:,} samples of its header; the rest is unread"
        )

    if options.time_unit and not all(rate_hz > 0 for rate_hz, _ in header.rates):
        header = replace(header, tick_s=header.multiplier * (seconds_per(options.time_unit) or 1))
    if options.rate_hz:
        time_s = np.arange(count) / options.rate_hz
    else:
        time_s = time_axis(header, data.numbers[:count], data.stamps[:count], source, notes)
    trigger_s = None
    if header.start and header.trigger:
        trigger_s = float(time_s[0]) + (header.trigger - header.start).total_seconds()
    analog = zip(header.analog, data.analog, strict=True)
    status = zip(header.status_names, data.status, strict=True)
    return Record(
        time_s,
        tuple(_channel(described, values[:count]) for described, values in analog),
        tuple(Channel(name, "", values[:count]) for name, values in status),
        station=header.station,
        start=header.start,
        trigger_s=trigger_s,
        source=source,
        format=f"COMTRADE {header.revision} {header.encoding}",
        warnings=tuple(notes),
    )


def _channel(described: comtrade.AnalogChannel, values: np.ndarray) -> Channel:
    secondary = described.pors == "S" and described.primary > 0 and described.secondary > 0
    return Channel(
        described.name,
        described.uu,
        values,
        to_primary=described.primary / described.secondary if secondary else 1.0,
        skew_s=described.skew * 1e-6,
        phase=described.ph,
    )
