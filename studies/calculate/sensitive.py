"""The sensitive element's levels: above the unbalance of a healthy bipole."""

from . import tolerances
from .grading import graded
from .study import Calculation, LineStudy

__all__ = ["calculate"]

_OFFSET_FACTOR = 1.1
"""Both poles' offsets may be at their limit; the restraint covers their gains."""


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    current_ka = _OFFSET_FACTOR * tolerances.OFFSET_PU * line.rated_current_ka
    # Each end feeds half of the fault, and the 0-mode is half of that.
    reach_ohm = line.pole_voltage_kv / (4 * current_ka)
    return Calculation(
        {
            "shift_kv": 0.002 * line.pole_voltage_kv,
            "current_ka": current_ka,
            "delay_ms": float(graded(line).values["delay_ms"]) + 80,
            "restrained": True,
        },
        {
            "shift_kv": "0.2 % of the pole voltage; the two dividers must match better than this",
            "current_ka": f"above the offsets; with no load it reaches {reach_ohm:.0f} ohm",
            "delay_ms": "80 ms after the other backups",
        },
    )
