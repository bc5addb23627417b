"""The undervoltage backup is selective by time alone."""

from .grading import graded
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    return graded(study.line)
