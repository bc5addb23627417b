"""The sequence of the agreement check, which both models share.

Each state looks ahead over many steps at once, up to the step that ends it.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import Flags
from .evidence import Departure, Limits, Reading, Values, either

# Bounds the work that is thrown away when a state ends.
_WATCH_STEPS = 2048
_TRIAL_STEPS = 160


class State(IntEnum):
    STARTING = 0
    QUIET = 1
    TRIAL = 2
    REAL = 3
    LOST = 4


class Steps(NamedTuple):
    """For each step: the means, the breakers' status, and what has changed since the last.

    `change` is the size of each current's change.
    """

    now: Reading
    opened: Flags
    switched: Flags
    change: Values

    def at(self, part: slice) -> "Steps":
        return Steps(
            self.now.at(part), self.opened[:, part], self.switched[part], self.change[:, part]
        )


class Trial:
    """Judges the first disturbance of a quiet line: it is real, or a channel is lost."""

    def __init__(self, limits: Limits, times: Mapping[str, int], dtype: type) -> None:
        self._limits, self._times, self._exact = limits, times, dtype is np.int64
        self._state = State.STARTING
        self._anchor = self._area = np.zeros((2, 1), dtype)
        self._baseline = self._next = Reading(self._anchor, self._anchor)
        self._timer = self._phase = self._settled = 0
        self._lost = False, False
        self._dipped = self._deep = self._rough = False
        self._serving = np.ones((2, 1), bool)

    def step(self, steps: Steps) -> NDArray[np.bool_]:
        """After each step: it is real, a voltage is lost, a current is, the trial is undecided."""
        length, at = len(steps.switched), 0
        result = np.zeros((4, length), bool)
        while at < length:
            shown = self._shown()
            if self._state is State.TRIAL:
                taken = self._try(steps.at(slice(at, at + _TRIAL_STEPS)), result[3, at:])
            else:
                taken = self._advance(steps.at(slice(at, at + _WATCH_STEPS)))
            result[:3, at : at + taken] = shown
            at += taken
            result[:3, at - 1 : at] = self._shown()
        return result

    def _shown(self) -> Flags:
        lost = self._lost if self._state is State.LOST else (False, False)
        return np.array([self._state is State.REAL, *lost])[:, None]

    def _advance(self, steps: Steps) -> int:
        """Takes steps up to the first that changes the state, and gives their number."""
        match self._state:
            case State.STARTING:
                return self._enter(State.QUIET, steps, 0)
            case State.LOST:
                return self._await_recovery(steps)
            case _:
                return self._watch(steps)

    def _enter(self, state: State, steps: Steps, at: int) -> int:
        """Starts afresh from the readings of step `at`."""
        self._state, self._timer, self._phase = state, 0, 0
        self._baseline = self._next = steps.now.at(slice(at, at + 1))
        self._serving = np.ones((2, 1), bool)
        return at + 1

    def _watch(self, steps: Steps) -> int:
        """The baseline is renewed from a reading one period old, which holds no foot of a wave."""
        period, length = self._times["baseline"], len(steps.switched)
        kept = steps.now.at(slice(period - 1 - self._phase, None, period))
        kept = Reading(*map(np.hstack, zip(self._baseline, self._next, kept, strict=True)))
        renewals = (self._phase + np.arange(length + 1)) // period
        seen = Departure(steps.now, kept.at(renewals[:-1]), steps.opened, self._limits)
        # A pole that is energised from the far end moves with no current here.
        serving = np.hstack((self._serving, seen.in_service))
        switched = steps.switched | (serving[:, 1:] & ~serving[:, :-1]).any(axis=0)
        stirred, self._serving = seen.onset | switched, serving[:, -1:]
        if self._state is State.REAL:
            quiet = _runs(~stirred, self._timer)
            at = _first(quiet >= self._times["hold"])
            if at < length:
                return self._enter(State.QUIET, steps, at)
            self._timer = int(quiet[-1])
        elif (at := _first(stirred)) < length:
            if switched[at]:
                return self._enter(State.REAL, steps, at)
            self._state, self._timer, self._settled = State.TRIAL, 0, 0
            self._dipped = self._deep = self._rough = False
        self._baseline, self._next = (kept.at(renewals[at : at + 1] + k) for k in (0, 1))
        self._phase = (self._phase + length) % period
        return min(at + 1, length)

    def _try(self, steps: Steps, undecided: Flags) -> int:
        """Likewise, and marks in `undecided` the steps at which a channel is in doubt."""
        limits, settle = self._limits, self._times["settle"]
        seen = Departure(steps.now, self._baseline, steps.opened, limits)
        length = len(steps.switched)
        # Strong interference reaches that depth too, but not in two steps running.
        dips = np.concatenate(([self._dipped], seen.deep))
        deep = np.logical_or.accumulate(dips[1:] & dips[:-1]) | self._deep
        jumped = either(steps.change > limits.jump) & (limits.jump > 0)
        jumped = (jumped | seen.hasty(steps.change)) & ~deep
        rough = np.logical_or.accumulate(jumped) | self._rough
        settled = _runs(~jumped, self._settled)
        anchored = settled > settle
        # Until it is anchored, each step takes the current as its anchor and empties the area.
        since = np.maximum.accumulate(np.where(anchored, 0, np.arange(1, length + 1)))
        anchors = np.hstack((self._anchor, steps.now.i))[:, since]
        areas = self._areas(seen.fall, since)

        age = self._timer + np.arange(1, length + 1)
        due, overdue = age >= self._times["prove"], age >= self._times["convict"]
        agrees = seen.agrees(anchors, areas, due, overdue, rough, self._exact)
        real = (anchored & agrees) | steps.switched
        moved, far = either(seen.voltage_moved), seen.current_far
        unanswered = (seen.voltage_moved & (np.abs(areas) > limits.proof)).any(axis=0)
        # A slow disturbance may take some milliseconds to move the current its own way.
        doubted = due & (unanswered | far) & ~real
        # A reading in the midst of interference would make a false baseline. Noise may never end.
        calm = due & (anchored | overdue) & ~moved & ~far
        ends = real | calm | (overdue & doubted)
        at = min(_first(ends), length - 1)
        undecided[: at + 1] = doubted[: at + 1]
        self._anchor, self._area = anchors[:, at : at + 1], areas[:, at : at + 1]
        self._timer, self._settled = int(age[at]), int(settled[at])
        self._dipped, self._deep, self._rough = bool(dips[at + 1]), bool(deep[at]), bool(rough[at])
        if not ends[at]:
            return length
        if not (doubted[at] and (far[at] or seen.lopsided[at])):
            return self._enter(State.REAL if real[at] else State.QUIET, steps, at)
        self._state, self._timer, self._lost = State.LOST, 0, (moved[at], far[at])
        return at + 1

    def _areas(self, fall: Values, since: NDArray[np.intp]) -> Values:
        """The fall's sum since each step's anchor. It stops for good where it would overflow."""
        total = np.hstack((np.zeros_like(self._area), self._area + np.cumsum(fall, axis=1)))
        areas, largest = total[:, 1:] - total[:, since], self._limits.largest_area
        if max(np.abs(areas).max(), np.abs(self._area).max()) < largest:
            return areas
        area = self._area[:, 0]
        for at, anchor in enumerate(since):
            grown = np.where(np.abs(area) < largest, area + fall[:, at], area)
            areas[:, at] = area = grown * (anchor <= at)
        return areas

    def _await_recovery(self, steps: Steps) -> int:
        seen = Departure(steps.now, self._baseline, steps.opened, self._limits)
        # A reference that has come back vouches for the currents too.
        back = seen.voltages_back & (self._lost[0] | seen.currents_back(self._anchor))
        right = _runs(back, self._timer)
        at = _first(right >= self._times["clear"])
        self._timer = int(right[-1])
        return self._enter(State.QUIET, steps, at) if at < len(back) else at


def _runs(flags: Flags, before: int) -> NDArray[np.intp]:
    """How many in a row are true up to each one, after `before` that were."""
    index = np.arange(len(flags))
    return index - np.maximum.accumulate(np.where(flags, -1 - before, index))


def _first(flags: Flags) -> int:
    """The index of the first true value, or the length."""
    index = int(flags.argmax())
    return index if flags[index] else len(flags)
