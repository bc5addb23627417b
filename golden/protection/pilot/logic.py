"""The pilot element's sequence and decisions. It is all logic, so both models use it."""

from collections.abc import Callable
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import Flags, PickUpTimer
from ...framework.block import Context, Signals
from .settings import MEMORY_S, pace


class Verdict(IntFlag):
    """What one end tells the other about the first wave."""

    FALLING = 1
    RISING = 2
    LASTING = 4
    P = 8
    N = 16


class State(IntEnum):
    WATCHING = 0
    MEASURING = 1
    DECIDED = 2
    WAITING = 3


class Evidence(NamedTuple):
    """The comparisons for each step of the window."""

    front: Flags
    falling: Flags
    outgoing: Flags
    down: Flags
    earth: Flags
    earth_falling: Flags
    both: Flags


class Sequence:
    """Start, measure for a window, keep the verdict, then wait for quiet.

    `compare` turns the window's traces, led by the step that started it, into evidence.
    """

    def __init__(self, context: Context, compare: Callable[[Signals], Evidence]) -> None:
        self._registers, self._compare = context.registers, compare
        self._memory = pace(context.config).steps(MEMORY_S)
        self._twice = PickUpTimer(1)
        self._state, self._left, self._verdict = State.WATCHING, 0, 0
        self._window: list[Signals] = []

    def step(self, active: Flags, traces: Signals) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The state and the verdict after each step."""
        length = len(active)
        states, verdicts = np.zeros(length, np.int64), np.zeros(length, np.int64)
        starts = np.flatnonzero(self._twice.step(active)) if length else np.zeros(0, int)
        at = 0
        while at < length:
            if self._state == State.WATCHING:
                later = starts[np.searchsorted(starts, at) :]
                last = int(later[0]) if len(later) else length
                self._window = []
            elif self._state == State.WAITING:
                last = quiet_at(active, at, self._left, self._memory)
            else:
                last = at + self._left - 1
            self._left = last + 1 - length
            if self._state == State.MEASURING:
                self._keep(traces, at, last)
            states[at:last], verdicts[at:last] = self._state, self._verdict
            if last < length:
                self._advance(traces, last)
                states[last], verdicts[last] = self._state, self._verdict
            at = last + 1
        return states, verdicts

    def _keep(self, traces: Signals, first: int, last: int) -> None:
        self._window.append({name: each[first : last + 1].copy() for name, each in traces.items()})

    def _advance(self, traces: Signals, at: int) -> None:
        self._state, self._left, self._verdict = State((self._state + 1) % 4), self._memory, 0
        if self._state == State.MEASURING:
            self._left = self._registers["window"]
            self._keep(traces, at, at)
        elif self._state == State.DECIDED:
            window = {name: np.concatenate([w[name] for w in self._window]) for name in traces}
            pinned = bool(window["pinned"][1:].any())
            self._verdict = self._judge(self._compare(window), pinned)

    def _judge(self, seen: Evidence, pinned: bool) -> int:
        published, first = self._registers["published"], int(seen.front.argmax())
        if not seen.front[first]:
            return 0
        forward = seen.falling[first] and not (seen.outgoing.any() or pinned)
        if not (published or (forward and first < self._registers["rise"])):
            return 0
        verdict = Verdict.FALLING if seen.falling[first] else Verdict.RISING
        risen, hold = first, self._registers["hold"]
        if self._registers["firm"]:
            # Only a front that has ended can be held to most of its height.
            risen = max(first, self._registers["rise"])
            # A long stroke has a 0-mode, and a solid fault between the poles soon rings.
            hold >>= not seen.earth.any()
        if self._registers["vouches"] and seen.down[risen:hold].all():
            verdict |= Verdict.LASTING
        if seen.earth.any():
            verdict |= Verdict.P if seen.earth_falling[seen.earth.argmax()] else Verdict.N
        elif published or seen.both.any():
            verdict |= Verdict.P | Verdict.N
        return int(verdict)


def quiet_at(active: Flags, at: int, left: int, needed: int) -> int:
    """The index that completes `needed` quiet ones in a row, of which `left` remain from `at`.

    It lies beyond the end if the wait goes on into the next chunk.
    """
    last = at + left - 1
    while len(stirred := np.flatnonzero(active[at : last + 1])):
        at, last = last + 1, at + int(stirred[-1]) + needed
    return last


def exchange(local: NDArray[np.int64], remote: NDArray[np.int64]) -> tuple[Flags, Flags]:
    """Trip P and trip N: the same polarity and pole at both ends, and a lasting wave at either."""
    agreed = local & remote
    if not agreed.any():
        return np.zeros(len(local), bool), np.zeros(len(local), bool)
    internal = agreed & int(Verdict.FALLING | Verdict.RISING) != 0
    internal &= (local | remote) & int(Verdict.LASTING) != 0
    return internal & (agreed & int(Verdict.P) != 0), internal & (agreed & int(Verdict.N) != 0)


class Regrouper:
    """Gathers samples into steps, and spreads each step's results over the samples again.

    A result appears with the last sample of the next group: the gateware works on it meanwhile.
    """

    def __init__(self, group: int) -> None:
        self._group = group
        self._spare: dict[str, NDArray[Any]] = {}
        self._queued: dict[str, NDArray[Any]] = {}

    def gather(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """The sum of each group that this chunk completes."""
        if self._group == 1:
            return values
        values = np.concatenate((self._spare.get(name, values[:0]), values))
        whole = len(values) - len(values) % self._group
        self._spare[name] = values[whole:]
        return np.sum([values[k : whole : self._group] for k in range(self._group)], axis=0)

    def spread(self, name: str, results: NDArray[Any], length: int) -> NDArray[Any]:
        """`length` samples of a signal, given its results for the steps of this chunk."""
        queued = self._queued.get(name, np.zeros(2 * self._group - 1, results.dtype))
        held = results if self._group == 1 else np.repeat(results, self._group)
        joined = np.concatenate((queued, held))
        self._queued[name] = joined[length:].copy()
        return joined[:length]
