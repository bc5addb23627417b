"""Numpy's `.npz` archives."""

import math
import zipfile
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from .arrays import record_from_arrays
from .options import ReadOptions
from .record import Record, check_size

__all__ = ["read_npz"]


def read_npz(path: Path, options: ReadOptions) -> Record:
    """Read the arrays of an archive. Pickled ones are left out, since loading one runs code."""
    variables, notes = {}, []
    try:
        with zipfile.ZipFile(path) as archive:
            total = 0
            for member in archive.infolist():
                if not member.filename.endswith(".npy"):
                    continue
                name = member.filename.removesuffix(".npy")
                with archive.open(member) as file:
                    first_version = np.lib.format.read_magic(file) == (1, 0)
                    shape, _, dtype = (
                        np.lib.format.read_array_header_1_0(file)
                        if first_version
                        else np.lib.format.read_array_header_2_0(file)
                    )
                    if dtype.hasobject:
                        notes.append(f"{path}: {name!r} is a pickled object, and is left out")
                        continue
                    samples = max((*shape, 1))
                    total += math.prod(shape)
                    check_size(samples, total // samples, path)
                    if math.prod(shape) * dtype.itemsize > member.file_size:
                        raise InputError(f"{path} is truncated: {name!r} lacks some of its values")
                    file.seek(0)
                    variables[name] = np.lib.format.read_array(file, allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and numpy fail in many ways on a damaged file.
        raise InputError(f"{path} is truncated or is not an .npz archive: {error}") from error
    return record_from_arrays(variables, str(path), "NPZ", options, notes)
