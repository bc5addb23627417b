"""The thresholds of Pei et al., equations 18 and 26.

The paper asks only that they exceed what healthy load gives. Each is a third of what the weakest
fault gives, or clear of the noise if that is more.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....golden.dsp.wavelet import IdealWavelet, span_samples
from ....golden.protection.pilot.settings import pace
from ....grid.events import Fault
from ..pilot import detail_noise, weak_faults
from ..study import Calculation, LineStudy

_WINDOW_S = 1e-3
_WEAKEST_SHARE = 1 / 3
_SIGMAS = 5.5
_LEAST_STEPS = 2
# The paper judges scale 2^4 of six at 200 kS/s.
_LEVELS_FROM_COARSEST = 2


def pilot(study: LineStudy) -> Calculation:
    """The paper's band and window, and no hold: it leaves interference undefined."""
    line, config, own = study.line, study.config, pace(study.config)
    if line.kind == "lumped":
        return Calculation(off="a lumped line has no travelling waves")
    level = max(1, own.levels - _LEVELS_FROM_COARSEST)
    gradient_kv, front_kv, earth_kv = np.min(
        [_maxima_kv(study, fault, level) for fault in weak_faults(study)], axis=0
    )
    # 2 Z1 i1 is what the rule watches, and it has no share of the voltage's noise.
    noise_kv = line.z1_ohm * study.noise_ka * math.sqrt(2 / own.group)
    noise0_kv = study.wave_noise_kv(0) / math.sqrt(own.group)
    step_kv = config.format("pilot.detail").step * study.settings.base("kV")
    values = {"band_khz": own.band_khz(level), "hold_us": 0.0, "window_us": _WINDOW_S * 1e6}
    values["vouches"] = True  # with no hold, every wave counts as lasting
    notes = {"station": "set this to 1 at the other end, or the link reports itself looped back"}
    for key, weakest_kv, sigma_kv in (
        ("start_kv", gradient_kv, noise_kv * detail_noise(1)),
        ("front_kv", front_kv, noise_kv * detail_noise(level)),
        ("earth_kv", earth_kv, noise0_kv * detail_noise(level)),
    ):
        values[key] = max(_WEAKEST_SHARE * weakest_kv, _SIGMAS * sigma_kv, _LEAST_STEPS * step_kv)
        notes[key] = f"the weakest fault gives {weakest_kv:.3g} kV, noise {sigma_kv:.3g} kV rms"
    return Calculation(values, notes)


def _maxima_kv(study: LineStudy, fault: Fault, level: int) -> tuple[float, float, float]:
    """The first modulus maxima of the 1-mode current, at 1 and `level`, and of the 0-mode."""
    own, signals = pace(study.config), study.signals(study.terminal(fault, 1.5 * _WINDOW_S))

    def fall_kv(values: NDArray[np.float64], level: int) -> NDArray[np.float64]:
        means = values[len(values) % own.group :].reshape(-1, own.group).mean(axis=1)
        padded = np.concatenate((np.full(span_samples(own.levels), means[0]), means))
        return -IdealWavelet(own.levels).step(padded, (level,))[level].detail

    def first(fall_kv: NDArray[np.float64], steps: int) -> float:
        return float(fall_kv[(fall_kv > fall_kv.max() / 4).argmax() :][:steps].max())

    current_kv = 2 * (signals["b1"] - signals["f1"])
    return (
        first(fall_kv(current_kv, 1), 2),
        first(fall_kv(current_kv, level), 2**level),
        first(fall_kv(signals["b0"], level), own.steps(_WINDOW_S)),
    )
