"""An analog low-pass filter and a sampler, solved exactly for a record of any time steps.

The record is taken as straight lines between its samples, which is a sum of ramps, one starting at
each sample. The filter's response to a ramp is known in closed form: the ramp, delayed, plus a
decaying term for each pole. So there is no intermediate grid to alias on, and nothing rings ahead
of a front.
"""

import math
from collections.abc import Sequence

import numpy as np

__all__ = ["FilteredSampler", "butterworth_pole"]

# A step of no width would be an infinite slope. This is far below anything a relay can see.
_SHORTEST_STEP_S = 1e-10


def butterworth_pole(corner_hz: float) -> complex:
    """The upper pole of a second-order Butterworth low-pass, in rad/s."""
    return 2 * math.pi * corner_hz * complex(-1, 1) / math.sqrt(2)


class FilteredSampler:
    """Samples the output of Butterworth sections in cascade at `first_s + k / rate_hz`.

    `corners_hz` are those of the second-order sections, and `first_order_hz` of the others.
    The filter starts in steady state at `start_values`, which hold until `start_s`.
    """

    def __init__(
        self,
        corners_hz: Sequence[float],
        rate_hz: float,
        first_s: float,
        start_s: float,
        start_values: np.ndarray,
        first_order_hz: Sequence[float] = (),
    ) -> None:
        self._poles, self._weights = _ramp_terms(corners_hz, first_order_hz)
        self._lag_s = 2 * complex(self._weights.sum()).real
        self._rate_hz = rate_hz
        self._first_s = first_s
        self._count = 0
        self._last_s = min(start_s, first_s) - 1 / rate_hz
        self._last_values = start_values[:, None].astype(float)
        self._last_slopes = np.zeros_like(self._last_values)
        # Each pole's decaying term, as it will stand at the next sampling instant.
        self._pending = np.zeros((len(self._poles), len(start_values)), complex)

    def feed(self, time_s: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Take `values[channel, time]`; give `[channel, sample]` for each instant now passed."""
        time_s = _spread(np.concatenate(([self._last_s], time_s)))
        values = np.concatenate((self._last_values, values), axis=1)
        slopes = np.diff(values) / np.diff(time_s)
        bends = np.diff(slopes, prepend=self._last_slopes)

        passed = math.floor((time_s[-1] - self._first_s) * self._rate_hz + 1e-6) + 1
        count = max(passed - self._count, 0)
        # One instant more than is due: it collects the bends that come after the last sample.
        instants_s = self._first_s + (self._count + np.arange(count + 1)) / self._rate_hz
        slot = np.ceil((time_s[:-1] - instants_s[0]) * self._rate_hz)
        slot = slot.clip(0, count).astype(np.intp)
        age_s = instants_s[slot] - time_s[:-1]
        firsts = np.flatnonzero(np.diff(slot, prepend=-1))

        segment = np.cumsum(np.bincount(slot, minlength=count + 1)[:count]) - 1
        slope = slopes.take(segment, axis=1)
        along_s = instants_s[:-1] - time_s[segment] - self._lag_s
        output = values.take(segment, axis=1) + slope * along_s
        for index, (pole, weight) in enumerate(zip(self._poles, self._weights, strict=True)):
            terms = np.zeros((len(values), count + 1), complex)
            terms[:, slot[firsts]] = np.add.reduceat(bends * np.exp(pole * age_s), firsts, axis=1)
            terms[:, 0] += self._pending[index]
            _accumulate(terms, np.exp(pole / self._rate_hz))
            self._pending[index] = terms[:, -1]
            output += (2 * weight * terms[:, :-1]).real

        self._count += count
        self._last_s = time_s[-1]
        self._last_values, self._last_slopes = values[:, -1:], slopes[:, -1:]
        return output


def _ramp_terms(
    corners_hz: Sequence[float], first_order_hz: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The upper poles, and the weight of each one's term in the response to a unit ramp.

    Each term is later doubled, to stand for its conjugate too, so a real pole's weight is halved.
    """
    upper: list[complex] = []
    real = (complex(-2 * math.pi * corner_hz) for corner_hz in first_order_hz)
    for pole in (*map(butterworth_pole, corners_hz), *real):
        # Partial fractions need distinct poles.
        while any(abs(pole / other - 1) < 1e-5 for other in upper):
            pole *= 1 + 2e-5
        upper.append(pole)
    poles = np.concatenate((upper, np.conj(upper[: len(corners_hz)])))
    weights = [
        np.prod(-poles) / np.prod(pole - np.delete(poles, index)) / pole**2
        for index, pole in enumerate(upper)
    ]
    return np.array(upper), np.array(weights) / np.where(np.imag(upper), 1, 2)


def _spread(time_s: np.ndarray) -> np.ndarray:
    """Move repeated times just apart, as solvers write them at a switching instant."""
    if np.diff(time_s).min() >= _SHORTEST_STEP_S:
        return time_s
    step_s = max(_SHORTEST_STEP_S, 4 * float(np.spacing(np.abs(time_s).max())))
    ramp_s = np.arange(len(time_s)) * step_s
    return np.maximum.accumulate(time_s - ramp_s) + ramp_s


def _accumulate(terms: np.ndarray, decay: complex) -> None:
    """In place, `terms[k] += decay * terms[k - 1]` for each k in turn.

    Doubling the reach takes about five passes, since the decay is fast. `scipy.signal.lfilter`
    would do the same, but importing it takes longer than a whole replay.
    """
    reach = 1
    while reach < terms.shape[1] and abs(decay) > 1e-15:
        terms[:, reach:] += decay * terms[:, :-reach]
        decay *= decay
        reach *= 2
