"""Times the fronts of a disturbance. It compares and counts, so both models use it."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..dsp.timers import Flags
from ..framework.config import BaseConfig
from ..protection.messages import FIELDS
from ..protection.pilot.logic import quiet_at

TICKS = 4
"""Times are counted in quarters of a sample."""

_WATCH_S = 12e-3


def watch_samples(config: BaseConfig) -> int:
    """How long the first front's age is counted, and how long the line must then be quiet."""
    return min(config.samples(_WATCH_S), (1 << FIELDS["age"]) // TICKS - 1)


class State(IntEnum):
    WATCHING = 0
    TIMING = 1
    WAITING = 2


class Arithmetic(Protocol):
    """What the ideal and the golden model each do in their own way."""

    front: Any

    def echo_level(self, first: Any) -> Any:
        """The height that a second front needs, given that of the first."""
        ...

    def offset(self, before: Any, peak: Any, after: Any) -> int:
        """Ticks from the middle one of three details to their modulus maximum."""
        ...

    def place(self, halves: int, ticks: int) -> Any:
        """Half a wave's run in `ticks`: on from 0 or 1 `halves` of the line, or back from 2.

        None if that is off the line.
        """
        ...


class Trace(NamedTuple):
    """One chunk. `detail` and its magnitude `height` are led by the two samples before it."""

    detail: NDArray[Any]
    height: NDArray[Any]
    remote_age: NDArray[np.int64]
    remote_news: Flags
    tripped: Flags


class Stopwatch:
    """Follows a disturbance from its first front until the line is quiet again."""

    def __init__(
        self, config: BaseConfig, registers: dict[str, int], arithmetic: Arithmetic
    ) -> None:
        self._samples, self._registers, self._sums = watch_samples(config), registers, arithmetic
        self._state, self._left = State.WATCHING, 0
        self._armed, self._first_falls, self._echo_level = True, False, None
        self._age, self._ends, self._place = 0, 0, arithmetic.front * 0

    def step(self, trace: Trace) -> dict[str, NDArray[Any]]:
        """The age, the number of ends behind the result, and the result, after each sample."""
        length = len(trace.tripped)
        ages = np.zeros(length, np.int64)
        self._results = {
            "location_ends": np.full(length, self._ends),
            "location_km": np.full(length, self._place),
        }
        at = 0
        while at < length:
            if self._state == State.WATCHING:
                at = self._watch(trace, at, ages)
            elif self._state == State.TIMING:
                at = self._time(trace, at, ages)
            else:
                stirred = (trace.height[2:] >= self._sums.front) | trace.tripped
                at = quiet_at(stirred, at, self._left, self._samples + 1) + 1
                self._left = at - length
                if at <= length:
                    self._state, self._armed = State.WATCHING, True
        return self._results | {"location_age": ages}

    def _watch(self, trace: Trace, at: int, ages: NDArray[np.int64]) -> int:
        found = self._next_front(trace, at, len(ages), self._sums.front)
        if found is None:
            return len(ages)
        self._state, self._first_falls = State.TIMING, bool(trace.detail[found + 1] < 0)
        self._age = ages[found] = TICKS - self._sums.offset(*trace.detail[found : found + 3])
        single = self._registers["single_ended"]
        self._echo_level = self._sums.echo_level(trace.height[found + 1]) if single else None
        self._publish(found, 0, self._place * 0)
        return found + 1

    def _time(self, trace: Trace, at: int, ages: NDArray[np.int64]) -> int:
        last = at + self._samples - self._age // TICKS
        stop = min(last + 1, len(ages))
        before = self._age + TICKS * np.arange(stop - at)
        ages[at:stop] = before + TICKS
        self._age = int(ages[stop - 1])

        # Each candidate is a time, the ends that it uses, and the arguments of `place`.
        news = at + np.flatnonzero(trace.remote_news[at:stop])
        leads = trace.remote_age[news] + self._registers["link_delay"] - before[news - at]
        candidates = [(int(n), 2, 1, lead) for n, lead in zip(news, leads, strict=True)]
        if self._echo_level is not None:
            found = self._next_front(trace, at, stop, self._echo_level)
            if found is not None:
                self._echo_level = None
                ticks = before[found - at] + self._sums.offset(*trace.detail[found : found + 3])
                # The fault turns a wave over. The far reactor does not.
                from_far_end = (trace.detail[found + 1] < 0) == self._first_falls
                if not trace.remote_news[found]:
                    candidates.append((found, 1, 2 * int(from_far_end), ticks))
        for index, ends, halves, ticks in sorted(candidates):
            if ends > self._ends and (place := self._sums.place(halves, int(ticks))) is not None:
                self._publish(index, ends, place)

        if last < len(ages):
            self._state, self._left, ages[last] = State.WAITING, self._samples + 1, 0
        return stop

    def _next_front(self, trace: Trace, at: int, stop: int, level: Any) -> int | None:
        """The sample after the next modulus maximum that reaches `level`.

        Between two fronts the detail must drop below the level or change its sign, so that noise
        on a front's tail makes no second one.
        """
        peak, after = trace.detail[at + 1 : stop + 1], trace.detail[at + 2 : stop + 2]
        high = trace.height[at + 1 : stop + 2] >= level
        if self._armed and not high.any():
            return None
        over = ~high[1:] | ((peak < 0) != (after < 0))
        turns = high[:-1] & ((after >= peak) == (peak < 0))
        if not self._armed:
            if not over.any():
                return None
            turns[: over.argmax() + 1] = False
        self._armed = not turns.any() or bool(over[turns.argmax()])
        return at + int(turns.argmax()) if turns.any() else None

    def _publish(self, index: int, ends: int, place: Any) -> None:
        self._ends, self._place = ends, place
        self._results["location_ends"][index:] = ends
        self._results["location_km"][index:] = place
