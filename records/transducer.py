"""The voltage dividers and current sensors between the line and the relay's terminals."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..common.errors import InputError
from .antialias import FilteredSampler
from .terminal import Terminal

__all__ = ["Transducer"]

_LIMITS = {"bandwidth_hz": (100.0, 1e9), "delay_us": (0.0, 1000.0)}


@dataclass(frozen=True)
class Transducer:
    """A second-order Butterworth low-pass at `bandwidth_hz`, then a pure delay of `delay_us`.

    Without a bandwidth it only delays.
    """

    bandwidth_hz: float | None = None
    delay_us: float = 0.0

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _LIMITS.items():
            value = getattr(self, name)
            if value is None and name == "bandwidth_hz":
                continue
            if isinstance(value, bool) or not isinstance(value, Real):
                raise InputError(f"{name} must be a number, not {value!r}")
            if not lowest <= float(value) <= highest:
                raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value}")
            object.__setattr__(self, name, float(value))

    @property
    def lag_s(self) -> float:
        """The group delay at low frequency: the filter's and the pure delay together."""
        filter_s = math.sqrt(2) / (2 * math.pi * self.bandwidth_hz) if self.bandwidth_hz else 0.0
        return filter_s + self.delay_us * 1e-6

    def response(self, s: Any) -> Any:
        """The transfer function at complex frequencies `s` in rad/s."""
        ratio = s / (2 * math.pi * self.bandwidth_hz) if self.bandwidth_hz else 0.0
        return np.exp(-s * self.delay_us * 1e-6) / (1 + math.sqrt(2) * ratio + ratio * ratio)


class Sensors:
    """One end's transducers, fed a record of even steps piece by piece. None is a perfect one.

    They start in steady state, and any split of the record gives the same values.
    """

    def __init__(
        self, voltage: Transducer | None, current: Transducer | None, step_s: float
    ) -> None:
        pairs = {("up_kv", "un_kv"): voltage, ("ip_ka", "in_ka"): current}
        self._pairs = {
            names: _Running(each, step_s) for names, each in pairs.items() if each and each.lag_s
        }

    def feed(self, piece: Terminal) -> Terminal:
        """What the transducers give at the times of `piece`."""
        sensed = {}
        for names, running in self._pairs.items() if len(piece) else ():
            values = running.feed(np.stack([getattr(piece, name) for name in names]))
            sensed |= dict(zip(names, values, strict=True))
        return replace(piece, **sensed) if sensed else piece


class _Running:
    def __init__(self, transducer: Transducer, step_s: float) -> None:
        self._transducer, self._step_s = transducer, step_s
        self._sampler: FilteredSampler | None = None
        self._count = 0
        # A delayed output is known before it is due.
        self._ahead = np.empty((2, 0))

    def feed(self, values: np.ndarray) -> np.ndarray:
        if self._sampler is None:
            corner_hz = self._transducer.bandwidth_hz or _LIMITS["bandwidth_hz"][1]
            self._sampler = FilteredSampler([corner_hz], 1 / self._step_s, 0.0, 0.0, values[:, 0])
        length = values.shape[1]
        time_s = (self._count + np.arange(length)) * self._step_s + self._transducer.delay_us * 1e-6
        self._count += length
        known = np.concatenate((self._ahead, self._sampler.feed(time_s, values)), axis=1)
        self._ahead = known[:, length:]
        return known[:, :length]
