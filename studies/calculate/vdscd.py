"""The vdscd thresholds. The voltage rule gives the selectivity; the current rule confirms it."""

from .increments import RELIABILITY, Increments, reach
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    increments = Increments(study)
    fall_kv = increments.secure_fall_kv()
    # Behind a reactor an external fault drives the current as fast in the end. What tells them
    # apart is the rate while the voltage is still falling.
    front_ka = increments.internal(
        lambda fall, rise: rise * (fall > min(fall_kv, fall.max() / 2)), 0.99
    )
    rise_ka = max(0.3 * front_ka, 3 * increments.noise_ka)
    by_voltage = reach(study, lambda fall, _: fall, fall_kv)
    by_current = reach(study, lambda fall, rise: rise * (fall > fall_kv), rise_ka)
    return Calculation(
        {
            "di_operate_ka_per_ms": rise_ka / increments.span_ms,
            "dv_operate_kv_per_ms": -fall_kv / increments.span_ms,
            "di_reset_ka_per_ms": 0.5 * rise_ka / increments.span_ms,
            "dv_reset_kv_per_ms": -0.5 * fall_kv / increments.span_ms,
        },
        {
            "di_operate_ka_per_ms": f"above the noise; {by_current.note}",
            "dv_operate_kv_per_ms": f"{RELIABILITY:g} x the worst external fault, plus noise; "
            f"{by_voltage.note}",
            "di_reset_ka_per_ms": "half the operate level",
            "dv_reset_kv_per_ms": "half the operate level",
        },
        by_voltage.off or by_current.off,
    )
