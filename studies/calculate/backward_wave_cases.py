"""Modelled waves, reduced to what the backward-wave element measures of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...golden.protection.backward_wave.fit import levenberg_marquardt
from ...golden.protection.backward_wave.window import FRONT_SEGMENTS, Window
from . import tolerances
from .backward_wave_sites import (
    largest_cables,
    largest_faults,
    sensors,
)
from .backward_wave_waves import Cable, Waves
from .study import LineStudy

__all__ = ["LEVEL", "Cases", "Observer"]

Floats = NDArray[np.float64]

LEVEL = FRONT_SEGMENTS - 1
"""The segment whose mean is taken as a wave's size."""

_INTERNAL_OHMS = (0.0, 0.8, 2.5, 5.5, 10.0)
_EXTERNAL_OHMS = (0.0, 0.5, 1.5, 3.0, 6.0, 12.0, 25.0, 60.0, 200.0)
# Closely spaced where reflections between the bus and the fault reshape the front.
_BEYOND_KM = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 26, 32)
# Further out a fault has an echo of its own, which must not slip between two modelled places.
_FURTHER_STEP = 0.03
_FURTHER_OHMS = (0.0, 15.0, 50.0, 200.0)
_SWINGING_OHMS = (0.0, 1.5)
_SWINGING_KM = 1.0
_STROKE_PLACES = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
_STROKE_TAILS_S = (20e-6, 50e-6, 100e-6)
_LATEST_START_S = 350e-6
_JITTER_S = 1e-6
_TIMINGS = 4


@dataclass(frozen=True)
class Cases:
    """One row for each fault and timing, in kV of one pole's wave."""

    means: Floats
    """The mean of each segment."""
    lowest: Floats
    """The least sample that is compared with the floor."""
    collapse: float
    recovery: float
    """The largest growth and the largest shrinking over the span, after the front, of any row."""

    @property
    def hold(self) -> Floats:
        return self.means[:, LEVEL] / self.means[:, LEVEL - 1]

    def passing(self, floor_kv: float, hold: float) -> tuple[Floats, Floats]:
        """`means` and `lowest` of the rows that pass a floor and a hold.

        The worst external wave is often the last to pass, so where the next resistance of a
        fault fails, the wave on the boundary between the two is given as well.
        """
        rows = np.column_stack((self.means, self.lowest))
        lasting = self.means[:, LEVEL] - hold * self.means[:, LEVEL - 1]
        slack = np.column_stack((self.lowest - floor_kv, lasting))
        passes = slack.min(axis=1) > 0
        weaker = self.lowest[_TIMINGS:] < self.lowest[:-_TIMINGS]
        last = np.flatnonzero(passes[:-_TIMINGS] & ~passes[_TIMINGS:] & weaker)
        here, there = slack[last], slack[last + _TIMINGS]
        share = (here / (here - np.minimum(there, 0))).min(axis=1, keepdims=True)
        boundary = rows[last] + share * (rows[last + _TIMINGS] - rows[last])
        rows = np.vstack((rows[passes], boundary))
        return rows[:, :-1], rows[:, -1]


