"""Opening a waveform file of any supported kind."""

import re
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from .comtrade_file import read_cff, read_cfg, sibling
from .delimited import read_delimited
from .labview import SIGNATURE, read_labview
from .matlab import read_matlab
from .npz import read_npz
from .options import ReadOptions
from .pscad import read_pscad
from .record import Record
from .rows import open_text

__all__ = ["read_record"]

_READERS = {".cfg": read_cfg, ".cff": read_cff, ".mat": read_matlab, ".npz": read_npz}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x93NUMPY": "one bare array; save named arrays with numpy.savez",
}


def read_record(path: str | Path, options: ReadOptions | None = None) -> Record:
    """Read COMTRADE, PSCAD, MATLAB, `.npz`, LabVIEW or CSV. Any file of a set names the set."""
    options = options or ReadOptions()
    try:
        # Whatever overflows becomes a missing value, which is reported by name.
        with np.errstate(all="ignore"):
            record = _read(Path(path), options)
    except OSError as error:
        name = error.filename or path
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
    except UnicodeError as error:
        raise InputError(f"cannot decode {path}: {error}; check --encoding") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory; export a shorter span") from error
    except RecursionError as error:
        raise InputError(f"{path} is nested too deeply; save plain arrays") from error
    if (options.run or 1) > 1 and record.format not in ("LabVIEW", "LTspice"):
        raise InputError(f"{path} holds one run, so there is no --run {options.run}")
    return record


def _read(path: Path, options: ReadOptions) -> Record:
    if path.exists() and not path.is_file():
        raise InputError(f"cannot read {path}: it is not a regular file")
    with path.open("rb") as file:
        start = file.read(8)
    suffix = path.suffix.lower()
    if suffix in (".dat", ".hdr", ".inf") and (header := sibling(path, ".cfg")):
        return read_cfg(header, options)
    if not start:
        raise InputError(f"{path} is empty")
    if suffix in _READERS:
        return _READERS[suffix](path, options)
    if suffix == ".inf":
        return read_pscad(path, options)
    if suffix in (".out", ".infx"):
        stem = re.sub(r"_\d+$", "", path.stem) if suffix == ".out" else path.stem
        if listing := sibling(path.with_name(stem + suffix), ".inf"):
            return read_pscad(listing, options)
    for mark, description in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {description}")
    with open_text(path, options.encoding) as file:
        if file.readline(80).lstrip("\ufeff").startswith(SIGNATURE):
            return read_labview(path, options)
    return _read_lone_dat(path, options) if suffix == ".dat" else read_delimited(path, options)


def _read_lone_dat(path: Path, options: ReadOptions) -> Record:
    """A `.dat` file with headings is a table. One without is half of a COMTRADE record."""
    advice = (
        f"{path} has no {path.stem}.cfg beside it, and COMTRADE data cannot be scaled without one; "
        "put the two files side by side under one name, or rename a plain table to .csv"
    )
    try:
        record = read_delimited(path, options)
    except InputError as error:
        raise InputError(advice) from error
    if all(channel.name.startswith("column ") for channel in record.analog):
        raise InputError(advice)
    return record
