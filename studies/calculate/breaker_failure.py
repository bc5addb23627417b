"""The time that a healthy breaker needs."""

from ...grid.switches import Breaker
from .grading import loop_mh
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    line, breaker = study.line, Breaker(operating_s=5e-3)
    # The current rises at U/L until the breaker opens, and the arrester's surplus brings it down.
    rise_ms = (breaker.operating_s + 2 * line.travel1_s) * 1e3
    load_ms = line.rated_current_ka * loop_mh(line) / line.pole_voltage_kv
    clearing_ms = rise_ms + (rise_ms + load_ms) / (breaker.arrester_pu - 1)
    return Calculation(
        {"delay_ms": min(1.2 * clearing_ms, 60.0)},
        {"delay_ms": f"a 5 ms breaker and its arrester end the current in {clearing_ms:.0f} ms"},
    )
