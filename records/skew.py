"""A channel's skew: how long after the time stamp it was sampled."""

import numpy as np

from ..common.errors import InputError
from .record import Channel

# A multiplexed converter's skew is under one step. A few steps may be a transducer's delay.
_MOST_STEPS = 10


def skew_to_apply(
    channel: Channel, time_s: np.ndarray, choice: str | None, source: str, notes: list[str]
) -> float:
    """The skew to correct for. `choice` is "apply", "ignore", or None to judge by its size."""
    if choice not in (None, "apply", "ignore"):
        raise InputError(f"--skew must be apply or ignore, not {choice!r}")
    if choice == "ignore" or not channel.skew_s or len(time_s) < 2:
        return 0.0
    step_s, size_s = float(np.median(np.diff(time_s))), abs(channel.skew_s)
    if choice == "apply" or size_s <= 1.001 * step_s:
        return channel.skew_s
    cause = (
        f"{source}: {channel.name!r} has a skew of {channel.skew_s * 1e6:.6g} µs, where a step is "
        f"{step_s * 1e6:.4g} µs"
    )
    if size_s <= min(_MOST_STEPS * step_s, (time_s[-1] - time_s[0]) / 10):
        notes.append(f"{cause}; it is applied, and can change the pole named (--skew ignore)")
        return channel.skew_s
    notes.append(f"{cause}; that is no sampling delay, and is ignored (--skew apply)")
    return 0.0
