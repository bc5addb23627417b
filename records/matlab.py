"""MATLAB `.mat` files: version 4, 5 to 7 through scipy, and 7.3, which is HDF5, through h5py."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from .arrays import record_from_arrays
from .matlab4 import load_version_4
from .modelica import is_modelica, record_from_modelica
from .options import ReadOptions
from .record import Record, check_size

__all__ = ["read_matlab"]

_OBJECT_ADVICE = (
    "MATLAB objects (timeseries, Dataset, table), which only MATLAB can read; set Simulink's save "
    "format to Structure With Time or Array, or save the Time and Data arrays themselves"
)


def read_matlab(path: Path, options: ReadOptions) -> Record:
    """Read vectors, matrices and structures, such as Simulink's Structure With Time."""
    with path.open("rb") as file:
        start = file.read(516)
    notes: list[str] = []
    try:
        if b"\x89HDF" in (start[:4], start[512:]):
            variables, has_objects = _load_hdf5(path)
        elif 0 in start[:4]:  # Later versions start with text.
            variables, has_objects = load_version_4(path, options, notes), False
        else:
            variables, has_objects = _load_classic(path)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # Both libraries fail in many ways on a damaged file.
        cause = " ".join(str(error).split())
        raise InputError(f"{path} is truncated or is not a MATLAB file: {cause}") from error
    if is_modelica(variables):
        return record_from_modelica(variables, str(path), options, notes)
    if has_objects:
        notes.append(f"{path} also holds {_OBJECT_ADVICE}")
    try:
        return record_from_arrays(variables, str(path), "MATLAB", options, notes)
    except InputError as error:
        if has_objects:
            raise InputError(f"{path} holds {_OBJECT_ADVICE}") from error
        raise


def _check_shape(shape: tuple[int, ...], path: Path) -> None:
    samples = max((*shape, 1))
    check_size(samples, math.prod(shape) // samples, path)


def _load_classic(path: Path) -> tuple[dict[str, Any], bool]:
    import scipy.io

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            listed = scipy.io.whosmat(path, appendmat=False)
        except TypeError:  # scipy cannot list an object, which has no shape.
            listed = []
        for _, shape, _ in listed:
            _check_shape(shape, path)
        variables = scipy.io.loadmat(path, appendmat=False, simplify_cells=True)
    plain = {
        str(name): value
        for name, value in variables.items()
        if not str(name).startswith("__") and not isinstance(value, scipy.io.matlab.MatlabOpaque)
    }
    # MATLAB keeps the contents of objects in one unnamed variable, which scipy calls this.
    return plain, "__function_workspace__" in variables


def _load_hdf5(path: Path) -> tuple[dict[str, Any], bool]:
    import h5py

    def load(node: Any) -> Any:
        if "MATLAB_object_decode" in node.attrs or "MATLAB_empty" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            fields = {name: load(node[name]) for name in node if not str(name).startswith("#")}
            # An array of structures is stored field by field, in lists that have no class.
            if fields and all(
                isinstance(value, list) and "MATLAB_class" not in node[name].attrs
                for name, value in fields.items()
            ):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(fields, row, strict=True)) for row in rows]
            return fields
        _check_shape(node.shape, path)
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            return [load(node.file[reference]) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            lines = ["".join(map(chr, row)) for row in np.atleast_2d(values)]
            return lines[0] if len(lines) == 1 else lines
        return values

    with h5py.File(path, "r") as file:
        return load(file), "#subsystem#" in file
