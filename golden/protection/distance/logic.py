"""The distance element's start, delay and pole logic. It has no word length; both models use it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.delay import Delay
from ...dsp.timers import Flags, Latch, PickUpTimer
from .frames import FrameTiming

LONGEST_TRIAL = 255
"""Decimated frames. It bounds the sums that name the poles."""

ONSET_FRAMES = 4
"""The incremental form leaves out a trial's first frames, which still hold healthy voltage."""


def longest_trial(timing: FrameTiming) -> int:
    """`LONGEST_TRIAL` in fits."""
    return ((LONGEST_TRIAL + 1) << timing.density_bits) - 1


class Trial(NamedTuple):
    """For each fit: whether a trial could begin, whether one is on, and its age in fits."""

    armed: Flags
    active: Flags
    age: NDArray[np.int64]


def _latest(flags: Flags, offset: int, before: int) -> NDArray[np.int64]:
    """For each fit, `offset` plus the index of the latest true flag so far, or else `before`."""
    index = np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))
    return np.where(index < 0, before, index + offset)


def net_count(steps: NDArray[np.int64]) -> NDArray[np.int64]:
    """A counter that adds `steps` along the last axis, and stops at zero on the way down."""
    total = np.cumsum(steps, axis=-1)
    return total - np.minimum.accumulate(np.minimum(total, 0), axis=-1)


class StrokeWatch:
    """Tells a lightning stroke, whose wave recovers from its peak on, from a fault's, which holds.

    An echo or noise makes a fault's wave recover too, but briefly. So the count goes up in each fit
    that recovers, and down in each that does not.
    """

    def __init__(self, limit: int) -> None:
        self._limit, self._count = limit, 0

    def step(self, fallen: Flags, recovers: Callable[[], Flags]) -> Flags:
        """Whether the count has reached the limit. A limit of zero is never reached."""
        if not (self._limit and fallen.any()):
            self._count = 0
            return np.zeros_like(fallen)
        clear = -(len(fallen) + self._limit)
        steps = np.where(fallen, np.where(recovers(), 1, -1), clear)
        steps[0] += self._count
        count = net_count(steps)
        self._count = min(int(count[-1]), self._limit)
        return count >= self._limit


class Start:
    """A trial begins when the incoming wave falls after a quiet time, and lasts while down."""

    def __init__(
        self, first_armed: int, rearm: int, settle: int, longest: int = LONGEST_TRIAL
    ) -> None:
        self._rearm, self._settle, self._longest = rearm, settle, longest
        self._wait = first_armed
        self._age = longest
        self._totals: NDArray[Any] | int = 0

    def step(
        self,
        fallen: Flags,
        deep: Flags,
        risen: Flags,
        clipped: Flags,
        drifting: Flags | bool = False,
    ) -> Trial:
        """The wave is below minus the start level, below twice that, or above the start level.

        `clipped` is whatever else ends a trial. None begins on a line that is `drifting`, since
        that would decide which poles fell.
        """
        length, disturbed = len(fallen), fallen | risen | clipped
        index = np.arange(length)
        if not disturbed.any():
            armed = index >= self._wait
            self._wait, self._age = max(0, self._wait - length), self._longest
            return Trial(armed, disturbed, np.full(length, self._longest))

        armed_from = _latest(disturbed, 1 + self._rearm, self._wait)
        armed = index >= np.concatenate(([self._wait], armed_from[:-1]))
        age = index - _latest(armed & fallen & np.logical_not(drifting), 0, -1 - self._age)
        holds = fallen & ~clipped & (deep | (age < self._settle))
        held_for = index - _latest(~holds, 0, -2 - self._longest)
        active = (held_for > age) & (age < self._longest)
        self._wait = max(0, int(armed_from[-1]) - length)
        self._age = int(age[-1]) if active[-1] else self._longest
        return Trial(armed, active, age)

    def totals(self, values: NDArray[Any], trial: Trial) -> NDArray[Any]:
        """Each row of `values`, added up from the beginning of the present trial."""
        totals = np.zeros_like(values)
        edges = np.flatnonzero(np.diff(trial.active, prepend=False, append=False))
        for begin, end in edges.reshape(-1, 2):
            totals[:, begin:end] = np.cumsum(values[:, begin:end], axis=1)
            if trial.age[begin] > 0:
                totals[:, begin:end] += self._totals
        self._totals = totals[:, -1:].copy()
        return totals


def table_2(positive: Flags, negative: Flags, mode_1: Flags) -> tuple[Flags, Flags]:
    """The poles to trip. Both pole loops without mode 1, which the paper leaves open, trip none."""
    both = mode_1 & (positive == negative)
    return both | (positive & ~negative), both | (negative & ~positive)


class Decision:
    """From the three loops' places in the R-L plane to the poles that operate."""

    def __init__(self, delay: int, settle: int) -> None:
        self._settle = settle
        self._timers = [PickUpTimer(delay) for _ in range(3)]
        self._in_time = [Latch() for _ in range(3)]
        self._decided, self._was_decided = Latch(), Delay(1)
        self._poles = (Latch(), Latch())

    def published(self, inside: Flags) -> tuple[Flags, Flags]:
        """Table 2, once any loop has stayed inside the region for the delay."""
        stayed = [timer.step(row) for timer, row in zip(self._timers, inside, strict=True)]
        return table_2(*(inside & np.any(stayed, axis=0)))

    def supervised(self, inside: Flags, trial: Trial, pole_fell: Flags) -> tuple[Flags, Flags]:
        """Only the loop that matches the poles that fell counts, and only if it entered in time.

        The first verdict stands until the start element is armed again.
        """
        early, stayed = trial.age <= self._settle, []
        for row, in_time, timer in zip(inside, self._in_time, self._timers, strict=True):
            counts = row & trial.active
            stayed.append(timer.step(in_time.step(counts & early, ~counts)))
        fell_p, fell_n = pole_fell
        verdict_p, verdict_n = table_2(
            stayed[0] & fell_p & ~fell_n, stayed[1] & fell_n & ~fell_p, stayed[2] & fell_p & fell_n
        )
        is_open = ~self._was_decided.step(self._decided.step(verdict_p | verdict_n, trial.armed))
        return (
            self._poles[0].step(verdict_p & is_open, trial.armed),
            self._poles[1].step(verdict_n & is_open, trial.armed),
        )
