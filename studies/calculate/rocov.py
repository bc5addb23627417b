"""The rocov threshold, by the procedure of Yang et al., Section V-A."""

from .increments import RELIABILITY, Increments, reach
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    increments = Increments(study)
    fall_kv = increments.secure_fall_kv()
    external_kv_per_ms = increments.external(lambda fall, _: fall) / increments.span_ms
    internal = reach(study, lambda fall, _: fall, fall_kv)
    return Calculation(
        {"fall_kv_per_ms": fall_kv / increments.span_ms},
        {
            "fall_kv_per_ms": f"at least {RELIABILITY:g} x the worst external fault "
            f"({external_kv_per_ms:.4g} kV/ms), plus noise; {internal.note}"
        },
        internal.off,
    )
