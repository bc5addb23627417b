"""The disturbance recorder and its event log: what the gateware must hold after any input."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .recorder_layout import RecorderLayout


@dataclass(frozen=True)
class Event:
    """The states, one a bit, at a sample where any of them changed."""

    sample: int
    states: int


@dataclass(frozen=True, eq=False)
class Capture:
    """A finished record. Samples are numbered from power-up.

    `codes` has a row a sample, as UP UN IP IN; `states` has a word a sample, one state a bit.
    """

    first_sample: int
    trigger_sample: int
    codes: np.ndarray
    states: np.ndarray

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Capture)
            and self.first_sample == other.first_sample
            and self.trigger_sample == other.trigger_sample
            and np.array_equal(self.codes, other.codes)
            and np.array_equal(self.states, other.states)
        )


class Recorder:
    """Keeps the samples round the first trigger until it is armed again. It starts armed.

    The event log runs all the time and keeps the newest events. Any split of the input into
    chunks gives the same result.
    """

    def __init__(self, layout: RecorderLayout) -> None:
        self.layout = layout
        self.samples = 0
        self.events: deque[Event] = deque(maxlen=layout.events)
        self._previous = np.uint64(0)
        self.arm()

    def arm(self, post_samples: int | None = None, *, on_change: bool = False) -> None:
        """Drop the record and wait for a trip, or with `on_change` for any change of state."""
        self._post_samples = self.layout.checked_post_samples(post_samples)
        self._on_change = on_change
        self._forced = False
        self._trigger_sample: int | None = None
        self._codes = np.zeros((0, 4), np.int64)
        self._states = np.zeros(0, np.uint64)
        self.capture: Capture | None = None

    def trigger(self) -> None:
        """Trigger on the latest sample, or on the next if none has come since arming."""
        if self._trigger_sample is None and len(self._states):
            self._trigger_sample = self.samples - 1
        self._forced = True

    def step(self, codes: np.ndarray, states: np.ndarray) -> None:
        """Take the next samples' ADC codes and packed states."""
        states = np.asarray(states, np.uint64)
        if not len(states):
            return
        before = np.concatenate(([self._previous], states[:-1]))
        changed = states != before
        for index in np.flatnonzero(changed)[-self.layout.events :]:
            self.events.append(Event(self.samples + int(index), int(states[index])))

        if self._trigger_sample is None:
            tripped = states & ~before & np.uint64(self.layout.trigger_mask) != 0
            fires = (changed if self._on_change else tripped) | self._forced
            if fires.any():
                self._trigger_sample = self.samples + int(fires.argmax())
        if self.capture is None:
            self._store(np.asarray(codes), states)
        self.samples += len(states)
        self._previous = states[-1]

    def _store(self, codes: np.ndarray, states: np.ndarray) -> None:
        trigger = self._trigger_sample
        end = np.inf if trigger is None else trigger + self._post_samples + 1
        taken = int(min(len(states), end - self.samples))
        depth = self.layout.samples
        rows = slice(max(0, taken - depth), taken)
        self._codes = np.concatenate((self._codes, codes[rows]))[-depth:]
        self._states = np.concatenate((self._states, states[rows]))[-depth:]
        if trigger is not None and self.samples + taken == end:
            first_sample = self.samples + taken - len(self._states)
            self.capture = Capture(first_sample, trigger, self._codes, self._states)
