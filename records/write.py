"""Writing a record as COMTRADE or CSV."""

import csv
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.files import atomic_path, csv_text
from .record import Channel, Record
from .timebase import is_uniform

__all__ = ["write_record"]

_CHUNK_ROWS = 65536
_LARGEST_CODE = 2**31 - 1
_MISSING_CODE = -(2**31)
# A fixed date keeps the files of an undated record, such as a simulation, reproducible.
_UNDATED = datetime(2000, 1, 1)


def write_record(path: str | Path, record: Record) -> None:
    """Write `.csv`, or `.cfg` with its `.dat` as COMTRADE 2013 BINARY32.

    COMTRADE counts time from the first sample. A failure leaves earlier files as they were.
    """
    path = Path(path)
    writer = {".cfg": _write_comtrade, ".csv": _write_csv}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"cannot write {path}: end the name in .cfg (COMTRADE) or .csv")
    if not np.isfinite(record.time_s).all() or (np.diff(record.time_s) < 0).any():
        raise InputError(f"cannot write {path}: its times are missing or run backwards")
    writer(path, record)


def _chunks(record: Record) -> Iterator[slice]:
    for start in range(0, len(record), _CHUNK_ROWS):
        yield slice(start, min(start + _CHUNK_ROWS, len(record)))


def _write_csv(path: Path, record: Record) -> None:
    header = ["t_s"]
    header += [_heading(channel.name, channel.unit) for channel in record.analog]
    header += [_heading(channel.name, "status") for channel in record.status]
    row = ",".join(["%.15g"] + ["%.10g"] * len(record.analog) + ["%d"] * len(record.status)) + "\n"
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(header)
        for rows in _chunks(record):
            columns = [record.time_s[rows]]
            # A CSV file has nowhere to keep a transformer ratio.
            columns += [np.multiply(each.values[rows], each.to_primary) for each in record.analog]
            columns += [np.not_equal(each.values[rows], 0) for each in record.status]
            table = np.column_stack(columns)
            file.write(row * len(table) % tuple(table.ravel().tolist()))


def _heading(name: str, unit: str) -> str:
    if unit in ("V", "kV", "A", "kA"):
        name = f"{name}_{unit}"
    elif unit:
        name = f"{name} [{unit}]"
    return csv_text(" ".join(name.split()))


def _write_comtrade(path: Path, record: Record) -> None:
    steps = [_code_size(channel) for channel in record.analog]
    # Stamps count nanoseconds, or the smallest power of ten that lets 32 bits span the record.
    span_us = (record.time_s[-1] - record.time_s[0]) * 1e6
    tick_us = 10.0 ** math.ceil(math.log10(max(span_us / _LARGEST_CODE, 1e-3)))
    data_path = path.with_suffix(".DAT" if path.suffix.isupper() else ".dat")
    with atomic_path(path) as header, atomic_path(data_path) as data:
        text = "\r\n".join(_header_lines(record, steps, tick_us)) + "\r\n"
        header.write_bytes(text.encode(errors="replace"))
        with data.open("wb") as file:
            for rows in _chunks(record):
                file.write(_data_rows(record, rows, steps, tick_us).tobytes())


def _code_size(channel: Channel) -> float:
    """A power of two, so that whole numbers come back exactly, with room above the peak."""
    peak = np.max(np.abs(channel.values), initial=0, where=np.isfinite(channel.values))
    return 2.0 ** (math.frexp(max(float(peak), 1e-9))[1] - 30)


def _header_lines(record: Record, steps: list[float], tick_us: float) -> Iterator[str]:
    analog, status = len(record.analog), len(record.status)
    yield f"{_field(record.station)},dcrelay,2013"
    yield f"{analog + status},{analog}A,{status}D"
    for number, (channel, step) in enumerate(zip(record.analog, steps, strict=True), 1):
        side = "P" if channel.to_primary == 1 else "S"
        yield (
            f"{number},{_field(channel.name)},{_field(channel.phase)},,{_field(channel.unit)},"
            f"{step!r},0,"
            f"{channel.skew_s * 1e6:.9g},{-_LARGEST_CODE},{_LARGEST_CODE},"
            f"{channel.to_primary:.12g},1,{side}"
        )
    for number, channel in enumerate(record.status, 1):
        yield f"{number},{_field(channel.name)},,,0"
    yield "0"
    first_s, last_s = float(record.time_s[0]), float(record.time_s[-1])
    if is_uniform(record.time_s):
        yield from ("1", f"{(len(record) - 1) / (last_s - first_s):.12g},{len(record)}")
    else:
        yield from ("0", f"0,{len(record)}")
    start = record.start or _UNDATED + timedelta(seconds=first_s)
    to_trigger_s = 0.0 if record.trigger_s is None else record.trigger_s - first_s
    for moment in (start, start + timedelta(seconds=to_trigger_s)):
        yield f"{moment:%d/%m}/{moment.year:04},{moment:%H:%M:%S.%f}"
    # The last two lines say: no offset from UTC, and a clock that is not to be relied on.
    yield from ("BINARY32", f"{tick_us:g}", "0,0", "F,0")


def _field(text: str) -> str:
    """COMTRADE has no quoting, so a field can hold neither a comma nor a line break."""
    return " ".join(text.replace(",", ";").replace("\x1a", " ").split())


def _data_rows(record: Record, rows: slice, steps: list[float], tick_us: float) -> np.ndarray:
    words = (len(record.status) + 15) // 16
    layout = [
        ("number", "<u4"),
        ("stamp", "<u4"),
        ("analog", "<i4", (len(steps),)),
        ("status", "<u2", (words,)),
    ]
    table = np.zeros(rows.stop - rows.start, layout)
    table["number"] = np.arange(rows.start, rows.stop) + 1
    table["stamp"] = np.rint((record.time_s[rows] - record.time_s[0]) * 1e6 / tick_us)
    for index, (channel, step) in enumerate(zip(record.analog, steps, strict=True)):
        codes = np.rint(np.divide(channel.values[rows], step))
        table["analog"][:, index] = np.where(np.isfinite(codes), codes, _MISSING_CODE)
    for index, channel in enumerate(record.status):
        bits = np.not_equal(channel.values[rows], 0).astype(np.uint16)
        table["status"][:, index // 16] |= bits << (index % 16)
    return table
