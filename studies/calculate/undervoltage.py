"""The undervoltage backup is selective by time alone."""

from .grading import graded
from .study import NOISE_SIGMAS, Calculation, LineStudy

__all__ = ["calculate"]

_SHIFTED_PU = 1.2
"""With one pole at half of the lowest voltage, the other stands at this."""


def calculate(study: LineStudy) -> Calculation:
    delay, shifted_kv = graded(study.line), _SHIFTED_PU * study.line.pole_voltage_kv
    # Noise on a healthy pole would restart the delay for ever.
    shifted_kv = min(shifted_kv + NOISE_SIGMAS * study.noise_kv, 0.98 * study.settings.base("kV"))
    note = "between the highest voltage and the healthy pole of a monopole at the lowest"
    return Calculation(
        {**delay.values, "shifted_kv": shifted_kv}, {**delay.notes, "shifted_kv": note}
    )
