"""The smoothed stream that the distance element fits: one frame is the mean of a few samples."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.delay import Delay
from ...framework.block import Signals
from ...framework.config import BaseConfig

CHANNELS = ("u_p", "u_n", "i_p", "i_n", "b1", "b0")

FRAMINGS = ("sliding", "decimated", "single")
"""The values of `Config.distance_frames`."""

FASTEST_FIT_HZ = 200_000
"""Above this sample rate the frames are always decimated."""

_FASTEST_FRAMES_HZ = 62_500
# The waves are compared with their values this long ago, which outlasts a decision.
_SPAN_S = 1.2e-3
# With the span this stays under the 2 ms that a short record has before its fault.
_FIRST_QUIET_S = 0.5e-3
# Short enough to fit between a stroke and its reflection, long enough to rise above noise.
_RECOVERY_S = 40e-6
# An equation reaches two frames back for its derivative, and one more to smooth the wave.
_EQUATION_FRAMES = 3


def _halvings(rate_hz: int) -> int:
    return ((rate_hz - 1) // _FASTEST_FRAMES_HZ).bit_length()


@dataclass(frozen=True)
class FrameTiming:
    """A frame is 2**`shift` samples, as a rule the fewest that last 16 us.

    With `every_sample` the frames overlap, and each sample ends one and brings a fit. Otherwise
    they follow one another. Windows, delays and ages are counted in fits.
    """

    shift: int
    frame_s: float
    every_sample: bool = False

    @classmethod
    def of(cls, config: BaseConfig) -> FrameTiming:
        rate_hz, framing = config.sample_rate_hz, config.distance_frames
        every_sample = framing != "decimated" and _FASTEST_FRAMES_HZ < rate_hz <= FASTEST_FIT_HZ
        shift = 0 if every_sample and framing == "single" else _halvings(rate_hz)
        return cls(shift, config.sample_s * (1 << shift), every_sample)

    @property
    def samples(self) -> int:
        return 1 << self.shift

    @property
    def pitch(self) -> int:
        """Fits in the time of one frame."""
        return self.samples if self.every_sample else 1

    @property
    def stride(self) -> int:
        """Samples from one fit to the next."""
        return self.samples // self.pitch

    @property
    def fit_s(self) -> float:
        return self.frame_s / self.pitch

    @property
    def density_bits(self) -> int:
        """There are 2**this times as many fits as there would be with decimation."""
        return _halvings(round(1 / self.fit_s))

    @property
    def lag(self) -> int:
        """Fits until a result shows. At every sample, the equations and their fit take one each."""
        return 2 if self.every_sample else 1

    def frames(self, time_s: float) -> int:
        """The whole number of frames nearest to a time."""
        return int(time_s / self.frame_s + 0.5 + 1e-9)

    def fits(self, time_s: float) -> int:
        """The whole number of fits nearest to a time."""
        return self.frames(time_s * self.pitch)

    @property
    def span(self) -> int:
        """The frames over which the change of a wave is taken."""
        return self.frames(_SPAN_S)

    @property
    def recovery_frames(self) -> int:
        """The frames over which a wave is seen to recover."""
        return math.ceil(_RECOVERY_S / self.frame_s - 1e-9)

    @property
    def oldest(self) -> int:
        """The fits that pass before all the frames of an equation are whole."""
        return (self.span + _EQUATION_FRAMES + 1) * self.pitch - 1

    @property
    def first_armed(self) -> int:
        """The fits from a restart until the start element is armed, if all is quiet."""
        return self.oldest + self.fits(_FIRST_QUIET_S)


class Framer:
    """Adds up the samples of each whole frame, and keeps the rest for the next chunk."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._rest: NDArray[Any] | None = None

    def step(self, values: NDArray[Any]) -> NDArray[Any]:
        """Flags add up as "any"."""
        if self._rest is not None and len(self._rest):
            values = np.concatenate((self._rest, values))
        whole = len(values) - len(values) % self._samples
        totals, self._rest = values[:whole], values[whole:].copy()
        for _ in range(self._samples.bit_length() - 1):
            totals = totals[0::2] + totals[1::2]
        return totals


class SlidingFramer:
    """Adds up the frame that each sample ends. Samples before the first count as zero."""

    def __init__(self, samples: int) -> None:
        self._delays = [Delay(1 << bit) for bit in range(samples.bit_length() - 1)]

    def step(self, values: NDArray[Any]) -> NDArray[Any]:
        for delay in self._delays:
            values = values + delay.step(values)
        return values


class History:
    """The frames of the present chunk, and as many earlier ones as an equation needs."""

    def __init__(self, oldest: int, pitch: int = 1) -> None:
        self._oldest, self._pitch = oldest, pitch
        self._frames: Signals = {}
        self._seen = 0
        self._filled = np.zeros(0, bool)
        self.part = slice(0, 0)
        """The fits of the chunk that are looked at. `extend` makes it all of them."""

    def extend(self, frames: Signals) -> None:
        for name, values in frames.items():
            earlier = self._frames.get(name, np.zeros(self._oldest, values.dtype))
            self._frames[name] = np.concatenate((earlier[-self._oldest :], values))
        length = len(frames[CHANNELS[0]])
        self._filled = np.ones(length, bool)
        self._filled[: max(0, self._oldest - self._seen)] = False
        self._seen += length
        self.part = slice(0, length)

    @property
    def filled(self) -> NDArray[np.bool_]:
        """For each fit, whether all its earlier frames exist."""
        return self._filled[self.part]

    def __call__(self, name: str, age: int, lead: int = 0) -> NDArray[Any]:
        """The channel as it was `age` frames before each fit, starting `lead` fits early."""
        offset = self._oldest - age * self._pitch
        return self._frames[name][offset + self.part.start - lead : offset + self.part.stop]


class Publisher:
    """Back to the sample rate: a fit's results appear with the last sample of `lag` fits later."""

    def __init__(self, samples: int, idle: Signals, lag: int = 1) -> None:
        self._samples, self._lag = samples, lag
        self._idle = idle
        self._latest = {name: np.repeat(value, lag + 1) for name, value in idle.items()}
        self._phase = 0

    def step(self, results: Signals, length: int) -> Signals:
        """`results` holds the fits that these `length` samples end. Those left out are idle."""
        first = self._phase + 1
        fits, self._phase = divmod(self._phase + length, self._samples)
        signals = {}
        for name, idle in self._idle.items():
            latest = self._latest[name]
            if name not in results and (latest == idle).all():
                signals[name] = np.full(length, idle[0])
                continue
            newest = results[name] if name in results else np.full(fits, idle[0])
            values = np.concatenate((latest, newest))
            self._latest[name] = values[-len(latest) :].copy()
            shown = values[: -self._lag]
            if self._samples > 1:
                shown = np.repeat(shown, self._samples)
            signals[name] = shown[first : first + length]
        return signals
