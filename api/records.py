"""From a file or from arrays to the checked quantities that a relay measures."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..grid.line import Line
from ..records.channels import to_terminal
from ..records.options import ReadOptions
from ..records.read import read_record
from ..records.record import Channel, Record
from ..records.terminal import Terminal

__all__ = ["read_terminal", "terminal_from_arrays"]


def _checked(record: Record, line: Line, choices: dict[str, Any]) -> Terminal:
    ratings = {"pole_voltage_kv": line.pole_voltage_kv, "rated_current_ka": line.rated_current_ka}
    return to_terminal(record, **ratings, **choices)


def read_terminal(
    path: str | Path, line: Line, options: ReadOptions | None = None, **choices: Any
) -> Terminal:
    """Read a record as `dcrelay replay` does. `choices` are the keywords of `to_terminal`."""
    return _checked(read_record(path, options), line, choices)


def terminal_from_arrays(
    line: Line,
    time_s: ArrayLike,
    *,
    up_kv: ArrayLike | None = None,
    un_kv: ArrayLike | None = None,
    ip_ka: ArrayLike | None = None,
    in_ka: ArrayLike | None = None,
    **choices: Any,
) -> Terminal:
    """One pole or both, under the same checks as a file. Currents are positive into the line."""
    given = (("UP", "kV", up_kv), ("UN", "kV", un_kv), ("IP", "kA", ip_ka), ("IN", "kA", in_ka))
    try:
        times = np.asarray(time_s, float)
        channels = [Channel(name, u, np.asarray(x, float)) for name, u, x in given if x is not None]
    except (TypeError, ValueError) as error:
        raise InputError(f"the arrays must hold numbers: {error}") from error
    return _checked(Record(times, tuple(channels)), line, choices)
