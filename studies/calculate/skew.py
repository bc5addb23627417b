"""What the transducers and their matching leave of a wave, when the declared data are wrong."""

from typing import Any

import numpy as np

from ...grid.line import Line
from . import tolerances
from .study import LineStudy


def skewed(study: LineStudy, s: Any) -> list[tuple[Any, Any]]:
    """The responses of voltage and current at `s`, with each as far ahead of the other as may be.

    The gains are at their limits too. A line with no transducers has only those.
    """
    quick, slow = (1 / each for each in reversed(tolerances.DECLARED))
    low, high = tolerances.GAIN
    result = []
    for voltage_lag, current_lag, gains in ((quick, slow, (high, low)), (slow, quick, (low, high))):
        built = tolerances.built(study.line, voltage_lag=voltage_lag, current_lag=current_lag)
        voltage, current = matched(study, built, s)
        result.append((gains[0] * voltage, gains[1] * current))
    return result


def matched(study: LineStudy, built: Line, s: Any) -> tuple[Any, Any]:
    """The responses from the primary voltage and current of `built` to the calibrated signals."""
    settings, chain = study.settings, built.chain(study.config.sample_rate_hz)
    delay = np.exp(-s * settings["calibration.match_us"] * 1e-6)
    on_voltage = settings["calibration.match"] == "voltage"
    return (
        chain.voltage_response(s) * (delay if on_voltage else 1),
        chain.current_response(s) * (1 if on_voltage else delay),
    )
