"""The changes that start the permit: as small as noise and ripple allow."""

import math

from ...golden.terminal.permit import LIMIT_BITS, pace, step_size
from .study import Calculation, LineStudy

# A false start trips nothing, so it may be far less rare than a false trip.
_SIGMAS = 5.5
# Above a healthy line's ripple, in per unit of the pole voltage and the rated current.
_RIPPLE_PU = {"kV": 0.01, "kA": 0.02}
# Dropping a code's low bits moves a mean by one step.
_LEAST_STEPS = 2


def calculate(study: LineStudy) -> Calculation:
    line, values, notes = study.line, {}, {}
    of_two_means = math.sqrt(2 / 2 ** pace(study.config).mean)
    for key, unit, rated, noise in (
        ("voltage_kv", "kV", line.pole_voltage_kv, study.noise_kv),
        ("current_ka", "kA", line.rated_current_ka, study.noise_ka),
    ):
        step = step_size(unit, study.settings)
        wanted = max(_RIPPLE_PU[unit] * rated, _SIGMAS * of_two_means * noise)
        values[key] = step * min(max(round(wanted / step), _LEAST_STEPS), 2**LIMIT_BITS - 1)
        notes[key] = f"{values[key] / rated:.1%} of the rating; keep it above noise and ripple"
    return Calculation(values, notes)
