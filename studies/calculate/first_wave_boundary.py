"""The steepness boundary: above every harmless wave, and below as many faults as it can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import first_wave_margins as margins
from .first_wave_batch import Values, Waves, Windows, first_ages, lasting
from .study import NOISE_SIGMAS, LineStudy

_SLOPES = np.linspace(0, 0.6, 31)[:, None]


@dataclass(frozen=True)
class Boundary:
    """rise > offset + slope x size. A margin is the least rise/boundary of an internal fault.

    It holds from the age `delay`, and at once above `instant_kv`. `coverage` is the share of the
    faults tried that pass it, and `merit` what the design seeks: the margin, or on a mixed line,
    where some faults are always out of reach, a mean of margins.
    """

    slope: float
    one_pole_kv: float
    two_pole_kv: float
    margin: float
    solid_margin: float
    delay: int = 0
    instant_kv: float = 0.0
    coverage: float = 1.0
    merit: float = 0.0


class Levels(NamedTuple):
    """`least_kv` is the lowest offset wanted for one pole, and `noise_kv` the rms of a front."""

    start_kv: float
    floor_kv: float
    least_kv: float
    noise_kv: float


class Timing(NamedTuple):
    """In samples. Both poles are named after `wait`, or above `large_kv` unless that is 0."""

    confirm: int
    delay: int
    wait: int
    window: int
    large_kv: float

    def judged(self, seen: Windows, both_poles: bool) -> NDArray[np.bool_]:
        """Where the element may operate."""
        ages = np.arange(seen.size.shape[1])
        large = (seen.size > self.large_kv) & (self.large_kv > 0)
        named = (ages >= self.wait) | large | (not both_poles)
        return named & (ages >= max(self.confirm, self.delay))


@dataclass(frozen=True)
class Contest:
    """The waves on either side. `outside` and `inside` hold those on one pole, then on both."""

    study: LineStudy
    levels: Levels
    outside: Sequence[Waves]
    solid: Waves
    inside: Sequence[Waves]

    def boundary(self, timing: Timing, strokes: Sequence[Waves]) -> Boundary:
        """The harmless waves fix each slope's offsets; the best slope favours the faults."""
        harmless = [self.outside[0], *strokes], self.outside[1:]
        offsets = [self._offsets(waves, timing, bool(both)) for both, waves in enumerate(harmless)]
        solid = self._margins(self.solid, timing, offsets[0], False)
        inside = (self._margins(x, timing, offsets[k], bool(k)) for k, x in enumerate(self.inside))
        every = np.hstack([*[solid] * margins.SOLID_WEIGHT, *inside])
        merit = every.min(axis=1)
        if self.study.line.is_mixed:
            merit = (every.clip(0, margins.ENOUGH_MARGIN) * (every > 1)).mean(axis=1)
        best = int(merit.argmax())
        steepest_kv = max(x.steepest_kv(self.levels.start_kv) for x in (*self.outside, *strokes))
        return Boundary(
            slope=_SLOPES[best, 0],
            one_pole_kv=offsets[0][best, 0],
            two_pole_kv=offsets[1][best, 0],
            margin=every[best].min(),
            solid_margin=solid[best].min(),
            delay=timing.delay,
            instant_kv=margins.EXTERNAL_FACTOR * steepest_kv + NOISE_SIGMAS * self.levels.noise_kv,
            coverage=(every[best] > 1).mean(),
            merit=merit[best],
        )

    def _offsets(self, harmless: Sequence[Waves], timing: Timing, both_poles: bool) -> Values:
        """A row for each slope."""
        start_kv, _, least_kv, noise_kv = self.levels
        lowest_kv = max(margins.OFFSET_OF_START * start_kv, (1 + both_poles) * least_kv)
        offsets = np.full(_SLOPES.shape, lowest_kv)
        for waves in harmless:
            for start in margins.STARTS_TRIED:
                seen = waves.windows(start * start_kv, timing.window + 1)
                # Size only grows, so a wave comes nearer to a boundary only while its rise does.
                judged = timing.judged(seen, both_poles)
                nearer = np.diff(seen.rise * judged, prepend=0) > 0
                excess = margins.EXTERNAL_FACTOR * seen.rise[nearer] - _SLOPES * seen.size[nearer]
                excess = excess.max(axis=1, initial=0, keepdims=True)
                offsets = np.maximum(offsets, excess + NOISE_SIGMAS * noise_kv * (1 + _SLOPES))
        return offsets

    def _margins(self, faults: Waves, timing: Timing, offsets: Values, both_poles: bool) -> Values:
        """Rise over boundary at the first chance: a row for each slope, a column for each fault."""
        start_kv, floor_kv, *_ = self.levels
        seen = faults.windows(np.minimum(start_kv, faults.fronts_kv / 2), timing.window + 1)
        age = np.minimum(first_ages(timing.judged(seen, both_poles)), timing.window)[:, None]
        rise, size = (np.take_along_axis(x, age, axis=1).T for x in (seen.rise, seen.size))
        if self.study.line.is_mixed:  # No second look makes up for a wave that does not last.
            rise = rise * (
                lasting(seen.fall, start_kv, floor_kv, self.study.config) > timing.confirm
            )
        return rise / (offsets + _SLOPES * size)
