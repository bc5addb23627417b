"""Backup for faults to earth beyond the mains' reach: lasting 0-mode power out of the line.

One end alone sees the same when the next line runs on one pole, so the far end must agree.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.fixed import Word
from ..dsp.timers import PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import duration, flag, level, optional
from .elements import operate_taps
from .messages import FIELDS

_MEAN_S = 5e-3
RESTRAINT_SHIFTS = (7, 8)
"""Together 1.17 % of the load: more than two current channels 1 % off make of it in the 0-mode."""

_LEAK = Word(FIELDS["leak"])


def mean_shift(config: BaseConfig) -> int:
    """The means are over blocks of 2**shift samples, about 5 ms."""
    return round(math.log2(_MEAN_S * config.sample_rate_hz))


class _BlockSum:
    """The sum of the latest whole block of samples, from the sample that completes it."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._partial: NDArray[Any] = np.zeros(0, np.int64)
        self._latest = 0

    def step(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int64]]:
        """The sums that this chunk sees, and for how many samples each stands."""
        waiting, joined = len(self._partial), np.concatenate((self._partial, values))
        whole = len(joined) // self._length * self._length
        sums = np.concatenate(
            ([self._latest], joined[:whole].reshape(-1, self._length).sum(axis=1))
        )
        self._partial, self._latest = joined[whole:], sums[-1]
        changes = np.arange(self._length - 1 - waiting, len(values), self._length)
        return sums, np.diff(changes, prepend=0, append=len(values))


class _Sensitive(Model):
    def __init__(self, context: Context, shift_limit: float, current_limit: float) -> None:
        super().__init__(context)
        self.shift = mean_shift(context.config)
        self._limits = shift_limit, current_limit
        self._sums = {name: _BlockSum(2**self.shift) for name in ("u0", "i0")}
        self._timers = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}

    def mean(self, point: str, sums: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError

    def part(self, values: NDArray[Any], shift: int) -> NDArray[Any]:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        means = {}
        for name, point in (("u0", "voltage"), ("i0", "current")):
            sums, lengths = self._sums[name].step(signals[name])
            means[f"sensitive_{name}"] = np.repeat(self.mean(point, sums), lengths)
        (u0, i0), (shift, current) = means.values(), self._limits
        if self.context.registers["restrained"]:
            load = np.abs(signals["i1"])
            current = current + sum(self.part(load, each) for each in RESTRAINT_SHIFTS)
        # With one pole dead, the other's load is all 0-mode.
        live = signals["live_p"] & signals["live_n"]
        leak_p = self._timers["p"].step(live & (u0 < -shift) & (i0 > current))
        leak_n = self._timers["n"].step(live & (u0 > shift) & (i0 < -current))
        leak = leak_p + 2 * leak_n
        agreed = leak & signals["remote_leak"] if self.context.registers["permissive"] else leak
        return means | {
            "sensitive_leak": leak,
            "sensitive_p": agreed & 1 != 0,
            "sensitive_n": agreed & 2 != 0,
        }


class Ideal(_Sensitive):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.value("shift_kv"), context.value("current_ka"))

    def mean(self, point: str, sums: NDArray[Any]) -> NDArray[Any]:
        return sums / 2**self.shift

    def part(self, values: NDArray[Any], shift: int) -> NDArray[Any]:
        return values / 2**shift


class Golden(_Sensitive):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.registers["shift"], context.registers["current"])

    def mean(self, point: str, sums: NDArray[Any]) -> NDArray[Any]:
        return self.context.quantise(point, sums, self.context.fraction_bits(point) + self.shift)

    def part(self, values: NDArray[Any], shift: int) -> NDArray[Any]:
        return values >> shift


BLOCK = Block(
    name="sensitive",
    doc="Sensitive directional earth-fault backup",
    reads=("u0", "i0", "i1", "live_p", "live_n"),
    external=(Tap("remote_leak", "The far end's sensitive_leak", word=_LEAK),),
    taps=(
        Tap("sensitive_u0", "Mean 0-mode voltage", "voltage", "kV"),
        Tap(
            "sensitive_i0", "Mean 0-mode current", "current", "kA", threshold="sensitive.current_ka"
        ),
        Tap("sensitive_leak", "Current has long leaked from P (1) or N (2); sent on", word=_LEAK),
        *operate_taps("sensitive"),
    ),
    settings=(
        level("shift_kv", "shift", 0.0, "Least mean 0-mode voltage", point="voltage", scale="kV"),
        level(
            "current_ka",
            "current",
            0.0,
            "Least mean 0-mode current, of the opposite sign",
            point="current",
            scale="kA",
        ),
        duration("delay_ms", "delay", 200.0, "How long both must last", longest=1000),
        flag("permissive", True, "Operate only if the far end sees the leak too; else just alarm"),
        optional(flag("restrained", False, "Add 1.17 % of the load to current_ka")),
    ),
    ideal=Ideal,
    golden=Golden,
)
