"""How a lost voltage channel is told from a fault at the terminal."""

import math

from .study import Calculation, LineStudy

__all__ = ["calculate"]

_SIGMAS = 6.0


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    dead_kv = 0.08 * line.pole_voltage_kv + _SIGMAS * study.noise_kv
    rise_ka_per_ms = line.pole_voltage_kv / max(line.reactor_mh + line.converter.inductance_mh, 1)
    # A fault at the terminal drives this much within 10 us, so it costs a real trip no time.
    answer_ka = min(0.01 * rise_ka_per_ms, 0.05 * line.rated_current_ka)
    answer_ka = max(answer_ka, _SIGMAS * math.sqrt(2) * study.noise_ka)
    answer_ms = answer_ka / rise_ka_per_ms
    values = {"noisy": line.measurement.adc is not None}
    if dead_kv > 0.3 * line.pole_voltage_kv or answer_ms > 1:
        return Calculation(values, {"dead_kv": "off: noise hides a dropped channel on this line"})
    return Calculation(
        values | {"dead_kv": dead_kv, "answer_ka": answer_ka, "prove_ms": max(1, 3 * answer_ms)},
        {
            "dead_kv": "8 % of the pole voltage, plus noise",
            "answer_ka": f"a solid fault at the terminal gives it in {answer_ms * 1e3:.0f} us",
        },
    )
