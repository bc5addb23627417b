"""The full scales of the measuring chain."""

from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    """Offsets and gains stay neutral: they belong to a board, not to a line."""
    line = study.line
    voltage_kv, current_ka = line.voltage_full_scale_kv, line.current_full_scale_ka
    return Calculation(
        {"voltage_full_scale_kv": voltage_kv, "current_full_scale_ka": current_ka},
        {
            "voltage_full_scale_kv": f"{voltage_kv / line.pole_voltage_kv:.3g} x pole voltage",
            "current_full_scale_ka": f"{current_ka / line.rated_current_ka:.3g} x rated current",
        },
    )
