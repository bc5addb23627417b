"""The joint design of the fronts, the selector and the steepness boundary.

They trade against each other: a longer span lowers noise but blunts the front, and a longer
confirmation separates the faults better but trips later.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...golden.framework.block import Signals
from ...golden.frontend.fronts import LONGEST_SPAN_US
from ...golden.protection.selector import EARTH_SHIFT, POLE_TO_POLE_SHIFT, ROUGH_SHIFT, decay_shifts
from .reference import externals, highest_ohm, line_faults, strokes, views
from .study import NOISE_SIGMAS, LineStudy

__all__ = ["EXTERNAL_FACTOR", "Boundary", "Design", "first_wave_design"]

EXTERNAL_FACTOR = 1.25
"""The boundary lies this far above the steepest external wave of each size."""

_START_SIGMAS = 6.0
_ENOUGH_MARGIN = 1.6
_FAST_S = 60e-6
_LONGEST_WINDOW_S = 600e-6
_SLOPES = np.linspace(0, 0.6, 61)

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Boundary:
    """rise > offset + slope x size. A margin is the least rise/boundary of an internal fault."""

    slope: float
    one_pole_kv: float
    two_pole_kv: float
    margin: float
    solid_margin: float


@dataclass(frozen=True)
class Design:
    """Times are in samples. The last three fields are the figures behind the margins."""

    span: int
    start_kv: float
    strong_kv: float
    floor_kv: float
    confirm: int
    pole_wait: int
    window: int
    boundary: Boundary
    noise_kv: float
    stroke_pushes: int
    weakest_kv: float


class _Wave:
    """One event's incoming waves, averaged over the span, as the selector will see them."""

    def __init__(self, signals: Signals, span: int) -> None:
        def mean(name: str) -> Values:
            change = signals[name] - signals[name][0]
            return np.convolve(change, np.full(span, 1 / span))[: len(change)]

        self._span = span
        self._fall, self._earth = -mean("b1"), mean("b0")
        self.front = self._fall - np.concatenate((np.zeros(span), self._fall[:-span]))

    def window(self, start_kv: float, length: int) -> tuple[Values, Values, Values]:
        """Rise, fall and 0-mode from the sample that passes `start_kv`; empty if none does."""
        passed = np.flatnonzero(self.front > start_kv)
        first = passed[0] if len(passed) else len(self.front)
        part, base = slice(first, first + length), max(0, first - self._span)
        rise = np.maximum.accumulate(self.front[part])
        return rise, self._fall[part] - self._fall[base], self._earth[part] - self._earth[base]


