"""Many first waves at once, as the selector will see them, in floating point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.framework.block import Signals
from ...golden.framework.config import BaseConfig
from ...golden.protection.selector.rules import PROOF_S, SAG_SHIFT, decay_shifts, surge_shift
from .first_wave_margins import STARTS_TRIED

Values = NDArray[np.float64]


class Windows(NamedTuple):
    """A row for each wave and a column for each age, in kV. A wave that opens none reads zero.

    `rise` is the largest front so far, until the wave first rebounds; `size` the largest fall.
    """

    front: Values
    rise: Values
    fall: Values
    size: Values
    earth: Values
    earth_front: Values


class Waves:
    """The incoming waves of several events, averaged over `span` samples."""

    def __init__(self, events: Sequence[Signals], span: int) -> None:
        length = min(len(each["b1"]) for each in events)

        def means(name: str) -> Values:
            change = np.array([each[name][:length] - each[name][0] for each in events])
            return self._step(np.cumsum(change, axis=1)) / span

        self._span = span
        self._fall, self._earth = -means("b1"), means("b0")
        self._front = self._step(self._fall)
        self.fronts_kv: Values = self._front.max(axis=1)
        """The largest front of each."""
        self._known: dict[tuple[bytes, int], Windows] = {}

    def _step(self, values: Values) -> Values:
        return values - np.pad(values, ((0, 0), (self._span, 0)))[:, : -self._span]

    def windows(self, start_kv: float | Values, length: int) -> Windows:
        """`length` samples of each wave, from the one whose front passes `start_kv`."""
        key = np.asarray(start_kv).tobytes(), length
        if key not in self._known:
            self._known[key] = self._windows(np.reshape(start_kv, (-1, 1)), length)
        return self._known[key]

    def first_fronts(self, start_kv: float) -> NDArray[np.bool_]:
        """For each wave and sample, whether it has yet to rebound from the front that passed."""
        started = np.logical_or.accumulate(self._front > start_kv, axis=1)
        return ~np.logical_or.accumulate(started & (self._front < -start_kv), axis=1)

    def steepest_kv(self, start_kv: float) -> float:
        """The largest first front of all, for any start that noise or size may make of this one."""
        return float((self._front * self.first_fronts(STARTS_TRIED[-1] * start_kv)).max())

    def _windows(self, start_kv: Values, length: int) -> Windows:
        passed = self._front > start_kv
        first, opened = passed.argmax(axis=1)[:, None], np.any(passed, axis=1, keepdims=True)
        ages = np.minimum(first + np.arange(length), passed.shape[1] - 1)
        before = np.maximum(first - self._span, 0)

        def taken(values: Values, columns: NDArray[np.intp] = ages) -> Values:
            return np.take_along_axis(values, columns, axis=1) * opened

        front = taken(self._front)
        fall, earth = (taken(each) - taken(each, before) for each in (self._fall, self._earth))
        rebounded = np.logical_or.accumulate(front < -start_kv, axis=1)
        rise, size = (np.maximum.accumulate(x, axis=1) for x in (front * ~rebounded, fall))
        return Windows(front, rise, fall, size, earth, taken(self._step(self._earth)))


def lasting(fall: Values, start_kv: float, floor_kv: float, config: BaseConfig) -> Values:
    """The samples for which each row counts as lasting, with `long_tails`."""
    keep = 1 - sum(2.0**-shift for shift in decay_shifts(config, long_tails=True))
    fall = fall[:, : config.samples(PROOF_S)]
    envelopes = np.zeros((fall.shape[1] + 1, len(fall)))
    for age, now in enumerate(fall.T):
        np.clip(envelopes[age] * keep, now, now + floor_kv, out=envelopes[age + 1])
    pushes = (fall >= keep * envelopes[:-1].T) & (fall > start_kv)
    surges = np.diff(fall, prepend=0) > fall / 2 ** surge_shift(config)
    sagged = fall < (1 - 2.0**-SAG_SHIFT) * np.maximum.accumulate(fall, axis=1)
    return (pushes * np.where(surges | sagged, 0.5, 1.0)).sum(axis=1)


def first_ages(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each row, the first age at which the flag holds, or the length."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), flags.shape[1])
