"""Whether a record's time steps suit the relay, in every part and in all."""

import os
import sys

import numpy as np

from ..common.errors import InputError
from ..records.terminal import Terminal

# Of a channel's first value. A solver takes long steps through less, and hides no front there.
_VOLTAGE_MOVES, _CURRENT_MOVES = 0.01, 0.05
_LEAST_MOVE_KA = 0.01
# Below this rate a record holds no fault's waves, and is worth only so many of the relay's samples.
_SLOW_HZ, _MOST_SLOW_SAMPLES = 1e3, 2_000_000
# Time, four codes and a flag, twice over while the pieces are joined, and the link's signals.
_BYTES_A_SAMPLE = 100


def slowest_moving(terminal: Terminal, least_hz: float) -> tuple[float, float, float] | None:
    """The lowest rate at which a channel moves, and from when to when that is under `least_hz`."""
    steps_s = np.diff(terminal.time_s)
    # Rounded time stamps jitter about their true step.
    slow = np.flatnonzero(steps_s * least_hz > 1.25)
    if not len(slow):
        return None
    moves = np.zeros(len(slow), bool)
    for values, share, least in (
        (terminal.up_kv, _VOLTAGE_MOVES, 0.0),
        (terminal.un_kv, _VOLTAGE_MOVES, 0.0),
        (terminal.ip_ka, _CURRENT_MOVES, _LEAST_MOVE_KA),
        (terminal.in_ka, _CURRENT_MOVES, _LEAST_MOVE_KA),
    ):
        moves |= abs(values[slow + 1] - values[slow]) > max(share * abs(values[0]), least)
    if not len(slow := slow[moves]):
        return None
    first_s, last_s = terminal.time_s[[slow[0], slow[-1] + 1]]
    return 1 / float(steps_s[slow].max()), float(first_s), float(last_s)


def check_length(terminal: Terminal, sample_rate_hz: float) -> None:
    """Refuse, before anything is allocated, a record that makes too many of the relay's samples."""
    if len(terminal) < 2:
        return
    duration_s = float(terminal.time_s[-1] - terminal.time_s[0])
    samples = duration_s * sample_rate_hz
    slow = samples > _MOST_SLOW_SAMPLES and len(terminal) < _SLOW_HZ * duration_s
    if (slow and terminal.rate_hz < _SLOW_HZ) or samples * _BYTES_A_SAMPLE > _memory_bytes():
        raise InputError(
            f"the record lasts {duration_s:g} s at {terminal.rate_hz:.4g} samples/s, which is too "
            f"long to replay as {samples:.3g} samples of the relay; if its time scale is wrong "
            "give --record-rate or --time-unit, or else cut it with --span"
        )


def _memory_bytes() -> float:
    """Two thirds of the machine's memory or of this process's limit; the program needs the rest."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limits = (
        resource.getrlimit(resource.RLIMIT_AS)[0],
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
    )
    return min(each for each in limits if each > 0) * 2 / 3