class _Trial:
    """The design for one span."""

    def __init__(self, study: LineStudy, span: int) -> None:
        line, ohm = study.line, highest_ohm(study.line)
        self._study, self._span, self._samples = study, span, study.config.samples
        self._keep = 1 - sum(2.0**-shift for shift in decay_shifts(study.config))
        self._longest = self._samples(_LONGEST_WINDOW_S)

        def waves(events: list) -> list[_Wave]:
            return [_Wave(each, span) for each in views(study, events)]

        places = (0.01, 0.5, 0.9, 0.97, 0.99)
        self._outside = [waves(externals(line, kind)) for kind in ("P", "PN")]
        self._inside = [waves(line_faults(line, kind, ohm, places)) for kind in ("P", "PNG")]
        self._solid = waves(line_faults(line, "P", 0.01, (0.5, 0.99)))
        self._strokes = waves(strokes(line))

        self._noise_kv, noise0_kv = (study.wave_noise_kv(m) * math.sqrt(2 / span) for m in (1, 0))
        self._weakest_kv = min(wave.front.max() for wave in self._inside[0])
        self._external_kv = [max(wave.front.max() for wave in kind) for kind in self._outside]
        # Margin beyond what the weakest fault needs goes to security against what we did not model.
        outside_kv = self._external_kv[0]
        self._least_kv = min(math.sqrt(self._weakest_kv * outside_kv), self._weakest_kv / 2)
        # Low enough to start on the weakest fault, and to lock before an external one can grow.
        wanted_kv = min(0.3 * self._weakest_kv, 0.4 * max(outside_kv, self._least_kv))
        self._start_kv = max(_START_SIGMAS * self._noise_kv, wanted_kv)
        self._floor_kv = _START_SIGMAS * noise0_kv

    def designs(self) -> list[Design]:
        """One for each confirmation time worth trying, fastest first."""
        line, samples = self._study.line, self._samples
        pushes = max((self._pushes(wave) for wave in self._strokes), default=0)
        # Near the start level, noise lifts a stroke's tail over the envelope now and then.
        by_noise = samples(70e-6 * _START_SIGMAS * self._noise_kv / self._start_kv) if pushes else 0
        least = max(math.ceil(1.1 * pushes) + by_noise, samples(40e-6), 2 * self._span + 2)
        longer = (samples(us * 1e-6) for us in (60, 80, 120, 160, 200))
        strong_kv = max(
            0.5 * min(wave.front.max() for wave in self._solid),
            2.5 * self._external_kv[1] if line.reactor_mh else 0,
            self._start_kv * 2**ROUGH_SHIFT,
        )
        wait = self._pole_wait()
        return [
            Design(
                span=self._span,
                start_kv=self._start_kv,
                strong_kv=strong_kv,
                floor_kv=self._floor_kv,
                confirm=min(confirm, self._longest),
                pole_wait=wait,
                window=(window := min(self._longest, max(4 * confirm, wait + samples(260e-6)))),
                boundary=self._boundary(confirm, wait, window),
                noise_kv=self._noise_kv,
                stroke_pushes=pushes,
                weakest_kv=self._weakest_kv,
            )
            for confirm in sorted({least, *(each for each in longer if each > least)})
        ]

    def _envelope(self, fall: Values) -> tuple[Values, NDArray[np.bool_]]:
        """The decaying peak, and where the wave pushes it up."""
        decay = self._keep ** np.arange(len(fall))
        peak = np.maximum.accumulate(fall / decay)
        return np.asarray(peak * decay, float), (fall / decay >= peak) & (fall > self._start_kv)

    def _pushes(self, wave: _Wave) -> int:
        return int(self._envelope(wave.window(self._start_kv, self._longest)[1])[1].sum())

    def _pole_wait(self) -> int:
        """When the slowest 0-mode has surely passed the level that shows a fault to earth."""
        least_kv = self._start_kv * 2**POLE_TO_POLE_SHIFT
        ratio = 1.3 / 2**EARTH_SHIFT + 1.7 * self._floor_kv / least_kv
        ages = [0]
        for wave in (*self._inside[0], *self._solid):
            _, fall, earth = wave.window(min(self._start_kv, wave.front.max() / 4), self._longest)
            shown = np.flatnonzero(-earth > ratio * self._envelope(fall)[0])
            ages.append(shown[0] if len(shown) else self._longest)
        return min(self._longest, math.ceil(1.1 * max(ages)) + 1)

    def _boundary(self, confirm: int, wait: int, window: int) -> Boundary:
        """The externals fix each slope's offsets; the best slope favours the weakest fault."""
        offsets = []
        for kind, waves in enumerate(self._outside):
            offset = np.full(len(_SLOPES), max(2 * self._start_kv, (1 + kind) * self._least_kv))
            # Noise, or a smaller fault of the same shape, moves the start.
            starts_kv = (0.3 * self._start_kv, self._start_kv, 2 * self._start_kv)
            for wave in waves:
                for start_kv in starts_kv:
                    rise, size = self._peaks(wave, start_kv, max(confirm, kind * wait), window)
                    excess = EXTERNAL_FACTOR * rise - _SLOPES[:, None] * size
                    noise = NOISE_SIGMAS * self._noise_kv * (1 + _SLOPES)
                    offset = np.maximum(offset, excess.max(axis=1, initial=0) + noise)
            offsets.append(offset)

        def margins(waves: list[_Wave], kind: int) -> Values:
            least = np.full(len(_SLOPES), np.inf)
            for wave in waves:
                earliest = max(confirm, kind * wait)
                rise, size = self._peaks(
                    wave, min(self._start_kv, wave.front.max() / 2), earliest, window
                )
                ratio = rise / (offsets[kind][:, None] + _SLOPES[:, None] * size)
                least = np.minimum(least, ratio.max(axis=1, initial=0))
            return least

        solid = margins(self._solid, 0)
        weakest = np.minimum.reduce([solid, *(margins(w, k) for k, w in enumerate(self._inside))])
        best = int(weakest.argmax())
        return Boundary(
            _SLOPES[best], offsets[0][best], offsets[1][best], weakest[best], solid[best]
        )

    def _peaks(self, wave: _Wave, start_kv: float, first: int, last: int) -> tuple[Values, Values]:
        """Rise and size at each age at which the element may operate."""
        rise, fall, _ = wave.window(start_kv, last + 1)
        return rise[first:], np.maximum.accumulate(fall)[first:]


_designs: WeakKeyDictionary[LineStudy, Design] = WeakKeyDictionary()


def first_wave_design(study: LineStudy) -> Design:
    """The best of the designs for each span and confirmation time."""
    if study not in _designs:
        spans = {study.config.samples(us * 1e-6, 1) for us in (5, 10, 20, LONGEST_SPAN_US)}
        designs = [each for span in sorted(spans) for each in _Trial(study, span).designs()]
        best = max(each.boundary.margin for each in designs)
        fast = study.config.samples(_FAST_S)
        # Nearly the best margin, then no slower than need be, then the most averaging.
        _designs[study] = min(
            (each for each in designs if each.boundary.margin >= min(_ENOUGH_MARGIN, 0.95 * best)),
            key=lambda each: (max(each.confirm, fast), -each.span, each.confirm),
        )
    return _designs[study]
