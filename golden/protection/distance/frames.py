"""The slow stream that the distance element works on: one frame is the mean of a few samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...framework.block import Signals
from ...framework.config import BaseConfig

CHANNELS = ("u_p", "u_n", "i_p", "i_n", "b1", "b0")

_FASTEST_HZ = 62_500
# The waves are compared with their values this long ago, which outlasts a decision.
_SPAN_S = 1.2e-3
# With the span this stays under the 2 ms that a short record has before its fault.
_FIRST_QUIET_S = 0.5e-3


@dataclass(frozen=True)
class FrameTiming:
    """A frame is 2**`shift` samples, the fewest that bring the rate down to 62.5 kS/s."""

    shift: int
    frame_s: float

    @classmethod
    def of(cls, config: BaseConfig) -> FrameTiming:
        shift = ((config.sample_rate_hz - 1) // _FASTEST_HZ).bit_length()
        return cls(shift, config.sample_s * (1 << shift))

    @property
    def samples(self) -> int:
        return 1 << self.shift

    def frames(self, time_s: float) -> int:
        """The whole number of frames nearest to a time."""
        return int(time_s / self.frame_s + 0.5 + 1e-9)

    @property
    def span(self) -> int:
        """The frames over which the change of a wave is taken."""
        return self.frames(_SPAN_S)

    @property
    def oldest(self) -> int:
        """The age of the oldest frame in an equation. This many pass before the first one."""
        return self.span + 3

    @property
    def first_armed(self) -> int:
        """The frames from a restart until the start element is armed, if all is quiet."""
        return self.oldest + self.frames(_FIRST_QUIET_S)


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


class History:
    """The frames of the present chunk, and as many earlier ones as an equation needs."""

    def __init__(self, oldest: int) -> None:
        self._oldest = oldest
        self._frames: Signals = {}
        self._seen = 0
        self.filled = np.zeros(0, bool)
        """For each frame of the chunk, whether all the earlier ones exist."""

    def extend(self, frames: Signals) -> None:
        for name, values in frames.items():
            earlier = self._frames.get(name, np.zeros(self._oldest, values.dtype))
            self._frames[name] = np.concatenate((earlier[-self._oldest :], values))
        length = len(frames[CHANNELS[0]])
        self.filled = np.ones(length, bool)
        self.filled[: max(0, self._oldest - self._seen)] = False
        self._seen += length

    def __call__(self, name: str, age: int) -> NDArray[Any]:
        """The channel as it was `age` frames before each frame of the chunk."""
        return self._frames[name][self._oldest - age : -age or None]


class Publisher:
    """Back to the sample rate: a frame's results appear with the last sample of the next frame."""

    def __init__(self, samples: int, idle: Signals) -> None:
        self._samples = samples
        self._idle = idle
        self._latest = {name: np.repeat(value, 2) for name, value in idle.items()}
        self._phase = 0

    def step(self, results: Signals, length: int) -> Signals:
        """`results` holds the frames that these `length` samples end. Those left out are idle."""
        first = self._phase + 1
        frames, self._phase = divmod(self._phase + length, self._samples)
        signals = {}
        for name, idle in self._idle.items():
            latest = self._latest[name]
            if name not in results and latest[0] == latest[1] == idle[0]:
                signals[name] = np.full(length, idle[0])
                continue
            values = np.concatenate((latest, results.get(name, np.repeat(idle, frames))))
            self._latest[name] = values[-2:].copy()
            signals[name] = np.repeat(values[:-1], self._samples)[first : first + length]
        return signals
