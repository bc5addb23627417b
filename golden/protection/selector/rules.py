"""The selector's fixed shares and times. A share is a right shift: 4 stands for a sixteenth."""

import math
from enum import Enum

from ...framework.config import BaseConfig

DECAY_TIME_CONSTANT_S = 128e-6
"""The envelope falls more slowly than a standard stroke's tail (50 µs to half, 72 µs to 1/e)."""

LONG_DECAY_TIME_CONSTANT_S = 1024e-6
"""With `long_tails`: more slowly than a tail of 300 µs to half, which is 433 µs to 1/e."""

SURGE_TIME_CONSTANT_S = 256e-6
"""A wave that grows faster than this is still a front, as a stroke's is, and counts only half."""

SAG_SHIFT = 3
"""A wave an eighth below its peak has sagged, as a stroke's has after 60 us, and counts half."""

PROOF_S = 480e-6
"""With `long_tails`, nothing later counts as lasting: it may be the front of the next stroke."""

EARTH_SHIFT = 4
"""A 0-mode beyond a sixteenth of the 1-mode, plus the floor, rules out naming both poles."""

POLE_SHIFT = 2
"""It takes a quarter to name one pole, which a line that still swings a little cannot fake."""

STRAY_EARTH_SHIFT = 2
"""A 0-mode four times the 1-mode is no fault's, whose share is at most Z0 / Z1, or about three."""

POLE_TO_POLE_SHIFT = 2
"""Only a 1-mode four times the start level shows that the 0-mode is absent, not merely hidden."""

EARTH_BLIND_S = 15e-6
"""The 0-mode is not read while the front is still rising: its share would be mostly noise."""

ROUGH_SHIFT = 2
FRONT_S = 100e-6
"""A strong front is new if nothing above a quarter of that level came more than this long ago."""

WARM_UP_S = 300e-6
"""A disturbance this soon after a restart is taken for noise, and locks the selector."""

DRIFT_SHIFT = 1
"""A line drifts if b1 falls by twice the start level in a period, and swings at four times."""

CALM_PERIODS = 15
"""It is calm after this many periods without either: a whole cycle of a long line's ringing."""

COARSE_BITS = 8
"""A pole's voltage is compared with the arresters' level in its top bits alone."""


class State(Enum):
    """Where the selector stands. The codes are its two flags, `window` and `locked`."""

    IDLE = 0
    WINDOW = 1
    LOCKED = 2


def decay_shifts(config: BaseConfig, long_tails: bool = False) -> tuple[int, int]:
    """Each sample the envelope loses 2**-a + 2**-b of itself: gives (a, b)."""
    constant_s = LONG_DECAY_TIME_CONSTANT_S if long_tails else DECAY_TIME_CONSTANT_S
    wanted = 1 - math.exp(-config.sample_s / constant_s)
    pairs = ((a, b) for a in range(1, 14) for b in range(a, a + 4))
    return min(pairs, key=lambda pair: abs(2.0 ** -pair[0] + 2.0 ** -pair[1] - wanted))


def surge_shift(config: BaseConfig) -> int:
    """A wave surges in a sample that adds more than 2**-shift of it."""
    return round(math.log2(SURGE_TIME_CONSTANT_S / config.sample_s))
