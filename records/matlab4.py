"""MATLAB's version 4 files, as ATP's converters and Modelica tools still write them.

scipy refuses the row-wise flag that PlotXY sets, and allocates whatever a header claims.
"""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from .options import ReadOptions
from .record import check_size

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_HEADER_BYTES = 20
_TEXT, _SPARSE = 1, 2


def load_version_4(path: Path, options: ReadOptions, notes: list[str]) -> dict[str, Any]:
    """Each matrix by name. Text is a list of its rows."""
    variables: dict[str, Any] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        while len(header := file.read(_HEADER_BYTES)) == _HEADER_BYTES:
            order = "<" if 0 <= struct.unpack("<i", header[:4])[0] < 1000 else ">"
            word, rows, columns, imaginary, name_bytes = struct.unpack(order + "5I", header)
            # The type word's decimal digits: byte order, row-wise, number type, kind of matrix.
            machine, row_wise, number, kind = (word // 10**k % 10 for k in (3, 2, 1, 0))
            known = word < 2000 and row_wise < 2 and number < len(_TYPES) and kind <= _SPARSE
            if not known or machine != (order == ">") or not 0 < name_bytes < 4096:
                raise InputError(
                    f"{path} is truncated or is not a MATLAB file: no version 4 matrix starts at "
                    f"byte {file.tell() - _HEADER_BYTES}"
                )
            name = file.read(name_bytes).partition(b"\0")[0].decode("latin-1")
            dtype = np.dtype(order + _TYPES[number])
            check_size(max(rows, columns), min(rows, columns), path)
            stated = rows * columns * (2 if imaginary else 1)
            values = np.fromfile(file, dtype, min(stated, (size - file.tell()) // dtype.itemsize))
            run = max(columns if row_wise else rows, 1)
            if len(values) < stated:
                options.truncated(f"{path} is truncated inside {name!r}", notes)
                file.seek(size)
            if imaginary or kind == _SPARSE:
                notes.append(f"{path}: {name!r} is complex or sparse, and is left out")
            elif whole := len(values) // run * run:
                matrix = values[:whole].reshape(-1, run)
                matrix = matrix if row_wise else matrix.T
                variables[name] = _text(matrix) if kind == _TEXT else matrix
        if header.strip(b"\0\x1a\r\n"):
            options.truncated(f"{path} is truncated inside a matrix's header", notes)
    return variables


def _text(matrix: np.ndarray) -> list[str]:
    codes = np.nan_to_num(matrix).clip(0, 255).astype(np.uint8)
    return [row.tobytes().decode("latin-1") for row in codes]
