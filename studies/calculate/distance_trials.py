"""The distance element's remote-end trial, for many waves at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.dsp.sliding_sums import FACTORS
from ...golden.dsp.solver import solve_ideal
from ...golden.protection.distance.frames import FrameTiming
from ...golden.protection.distance.logic import net_count
from ...golden.protection.distance.loops import DERIVATIVE_FRAMES, RECOVERY_RATIO
from ...grid.line import Line
from .distance_waves import LEAD_FRAMES, PHASES

MARGIN = 1.25
"""An external event on the worst built line must miss the region, in L or in R + Z1, by this
factor. It stands for what the closed forms leave out: the 0-mode, and the steps between cases.
"""

# A few hundred draws show less of the noise than a relay meets in service.
_HARSH_NOISE = 1.5
# How far noise may keep a wave down that is above the level at which a trial goes on.
_HOLD_SIGMAS = 3.0

Floats = NDArray[np.float64]


class Seen(NamedTuple):
    """For each trial, the largest R and L during the delay; infinite if it ends early."""

    r_ohm: Floats
    l_mh: Floats

    @classmethod
    def joined(cls, parts: list["Seen"]) -> "Seen":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))


class Times(NamedTuple):
    """The settings of these names, in fits."""

    delay: int
    settle: int
    recovery: int


class Trials:
    """Runs each wave at every sampling phase, with seeded noise of `noise_kv` in a frame."""

    def __init__(
        self, line: Line, timing: FrameTiming, times: Times, start_kv: float, noise_kv: float
    ) -> None:
        self._line, self._timing, self._times = line, timing, times
        self._start_kv, self._noise_kv = start_kv, noise_kv
        self._random = np.random.default_rng(0)

    def run(self, waves: Floats, share: int, harsh: bool = False) -> Seen:
        """`share` is 2 for a fault to earth. `harsh` leans every doubt towards a trip."""
        pitch, start_kv, (delay, settle, recovery) = self._timing.pitch, self._start_kv, self._times
        span, lead = self._timing.span * pitch, LEAD_FRAMES * pitch
        noise_kv = self._noise_kv * (_HARSH_NOISE if harsh else 1.0)
        hold_kv = 2 * start_kv / MARGIN - _HOLD_SIGMAS * noise_kv if harsh else 2 * start_kv
        phases, length = PHASES // pitch, lead + 2 * span + 3 * pitch
        waves = waves[:, : length * phases]
        if harsh:
            waves = waves[waves.min(axis=1) < -hold_kv / 2]
        frames = waves.reshape(-1, length, phases).swapaxes(1, 2).reshape(-1, length)
        # Each frame is compared with an earlier one, which has noise of its own.
        change = frames + math.sqrt(2) * self._noise(frames.shape, noise_kv)
        change[:, span:] -= frames[:, :-span]
        wave = (change + np.roll(change, pitch, axis=1)) / 2

        # A weaker wave starts later, which makes L look smaller.
        late = self._random.uniform(1, MARGIN if harsh else 1, (len(wave), 1))
        fallen = wave[:, lead - pitch : lead + span] < -start_kv * late
        ages = np.arange(-pitch, delay + settle + pitch + 1)
        when = (lead - pitch + fallen.argmax(axis=1))[:, None] + ages
        trial = np.take_along_axis(wave, when, axis=1)

        # The soonest trip is `delay` after the start.
        holds = fallen.any(axis=1)
        holds &= (trial[:, pitch + settle : pitch + delay + 1] < -hold_kv).all(axis=1)
        if recovery:
            own = when[:, pitch : pitch + delay + 1]
            now, before = (
                np.take_along_axis(change, np.maximum(own - back * pitch, 0), axis=1)
                for back in (0, self._timing.recovery_frames)
            )
            recovers = RECOVERY_RATIO * (now - before) + now >= 0
            holds &= net_count(np.where(recovers, 1, -1)).max(axis=1) < recovery
        seen = np.full((2, len(wave)), np.inf)
        seen[:, holds] = self._fit(share * trial[holds], harsh)
        return Seen(*seen)

    def _noise(self, shape: tuple[int, ...], rms_kv: float) -> Floats:
        """Frames that overlap share their samples' noise."""
        pitch = self._timing.pitch
        white = self._random.standard_normal((shape[0], shape[1] + pitch - 1))
        total = sum((white[:, k : k + shape[1]] for k in range(1, pitch)), white[:, : shape[1]])
        return rms_kv / math.sqrt(pitch) * total

    def _fit(self, b_kv: Floats, harsh: bool) -> Floats:
        """The largest R and L of each trial, whose wave has one more frame at either end.

        A loop may enter the region as late as `settle`, and must stay there for the delay.
        """
        z_ohm, pitch, (delay, settle, _) = self._line.z1_ohm, self._timing.pitch, self._times
        wave = b_kv[:, pitch:-pitch]
        first_frame = np.arange(wave.shape[1]) < pitch
        source_kv = self._line.pole_voltage_kv * np.where(first_frame, 0.5, 1.0)
        slope = b_kv[:, 2 * pitch :] - b_kv[:, : -2 * pitch]
        slope /= DERIVATIVE_FRAMES * 1e3 * self._timing.frame_s
        columns = (-wave / z_ohm, -slope / z_ohm, source_kv + wave)
        sums = np.cumsum([columns[left] * columns[right] for left, right in FACTORS], axis=-1)
        last = delay if harsh else delay + settle
        return np.max(solve_ideal(sums[..., settle : last + 1 : pitch])[:2], axis=-1)
