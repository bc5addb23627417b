"""Instruments that fail: what the relay is then told about a line that is as it was."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from .terminal import Terminal

__all__ = ["InstrumentFailure"]

CHANNELS = {"UP": "up_kv", "UN": "un_kv", "IP": "ip_ka", "IN": "in_ka"}
FAILURE_KINDS = ("dead", "fade", "ratio", "stuck", "burst", "earth-step")


@dataclass(frozen=True)
class InstrumentFailure:
    """From `time_s`, the `channels` (of UP, UN, IP and IN) at `end` "a" or "b" read wrongly.

    `size` is in per unit of the pole voltage or the rated current, except for "ratio".

    - "dead": they read zero.
    - "fade": they decay to zero with the time constant `duration_s`.
    - "ratio": they read `size` times the truth. On all four, the ADC's reference has shifted.
    - "stuck": they read `size`.
    - "burst": white noise of rms `size` is added for `duration_s`, drawn from `seed`.
    - "earth-step": the station's earth rises by `size` and decays with the time constant
      `duration_s`. Voltages read that much less, and currents that much more.
    """

    kind: str = "dead"
    channels: tuple[str, ...] = ("UP",)
    time_s: float = 4e-3
    size: float = 0.5
    duration_s: float = 0.4e-3
    end: str = "a"
    seed: int = 0
    trip = "none"

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        check_keys([self.kind], FAILURE_KINDS, "instrument failure", "kind")
        check_keys(self.channels or [""], CHANNELS, "instrument failure", "channel")
        check_keys([self.end], ("a", "b"), "instrument failure", "end")
        if not (math.isfinite(self.time_s + self.size) and 0 < self.duration_s < math.inf):
            raise InputError("instrument failure: give a finite time and size, and a duration")

    @property
    def lasts(self) -> bool:
        """Whether the readings stay wrong."""
        return self.kind not in ("burst", "earth-step")

    def arrivals_s(self, line: object) -> tuple[float, float]:
        """No wave travels, so both ends are timed from the failure itself."""
        return self.time_s, self.time_s

    def describe(self) -> str:
        """What happens, in a few words."""
        what = {
            "dead": "dead",
            "fade": f"fading in {self.duration_s * 1e3:g} ms",
            "ratio": f"reading {self.size:g} of the truth",
            "stuck": f"stuck at {self.size:g} pu",
            "burst": f"under {self.size:g} pu of interference for {self.duration_s * 1e3:g} ms",
            "earth-step": f"moved by an earth potential step of {self.size:g} pu",
        }
        return f"at end {self.end.upper()}, {' '.join(self.channels)} {what[self.kind]}"

    def apply(self, true: Terminal, pole_voltage_kv: float, rated_current_ka: float) -> Terminal:
        """The record as the failed instruments give it."""
        first = int(np.searchsorted(true.time_s, self.time_s))
        since = (true.time_s[first:] - self.time_s) / self.duration_s
        random, read = np.random.default_rng(self.seed), {}
        for channel in self.channels:
            values = read[CHANNELS[channel]] = getattr(true, CHANNELS[channel]).copy()
            after, is_voltage = values[first:], channel[0] == "U"
            size = self.size * (pole_voltage_kv if is_voltage else rated_current_ka)
            match self.kind:
                case "dead":
                    after[:] = 0.0
                case "fade":
                    after *= np.exp(-since)
                case "ratio":
                    after *= self.size
                case "stuck":
                    after[:] = size
                case "burst":
                    after[since < 1] += size * random.standard_normal(np.count_nonzero(since < 1))
                case _:
                    after += (-size if is_voltage else size) * np.exp(-since)
        return replace(true, **read)
