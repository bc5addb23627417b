"""The surge impedances that split the waves by direction."""

from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    """The values that a wave front sees."""
    line = study.line
    return Calculation(
        {"z1_ohm": line.z1_ohm, "z0_ohm": line.z0_ohm},
        {
            "z1_ohm": f"the wave travels at {line.speed1_km_per_ms:.0f} km/ms",
            "z0_ohm": f"the wave travels at {line.speed0_km_per_ms:.0f} km/ms",
        },
    )
