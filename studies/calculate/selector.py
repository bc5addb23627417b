"""Start level, confirmation and pole selection."""

from ...golden.frontend.fronts import largest_level_kv
from .first_wave import first_wave_design
from .reference import highest_ohm
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    design, sample_us = first_wave_design(study), study.config.sample_s * 1e6
    largest_kv = largest_level_kv(study.settings, study.config)
    longest_us = min(600.0, (design.window + 1) * sample_us)
    stroke_us = design.stroke_pushes * sample_us
    return Calculation(
        {
            "start_kv": min(design.start_kv, largest_kv),
            "strong_kv": min(design.strong_kv, largest_kv),
            "earth_floor_kv": min(design.floor_kv, largest_kv),
            "confirm_us": min(design.confirm * sample_us, 600.0),
            "pole_wait_us": min(design.pole_wait * sample_us, longest_us),
            "window_us": min(design.window * sample_us, 600.0),
        },
        {
            "start_kv": f"{design.start_kv / design.noise_kv:.0f} x the noise; the weakest "
            f"{highest_ohm(study.line):g} ohm fault gives {design.weakest_kv:.3g} kV",
            "earth_floor_kv": "6 x the noise",
            "confirm_us": f"lightning holds it up for at most {stroke_us:.0f} us"
            if stroke_us
            else "no lightning reaches this line",
            "pole_wait_us": "1.1 x the time that the 0-mode of a far fault takes to show",
        },
    )
