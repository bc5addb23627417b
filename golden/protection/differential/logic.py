"""The differential element's timers and decisions. It is all logic, so both models use it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import DropOffTimer, Flags, PickUpTimer
from ...framework.block import Context, Signals
from ..messages import Stream
from .settings import pace

STIRRED_S = 20e-3
"""An end counts as stirred for this long after its last change."""
BRIEF_S = 0.42e-3
"""No stage acts on one message alone."""
COLLAPSED_S = 1.5e-3
"""An unearthed pole stops feeding its fault. It must then stay collapsed for this long."""
REMEMBERED_S = 10e-3
"""And its differential current must have been seen this recently."""
LONELY_S = 10e-3
"""By then a fault has stirred both ends of the longest line, and each has heard of it."""
DOUBT_S = 25e-3
"""A far end that distrusts both its shares for this long raises the alarm."""


class Blocked(IntEnum):
    """Why the element cannot operate. DEAD, ABSENT and BROKEN are as in `Stream`."""

    NO = 0
    AWAITED = 1
    DEAD = Stream.DEAD
    ABSENT = Stream.ABSENT
    BROKEN = Stream.BROKEN
    MISMATCH = 5
    HERE = 6
    THERE = 7


REASONS = {
    Blocked.AWAITED: "no shares have come from the far end yet",
    Blocked.DEAD: "the link is dead",
    Blocked.ABSENT: "the far relay is of an older release, or was built without a differential",
    Blocked.BROKEN: "a frame was lost, late or corrupt",
    Blocked.MISMATCH: "one end alone measured a change, so an instrument may have failed",
    Blocked.HERE: "this end has just started, or has a lost or clipped channel or an overvoltage",
    Blocked.THERE: "the far end is not set, or has a lost or clipped channel or an overvoltage",
}


class Evidence(NamedTuple):
    """One value a step, as of the latest message. Pairs have a row for each pole or end."""

    stream: NDArray[np.int64]
    trusted_here: Flags
    trusted_there: Flags
    stirred: Flags
    collapsed_here: Flags
    collapsed_there: Flags
    low: Flags
    high: Flags
    unbalanced: Flags


class Decision:
    """Three stages for each pole, and the check that keeps a failed instrument from them.

    A fault on the line moves both ends, and a failed instrument only its own. So nothing operates
    until both are stirred, and an unbalance that never stirs both blocks the element.
    """

    def __init__(self, context: Context) -> None:
        steps, registers = pace(context.config).steps, context.registers
        self._low = [PickUpTimer(registers["hold"]) for _ in "pn"]
        self._high = [PickUpTimer(steps(BRIEF_S)) for _ in "pn"]
        self._brief = [PickUpTimer(steps(BRIEF_S)) for _ in "pn"]
        self._seen = [DropOffTimer(steps(REMEMBERED_S)) for _ in "pn"]
        self._collapsed = [PickUpTimer(steps(COLLAPSED_S)) for _ in "pn"]
        self._one_sided = DropOffTimer(steps(LONELY_S))
        self._lonely = PickUpTimer(steps(LONELY_S))
        self._mismatch = DropOffTimer(registers["distrust"])
        self._doubted = PickUpTimer(steps(DOUBT_S))

    def step(self, seen: Evidence) -> Signals:
        flowing = seen.stream == Stream.FLOWING
        trusted = seen.trusted_here & seen.trusted_there & flowing
        both = seen.stirred.all(axis=0)
        odd = (seen.unbalanced & trusted).any(axis=0)
        one_sided = self._one_sided.step(odd & seen.stirred.any(axis=0) & ~both)
        mismatch = self._mismatch.step(self._lonely.step((odd | one_sided) & ~both))

        result = {}
        for row, pole in enumerate("pn"):
            low, high = seen.low[row] & trusted[row], seen.high[row] & trusted[row]
            down = seen.collapsed_here[row] & seen.collapsed_there[row] & trusted[row]
            drained = self._seen[row].step(self._brief[row].step(low))
            drained = drained & self._collapsed[row].step(down)
            stage = self._low[row].step(low) | self._high[row].step(high)
            result[f"differential_{pole}"] = (stage | drained) & both & ~mismatch

        doubted = flowing & ~seen.trusted_there.all(axis=0)
        unusable = flowing & ~seen.trusted_there.any(axis=0)
        blocked = np.where(doubted, Blocked.THERE.value, Blocked.NO.value)
        blocked[~seen.trusted_here.all(axis=0)] = Blocked.HERE
        blocked[mismatch] = Blocked.MISMATCH
        blocked = np.where(flowing, blocked, np.maximum(seen.stream, Blocked.AWAITED.value))
        alarm = (seen.stream > Stream.FLOWING) | mismatch | self._doubted.step(unusable)
        return result | {"differential_blocked": blocked, "differential_alarm": alarm}
