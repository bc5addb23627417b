"""Whether flat codes alone show a lost wire."""

from .study import Calculation, LineStudy


def calculate(study: LineStudy) -> Calculation:
    """An ideal converter gives flat codes on a line with no load; a real one never does."""
    return Calculation({"noisy": study.line.measurement.adc is not None})
