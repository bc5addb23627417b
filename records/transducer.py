"""The voltage dividers and current sensors between the line and the relay's terminals."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..common.errors import InputError
from .antialias import FilteredSampler, butterworth_pole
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
    """At even steps, the exact response to straight lines between samples is a short recursion."""

    def __init__(self, transducer: Transducer, step_s: float) -> None:
        corner_hz = transducer.bandwidth_hz or _LIMITS["bandwidth_hz"][1]
        whole, part = divmod(transducer.delay_us * 1e-6 / step_s, 1)
        pole = np.exp(butterworth_pole(corner_hz) * step_s)
        self._below = np.array([1, -2 * pole.real, abs(pole) ** 2])
        # One sample's triangle is over within four steps. Only the poles' own decay follows.
        sampler = FilteredSampler([corner_hz], 1 / step_s, 0.0, 0.0, np.zeros(1))
        triangle = np.array([[0.0, 1, 0, 0, 0, 0]])
        response = sampler.feed((np.arange(6) + part) * step_s, triangle)[0, 1:5]
        self._above = np.convolve(response, self._below)[:4]
        self._state, self._delayed = np.zeros((2, 3)), np.zeros((2, int(whole)))
        self._steady: np.ndarray | None = None

    def feed(self, values: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter  # slow to import, and a replay never needs it

        if self._steady is None:
            self._steady = values[:, :1].copy()
        changes, self._state = lfilter(
            self._above, self._below, values - self._steady, zi=self._state
        )
        known = np.concatenate((self._delayed, changes), axis=1)
        self._delayed = known[:, values.shape[1] :]
        return known[:, : values.shape[1]] + self._steady
