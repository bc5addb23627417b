"""What a replay's user should know about how the record meets the relay."""

import numpy as np

from ..golden.config import Config
from ..golden.protection.elements import block_name
from ..golden.settings import Settings
from ..records.chain import Samples
from ..records.terminal import Terminal
from .pair import OVER_THE_LINK
from .record_pace import slowest_moving

__all__ = ["doubts", "remote_doubts"]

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
    found += _slow_parts(terminal, on)
    if samples.clipped.any():
        first_s = samples.time_s[np.argmax(samples.clipped)]
        found.append(
            f"the ADC clips from {first_s * 1e3:.6g} ms, at {settings.base('kV'):.4g} kV or "
            f"{settings.base('kA'):.4g} kA, and no wave is judged while it does; raise the full "
            "scales under [measurement] in the --line file"
        )
    return found


def remote_doubts(remote: Terminal, config: Config, settings: Settings) -> list[str]:
    """The same for the far end's record, on which only the linked elements rest."""
    linked = [each for each in config.elements if each in OVER_THE_LINK]
    on = [each for each in linked if settings[f"scheme.{block_name(each)}"] != "off"]
    found = [*remote.warnings, *_slow_parts(remote, on)]
    if starved := [each for each in on if remote.rate_hz < 0.99 * _LEAST_RATES_HZ.get(each, 0)]:
        rate = f"{remote.rate_hz / 1e3:.4g} kS/s"
        found.append(
            f"its rate, {rate}, is too low for {', '.join(starved)}, which may miss a fault"
        )
    return [f"remote record: {each}" for each in found]


def _slow_parts(terminal: Terminal, on: list[str]) -> list[str]:
    """A record that is fast enough on the whole may be too slow just where the fault is."""
    needs = {each: _LEAST_RATES_HZ.get(each, 0) for each in on}
    needs = {each: need for each, need in needs.items() if terminal.rate_hz >= 0.99 * need}
    part = slowest_moving(terminal, max(needs.values(), default=0))
    if part is None:
        return []
    rate_hz, first_s, last_s = part
    starved = [each for each, need in needs.items() if rate_hz < 0.99 * need]
    return [
        f"the record's rate falls to {rate_hz / 1e3:.4g} kS/s between {first_s * 1e3:.6g} and "
        f"{last_s * 1e3:.6g} ms, while the line is disturbed; that is too low for "
        f"{', '.join(starved)}, which may miss a fault or name the wrong pole; record all of it "
        f"at {max(needs.values()) / 1e3:g} kS/s or more, or choose others with --elements"
    ]
