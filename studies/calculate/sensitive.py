"""The sensitive element's levels: above the unbalance of a healthy bipole."""

from .grading import graded
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    current_ka = 0.01 * line.rated_current_ka
    # Each end feeds half of the fault, and the 0-mode is half of that.
    reach_ohm = line.pole_voltage_kv / (4 * current_ka)
    return Calculation(
        {
            "shift_kv": 0.002 * line.pole_voltage_kv,
            "current_ka": current_ka,
            "delay_ms": float(graded(line).values["delay_ms"]) + 80,
        },
        {
            "shift_kv": "0.2 % of the pole voltage; the two dividers must match better than this",
            "current_ka": f"1 % of rated current, which a fault of {reach_ohm:.0f} ohm draws",
            "delay_ms": "80 ms after the other backups",
        },
    )
