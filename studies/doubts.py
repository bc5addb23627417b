"""What a replay's user should know about how the record meets the relay."""

import numpy as np

from ..golden.config import Config
from ..golden.protection.elements import block_name
from ..golden.settings import Settings
from ..records.chain import Samples
from ..records.terminal import Terminal

__all__ = ["doubts"]

# The slowest sampling at which an element still sees the front that its settings assume.
_LEAST_RATES_HZ = {
    "rocov": 50e3,
    "dp": 50e3,
    "vdscd": 50e3,
    "steepness": 100e3,
    "forward-wave": 20e3,
    "distance": 20e3,
    "pilot": 50e3,
    "backward-wave": 100e3,
}


def doubts(terminal: Terminal, samples: Samples, config: Config, settings: Settings) -> list[str]:
    """One line for each thing that could have changed the decision."""
    found = list(terminal.warnings)
    on = [each for each in config.elements if settings[f"scheme.{block_name(each)}"] != "off"]
    if not on:
        found.append("every element is off; `dcrelay settings` gives the reason for each")
    for what, rate_hz, remedy in (
        ("record", terminal.rate_hz, "record at"),
        ("relay", config.sample_rate_hz, "set --rate to"),
    ):
        starved = [each for each in on if rate_hz < 0.99 * _LEAST_RATES_HZ.get(each, 0)]
        if starved:
            needed_hz = max(_LEAST_RATES_HZ[each] for each in starved)
            found.append(
                f"the {what}'s rate, {rate_hz / 1e3:.4g} kS/s, is too low for "
                f"{', '.join(starved)}, which may miss a fault; {remedy} {needed_hz / 1e3:g} kS/s "
                "or more, or choose others with --elements"
            )
    if samples.clipped.any():
        first_s = samples.time_s[np.argmax(samples.clipped)]
        found.append(
            f"the ADC clips from {first_s * 1e3:.6g} ms, at {settings.base('kV'):.4g} kV or "
            f"{settings.base('kA'):.4g} kA, and no wave is judged while it does; raise the full "
            "scales under [measurement] in the --line file"
        )
    return found
