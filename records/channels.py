"""From a record's channels to the four quantities of a line terminal."""

import numpy as np

from .record import Record
from .terminal import Terminal

__all__ = ["to_terminal"]


def to_terminal(
    record: Record,
    *,
    pole_voltage_kv: float,
    rated_current_ka: float,
    mapping: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
    reverse_current: bool = False,
) -> Terminal:
    """Find the pole voltages and currents."""
    values = [channel.values for channel in record.analog]
    if len(values) == 2:
        steady = np.full(len(record), -float(pole_voltage_kv))
        return Terminal(record.time_s, values[0], steady, values[1], 0 * steady, poles="P")
    return Terminal(record.time_s, *values[:4])
