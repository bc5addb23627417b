"""The overcurrent backup is selective by time alone."""

from .grading import graded
from .study import Calculation, LineStudy

__all__ = ["calculate"]

_OVERLOAD_PU = 2.5
"""A station rated for two such lines drives 1.2 times its rating into one, and a little more."""


def calculate(study: LineStudy) -> Calculation:
    delay = graded(study.line)
    overload_ka = min(_OVERLOAD_PU * study.line.rated_current_ka, 0.95 * study.settings.base("kA"))
    note = f"{_OVERLOAD_PU:g} x rated: the line may take over the load of the next"
    return Calculation(
        {**delay.values, "overload_ka": overload_ka}, {**delay.notes, "overload_ka": note}
    )
