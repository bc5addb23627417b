"""The thresholds of Xie et al., equations 19 to 21."""

import math

import numpy as np

from ....grid.events import Fault
from ..study import Calculation, LineStudy
from .first_waves import SOLID_OHM

MODE_SCALE = math.sqrt(2)
"""The paper's modes over the relay's."""

_START_SHARE = 1.2 * 0.05
_SUM_FACTOR = 1.05
_POLE_SHARE = 0.2
_PHASES = 8
# At 20 kS/s the element's baseline is whole by then, and it has judged within as long again.
_EVENT_S = _JUDGED_S = 1.5e-3


def backward_wave(study: LineStudy) -> Calculation:
    """Epsilon 1 to 3."""
    line = study.line
    if line.kind == "lumped":
        return Calculation(off="a lumped line has no travelling waves")
    unit_kv = line.pole_voltage_kv / MODE_SCALE
    start_kv = _START_SHARE * unit_kv
    sums = _line_end_sums(study, start_kv)
    if not sums:
        return Calculation(off="a solid fault at the line's end does not start it")
    line_end = float(np.mean(sums))
    return Calculation(
        {
            "start_kv": start_kv,
            "floor_kv": 0.0,
            "sum_limit": _SUM_FACTOR * line_end,
            "pole_limit_kv": _POLE_SHARE * unit_kv,
        },
        {
            "start_kv": "1.2 x 5 % of the rated voltage, in the paper's modes",
            "sum_limit": f"{_SUM_FACTOR} x {line_end:.2f}, the mean sum for a solid fault at the "
            f"line's end; it is {min(sums):.2f} to {max(sums):.2f} as the samples fall",
            "pole_limit_kv": f"{_POLE_SHARE} of the rated voltage, in the paper's modes",
        },
    )


def _line_end_sums(study: LineStudy, start_kv: float) -> list[float]:
    """The normalised sum of equation 20, by the Levenberg-Marquardt fit, at each sampling phase."""
    fault = Fault("line", study.line.length_km, "PN", SOLID_OHM, _EVENT_S)
    terminal = study.terminal(fault, _JUDGED_S)
    changes = {"backward_wave.supervised": False, "backward_wave.start_kv": start_kv}
    views = (
        study.signals(terminal, ("backward_wave",), changes, phase / _PHASES)
        for phase in range(_PHASES)
    )
    fits = ((each["backward_wave_sum"][-1], each["backward_wave_amplitude"][-1]) for each in views)
    return [float(total / amplitude) for total, amplitude in fits if amplitude > 0]