class Observer:
    """Samples waves as the element would, from its earliest start to its latest."""

    def __init__(self, study: LineStudy, lengths: list[int], start_kv: float) -> None:
        self._line, self._window = study.line, Window(study.config)
        self._rate_hz = study.config.sample_rate_hz
        self._edges = np.cumsum([0, *lengths])
        self._duration_s = self._edges[-1] / self._rate_hz + _LATEST_START_S + 50e-6
        self._study, own = study, partial(sensors, study, study.line)
        self._cable = Cable(study.line, self._rate_hz, self._duration_s, sensors=own)
        noise_kv = 2 * np.sqrt(2) * study.wave_noise_kv(1)
        # A fault of one pole makes half the 1-mode wave of a fault of both, so it starts later.
        self._start_kv = (0.9 * (start_kv / 2 - noise_kv), 2.2 * (start_kv / 2 + noise_kv))

    def internal(self, share: float, before: float) -> Cases:
        """Faults up to 10 ohm at a share of the line's length.

        A solid fault's many echoes change fastest with its place, so one more is put half way
        back to the place `before`.
        """
        km, before_km = share * self._line.length_km, before * self._line.length_km
        between = self._cable.internal((km + before_km) / 2, (0.0,))
        return self._cases([self._cable.internal(km, _INTERNAL_OHMS), between])

    def external(self, losses: float = 1.0, inductance: float = 1.0) -> Cases:
        """Faults on the remote bus and along the line beyond it."""
        cable = Cable(self._line, self._rate_hz, self._duration_s, losses, inductance)
        length_km = self._line.length_km
        close_km = [km for km in _BEYOND_KM if km < 0.25 * length_km]
        further_km = np.arange(close_km[-1], length_km, _FURTHER_STEP * length_km)[1:]
        return self._cases(
            [cable.external(km, _EXTERNAL_OHMS) for km in close_km]
            + [cable.external(km, _FURTHER_OHMS) for km in further_km]
            + [each for km in close_km[1:] for each in cable.cleared(km, _SWINGING_OHMS)]
        )

    def largest_external_kv(self) -> float:
        """The most that one pole's wave falls in the echo segments, for any fault outside."""
        cables = largest_cables(self._study, self._duration_s)
        return max(
            float(self._echoes(each).max())
            for cable in cables
            for each in (
                *(cable.beyond(where, (0.0,)) for where in largest_faults()),
                *cable.cleared(_SWINGING_KM, (0.0,)),
            )
        )

    def reach(self, ohm: float, ceiling_kv: float) -> float:
        """The share of the line within which a fault's wave passes a ceiling, to 1/64."""
        share, length_km = 0.0, self._line.length_km
        for step in 0.5 ** np.arange(1, 7):
            wave = self._echoes(self._cable.internal((share + step) * length_km, (ohm,)))
            share += step * (wave.max() > ceiling_kv)
        return float(share)

    def _echoes(self, waves: Waves) -> Floats:
        """The wave's fall over the echo segments, whenever within the front the element starts."""
        first, last = self._edges[[FRONT_SEGMENTS, -1]] / self._rate_hz / self._cable.step_s
        wave = self._measured(waves)
        start = int(_crossing(wave[:1], self._start_kv[1])[0])
        return wave[:, int(first) : start + int(last)]

    def strokes(self) -> Cases:
        """Lightning along the line, and the longest stroke that a neighbour brings to its end."""
        places_km = [share * self._line.length_km for share in _STROKE_PLACES]
        waves = [self._cable.strokes(km, _STROKE_TAILS_S) for km in places_km]
        longest = self._cable.strokes(places_km[-1], (tolerances.STROKE_TAIL_US * 1e-6,))
        return self._cases([*waves, longest])

    def line_end_sum(self) -> float:
        """The paper's normalised sum for a solid fault at the line's end, at its largest."""
        wave = self._measured(self._cable.internal(self._line.length_km, (0.0,)))[:1]
        start = (wave >= min(self._start_kv[1], 0.8 * wave.max())).argmax()
        instants_s = self._window.instants_s
        positions = start + np.asarray(instants_s) / self._cable.step_s
        samples = _at(wave, positions[None, None])[0, 0]
        return samples.sum() / levenberg_marquardt(instants_s, samples)[0]

    def _cases(self, waves: list[Waves]) -> Cases:
        wave = self._measured(Waves(*(np.vstack(each) for each in zip(*waves, strict=True))))
        window, step_s = self._window, self._cable.step_s
        sample, jitter = 1 / self._rate_hz / step_s, _JITTER_S / step_s
        head = wave[:, : int(_LATEST_START_S / step_s)]
        first, last = (_crossing(head, level_kv) for level_kv in self._start_kv)
        starts = np.linspace(first - jitter, last + sample + jitter, _TIMINGS, axis=1)[..., None]

        front = _at(wave, starts + sample * np.arange(window.front))
        bounds = self._edges[: FRONT_SEGMENTS + 1]
        front_means = np.add.reduceat(front, bounds[:-1], axis=-1) / np.diff(bounds)
        bounds = sample * (self._edges[FRONT_SEGMENTS:] - 0.5)
        area = wave.cumsum(axis=1) - wave / 2
        echo_means = np.diff(_at(area, starts + bounds)) / np.diff(bounds)

        later = starts[:, :1] + sample * np.linspace(window.front, self._edges[-1], 100)
        change = _at(wave, later) - _at(wave, later - sample * window.span)
        return Cases(
            np.concatenate((front_means, echo_means), axis=-1).reshape(-1, len(self._edges) - 1),
            front[..., window.risen :].min(axis=-1).ravel(),
            change.max(),
            -change.min(),
        )

    def _measured(self, waves: Waves) -> Floats:
        """The wave's fall. A case whose current can clip comes once for each direction of load."""
        line = self._line
        lowest, highest = (
            line.z1_ohm * (line.current_full_scale_ka + sign * line.rated_current_ka)
            for sign in (-1, 1)
        )
        clips = waves.rise_kv.max(axis=1) > lowest
        exporting = waves.fall_kv + np.minimum(waves.rise_kv, lowest)
        importing = waves.fall_kv[clips] + np.minimum(waves.rise_kv[clips], highest)
        return np.vstack((exporting, importing)) / 2


def _crossing(waves: Floats, level: float) -> Floats:
    """Where each row first passes `level`, or most of its own peak if that is lower."""
    levels = np.minimum(level, 0.8 * waves.max(axis=1))
    after, rows = np.maximum((waves >= levels[:, None]).argmax(axis=1), 1), np.arange(len(waves))
    above, below = waves[rows, after], waves[rows, after - 1]
    return after - np.clip((above - levels) / np.maximum(above - below, 1e-9), 0, 1)


def _at(waves: Floats, positions: Floats) -> Floats:
    """Each row of `waves`, interpolated at its own `positions`."""
    positions = np.clip(positions, 0, waves.shape[1] - 2)
    whole, rows = positions.astype(int), np.arange(len(waves))[:, None, None]
    below = waves[rows, whole]
    return below + (positions - whole) * (waves[rows, whole + 1] - below)
