"""The delay of a backup, which cannot tell this line's faults from the next one's."""

import math

from ...grid.line import Line
from .study import Calculation

__all__ = ["graded", "loop_mh"]

_LEAST_MS = 120.0
_MOST_MS = 500.0


def loop_mh(line: Line) -> float:
    """The inductance between a converter and a fault on the far bus."""
    return line.converter.inductance_mh + 2 * line.reactor_mh + line.z1_ohm * line.travel1_s * 1e3


def graded(line: Line) -> Calculation:
    """Longer than the converter's discharge into a far fault, and than its neighbours' backups."""
    swing_ms = math.pi * math.sqrt(loop_mh(line) * line.converter.capacitance_uf * 1e-3)
    delay_ms = min(max(_LEAST_MS, 2 * swing_ms), _MOST_MS)
    note = (
        "outlasts another relay's trip, its breaker failure, and the converter's discharge "
        f"into a far fault ({swing_ms:.0f} ms)"
    )
    return Calculation({"delay_ms": delay_ms}, {"delay_ms": note})
