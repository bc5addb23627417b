"""The dp threshold: above the product that any external fault gives."""

import numpy as np

from .increments import RELIABILITY, Increments, reach
from .study import Calculation, LineStudy

__all__ = ["calculate"]

# Both factors must be this far out at once, which is as rare as 7 deviations of one.
_SIGMAS = 5.0
_OF_A_FAR_FAULT = 0.6
"""A solid fault at the far end still gives this share of its product at the lowest voltage."""


def calculate(study: LineStudy) -> Calculation:
    increments = Increments(study)
    noise_kv, noise_ka = _SIGMAS * increments.noise_kv, _SIGMAS * increments.noise_ka
    external_mw = increments.external(np.multiply)
    noisy_mw = increments.external(lambda du, di: (abs(du) + noise_kv) * (abs(di) + noise_ka))
    step_mw = study.config.format("dp.power").step * study.settings.base("MW")
    # The margin is on the wave, and so on each factor.
    worst_mw = max(RELIABILITY * external_mw, noisy_mw, increments.ringing_mw())
    delta_mw = RELIABILITY * worst_mw + step_mw
    # A neutral that is not earthed at the far bus lets more through, so spare margin goes to that.
    delta_mw = max(delta_mw, _OF_A_FAR_FAULT * increments.internal(np.multiply, 0.99))
    internal = reach(study, np.multiply, delta_mw)
    return Calculation(
        {"delta_mw": delta_mw},
        {
            "delta_mw": f"{RELIABILITY:g} x each factor of the worst external event "
            f"({external_mw:.3g} MW), and clear of noise and ringing; {internal.note}"
        },
        internal.off,
    )
