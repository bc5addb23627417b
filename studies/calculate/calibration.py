"""The full scales of the measuring chain, and the delay that matches its transducers."""

from ...golden.frontend.calibration import LONGEST_MATCH_US
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    """Offsets and gains stay neutral: they belong to a board, not to a line."""
    line, config = study.line, study.config
    voltage_kv, current_ka = line.voltage_full_scale_kv, line.current_full_scale_ka
    values = {"voltage_full_scale_kv": voltage_kv, "current_full_scale_ka": current_ka}
    notes = {
        "voltage_full_scale_kv": f"{voltage_kv / line.pole_voltage_kv:.3g} x pole voltage",
        "current_full_scale_ka": f"{current_ka / line.rated_current_ka:.3g} x rated current",
    }
    voltage_s, current_s = (
        each.lag_s if each else 0.0 for each in (line.measurement.voltage, line.measurement.current)
    )
    apart_s = abs(current_s - voltage_s)
    if not apart_s:
        return Calculation(values, notes)
    quicker = "voltage" if voltage_s < current_s else "current"
    notes["match_us"] = f"the {quicker} comes {apart_s * 1e6:.3g} us before the other"
    if "matching" not in config.extras:
        notes["match_us"] += "; this build cannot delay it, so the elements are set for all of that"
        return Calculation(values, notes)
    longest = int(LONGEST_MATCH_US * 1e-6 * config.sample_rate_hz)
    match_us = min(config.samples(apart_s), longest) * config.sample_s * 1e6
    return Calculation(values | {"match": quicker, "match_us": match_us}, notes)
