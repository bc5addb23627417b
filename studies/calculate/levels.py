"""The levels that the slow functions share."""

from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    # Energising an overhead line draws U/Z, and its echo as much again.
    inrush_ka = 2 * line.pole_voltage_kv / line.z1_ohm if line.kind == "overhead" else 0.0
    heavy_ka = max(1.5 * line.rated_current_ka, inrush_ka) + 4 * study.noise_ka
    largest_ka = 0.95 * study.settings.base("kA")
    return Calculation(
        {
            "live_kv": min(0.5 * line.pole_voltage_kv, 0.95 * study.settings.base("kV")),
            "heavy_ka": min(heavy_ka, largest_ka),
            "flowing_ka": min(0.05 * line.rated_current_ka + 2 * study.noise_ka, largest_ka),
        },
        {
            "live_kv": "half the pole voltage",
            "heavy_ka": f"{heavy_ka / line.rated_current_ka:.2f} x rated current, above overload, "
            "noise and an overhead line's inrush",
            "flowing_ka": "5 % of rated current, plus noise",
        },
    )
