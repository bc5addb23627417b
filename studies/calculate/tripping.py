"""Whether reclosing must wait for fault location's word."""

from .study import Calculation, LineStudy


def calculate(study: LineStudy) -> Calculation:
    """A cable's fault is permanent, and closing onto it does further damage."""
    if len(study.line.sections) == 1 or not study.line.cable_spans_km:
        return Calculation()
    note = "the line has a cable section; this needs location and the link"
    return Calculation({"overhead_only": True}, {"overhead_only": note})
