"""The results of Dymola and OpenModelica: matrices in a `.mat` file, with a table of names."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.text import decode
from .columns import record_from_columns
from .options import ReadOptions
from .record import Channel, Record, check_size

# A description ends in its unit, perhaps with the one for display: "Voltage [V|kV]".
_UNIT = re.compile(r"\[([^\[\]|:]*)[^\[\]]*\]$")


def is_modelica(variables: Mapping[str, Any]) -> bool:
    """Whether a `.mat` file's variables are those of a simulation result."""
    return "Aclass" in variables or {"name", "dataInfo", "data_2"} <= variables.keys()


def record_from_modelica(
    variables: Mapping[str, Any], source: str, options: ReadOptions, notes: list[str]
) -> Record:
    """Every variable that changes with time, aliases included."""
    try:
        columns, constants = _trajectories(variables, source)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"{source} is a Modelica result whose names do not match its data, or that is "
            "truncated; simulate again, or export it as CSV"
        ) from error
    if constants:
        notes.append(
            f"{source}: {len(constants)} parameter(s) and constant(s), such as {constants[0]!r}, "
            "are left out"
        )
    return record_from_columns(columns, source, "Modelica result", options, notes, time_index=0)


def _rows(value: Any, transposed: bool) -> list[str]:
    rows = [str(row) for row in ([value] if isinstance(value, str) else value)]
    if transposed:
        rows = ["".join(each) for each in itertools.zip_longest(*rows, fillvalue=" ")]
    return [decode(row.replace("\0", " ").strip().encode("latin-1", "replace")) for row in rows]


def _trajectories(variables: Mapping[str, Any], source: str) -> tuple[list[Channel], list[str]]:
    transposed = "binNormal" not in _rows(variables.get("Aclass", []), False)
    if "names" in variables:  # Version 1.0 is one plain table.
        names, data = _rows(variables["names"], False), np.atleast_2d(variables["data"]).T
        places = [(2, index + 1) for index in range(len(names))]
    else:
        names = _rows(variables["name"], transposed)
        info, data = (np.atleast_2d(variables[key]) for key in ("dataInfo", "data_2"))
        info, data = (info.T, data) if transposed else (info, data.T)
        # Each variable's matrix, and its row there from 1, negative for a negated alias.
        places = np.nan_to_num(info[:, :2]).clip(-1e9, 1e9).astype(int).tolist()
    descriptions = _rows(variables.get("description", []), transposed) + [""] * len(names)
    check_size(data.shape[1], sum(matrix == 2 for matrix, _ in places), source)
    data = data.astype(float)
    columns, constants = [Channel("time", "s", data[0])], []
    for index, (name, (matrix, row)) in enumerate(zip(names, places, strict=True)):
        if matrix == 2 and abs(row) > 1:
            unit = _UNIT.search(descriptions[index][-80:])
            values = data[row - 1] if row > 0 else -data[-row - 1]
            columns.append(Channel(name, unit[1] if unit else "", values))
        elif abs(row) != 1:
            constants.append(name)
    return columns, constants
