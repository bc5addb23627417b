"""The span of the wave fronts."""

from .first_wave import first_wave_design
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    design = first_wave_design(study)
    return Calculation(
        {"span_us": design.span * study.config.sample_s * 1e6},
        {"span_us": f"leaves {design.noise_kv:.3g} kV rms of noise on a front"},
    )
