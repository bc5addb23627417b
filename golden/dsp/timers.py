"""Timers and latches. Logic has no word length, so both models use them."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]


def _last_true(flags: Flags, before: int) -> NDArray[np.int64]:
    """For each sample, the index of the latest true one so far, or `before`."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), before))


class PickUpTimer:
    """True once the input has been true for this sample and the `samples` before it."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._run = 0

    def step(self, flags: Flags) -> Flags:
        if not flags.any():
            self._run = 0
            return flags
        if self._run >= self._samples and flags.all():
            return flags
        run = np.arange(len(flags)) - _last_true(~flags, -1 - self._run)
        self._run = min(int(run[-1]), self._samples)
        return run > self._samples


class DropOffTimer:
    """True while the input is true, and for `samples` more after it falls."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._left = 0

    def step(self, flags: Flags) -> Flags:
        if self._left == 0 and not flags.any():
            return flags
        age = np.arange(len(flags)) - _last_true(flags, self._left - self._samples - 1)
        self._left = max(0, self._samples - int(age[-1]))
        return age <= self._samples


class Latch:
    """Set and cleared by two inputs, from that same sample on. Setting wins."""

    def __init__(self) -> None:
        self._state = False

    def step(self, sets: Flags, clears: Flags) -> Flags:
        if not (clears if self._state else sets).any():
            return np.full(len(sets), self._state)
        last = _last_true(sets | clears, -1)
        state = np.where(last < 0, self._state, sets[last])
        self._state = bool(state[-1])
        return state
