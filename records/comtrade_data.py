"""The samples of a COMTRADE record, in each of its four encodings.

The `comtrade` package is not used for these. It allocates whatever the header claims before it
looks at the data, and gives zeros for the rows that a truncated file lacks, which a relay would
take for a collapse of the voltage.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from .comtrade_header import Header
from .options import ReadOptions
from .rows import RowLayout, gather, number_blocks, open_text

__all__ = ["Data", "read_data"]

_SAMPLE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_BLOCK_BYTES = 1 << 22
_MISSING_STAMP = 0xFFFFFFFF


class Data(NamedTuple):
    """Every row of the file. Analog values are scaled; what is missing is NaN."""

    numbers: np.ndarray
    stamps: np.ndarray
    analog: list[np.ndarray]
    status: list[np.ndarray]


def read_data(
    path: Path, offset: int, header: Header, options: ReadOptions, notes: list[str]
) -> Data:
    """Read the rows that start at byte `offset` of `path`."""
    read = _read_ascii if header.encoding == "ASCII" else _read_binary
    numbers, stamps, *columns = read(path, offset, header, options, notes)
    analog, status = columns[: len(header.analog)], columns[len(header.analog) :]
    with np.errstate(over="ignore", invalid="ignore"):
        for values, channel in zip(analog, header.analog, strict=True):
            # Recorders give an unused channel a zero multiplier, and any code at all.
            for mark in _missing_marks(header, channel.cmin, channel.cmax) if channel.a else ():
                values[values == mark] = np.nan
            values *= channel.a
            values += channel.b
    return Data(numbers, stamps, analog, status)


def _missing_marks(header: Header, lowest: float, highest: float) -> list[float]:
    """The codes that stand for a missing value in a channel of this declared range."""
    if header.encoding == "ASCII":
        # Six nines are the 1991 mark, which later recorders still write.
        marks = [999999] if header.revision == 1991 else [99999, 999999]
        return [mark for mark in marks if mark >= highest]
    if header.encoding == "BINARY":
        # The 1991 mark, FFFF, is also the ordinary value -1, and is read as that.
        return [] if header.revision == 1991 and lowest <= -(2**15) else [-(2**15)]
    if header.encoding == "BINARY32":
        return [-(2**31)]
    return [float(np.finfo(np.float32).min), float(np.finfo(np.float32).max)]


def _read_ascii(
    path: Path, offset: int, header: Header, options: ReadOptions, notes: list[str]
) -> list[np.ndarray]:
    first_status = 2 + len(header.analog)
    layout = RowLayout(first_status + len(header.status_names))

    def columns(block: np.ndarray) -> list[np.ndarray]:
        return [*block.T[:first_status], *(block.T[first_status:] > 0).view(np.uint8)]

    with open_text(path, None, offset) as file:
        return gather(map(columns, number_blocks(file, layout, options, notes)))


def _read_binary(
    path: Path, offset: int, header: Header, options: ReadOptions, notes: list[str]
) -> list[np.ndarray]:
    layout = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _SAMPLE_TYPES[header.encoding], (len(header.analog),)),
            ("status", "u1", (2 * ((len(header.status_names) + 15) // 16),)),
        ]
    )
    # The file's size, never the header's claim, decides what is allocated.
    count = (path.stat().st_size - offset) // layout.itemsize
    count = min(count, sum(last for _, last in header.rates) + 2 if header.samples else count)
    columns = [np.empty(count) for _ in range(2 + len(header.analog))]
    columns += [np.empty(count, np.uint8) for _ in header.status_names]
    done = 0
    for block in _binary_blocks(path, offset, layout, count):
        if not done:
            _check_numbering(block["number"][: header.samples or None], path, header)
        stamps = np.where(block["stamp"] == _MISSING_STAMP, np.nan, block["stamp"])
        bits = np.unpackbits(block["status"], axis=1, bitorder="little")
        pieces = (block["number"], stamps, *block["analog"].T, *bits.T)
        with np.errstate(invalid="ignore"):
            for column, piece in zip(columns, pieces, strict=False):
                column[done : done + len(block)] = piece
        done += len(block)
    # Some recorders pad the file, with 1A or zero bytes, to a round size.
    while done > 1 and columns[0][done - 1] in (0x1A1A1A1A, 0) and columns[0][1]:
        done -= 1
    return [column[:done] for column in columns]


def _binary_blocks(path: Path, offset: int, layout: np.dtype, count: int) -> Iterator[np.ndarray]:
    rows = _BLOCK_BYTES // layout.itemsize + 1
    with path.open("rb") as file:
        file.seek(offset)
        for start in range(0, count, rows):
            yield np.fromfile(file, layout, min(rows, count - start))


def _check_numbering(numbers: np.ndarray, path: Path, header: Header) -> None:
    """Rows of the wrong length give values that look real, but sample numbers that do not."""
    steps = np.diff(numbers[:64].astype(np.int64))
    if len(steps) >= 3 and np.mean((steps < 0) | (steps > 1000)) > 0.3:
        raise InputError(
            f"{path} does not match its header: read as {header.encoding} rows of "
            f"{len(header.analog)} analog and {len(header.status_names)} status channels, its "
            "sample numbers do not count up; check that the two files belong together"
        )
