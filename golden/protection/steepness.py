"""Steepness of the first incoming wave against its own size.

A wave from beyond the far reactor is either slow or small. One from the line is steep whatever the
fault resistance, so the boundary is a line: rise > offset + slope x size.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.fixed import Format
from ..dsp.timers import Latch
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import level
from ..frontend.fronts import sum_tap, sum_word, wave_level
from .elements import operate_taps
from .supervised import SELECTOR_SIGNALS


class _WindowPeak:
    """The largest value, and at least zero, since the window opened; zero outside it."""

    def __init__(self) -> None:
        self._peak = 0

    def step(self, values: NDArray[Any], window: NDArray[np.bool_]) -> NDArray[Any]:
        peaks = np.zeros_like(values)
        edges = np.flatnonzero(np.diff(window, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2):
            before = self._peak if start == 0 else 0
            peaks[start:end] = np.maximum.accumulate(np.maximum(values[start:end], before))
        self._peak = peaks[-1]
        return peaks


class _Steepness(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rise, self._size = _WindowPeak(), _WindowPeak()
        self._reflected = Latch()

    def negated(self, front: NDArray[Any]) -> NDArray[Any]:
        return -front

    def boundary(self, size: NDArray[Any], both_poles: NDArray[np.bool_]) -> NDArray[Any]:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        window, pole_p, pole_n = (signals[name] for name in SELECTOR_SIGNALS)
        rise = self._rise.step(self.negated(signals["front_b1"]), window)
        size = self._size.step(signals["selector_fall"], window)
        # A lost current channel also steps b1, but f1 the other way, which no reactor can do.
        reflected = self._reflected.step(window & (-2 * signals["front_f1"] > rise), ~window)
        steep = reflected & (rise > self.boundary(size, pole_p & pole_n))
        return {
            "steepness_rise": rise,
            "steepness_size": size,
            "steepness_p": steep & pole_p,
            "steepness_n": steep & pole_n,
        }


class Ideal(_Steepness):
    def boundary(self, size: NDArray[Any], both_poles: NDArray[np.bool_]) -> NDArray[Any]:
        value = self.context.value
        offset_kv = np.where(both_poles, value("two_pole_offset_kv"), value("one_pole_offset_kv"))
        return offset_kv + value("slope") * size


class Golden(_Steepness):
    def negated(self, front: NDArray[Any]) -> NDArray[Any]:
        return np.minimum(-front, sum_word(self.context.config).high)

    def boundary(self, size: NDArray[Any], both_poles: NDArray[np.bool_]) -> NDArray[Any]:
        registers = self.context.registers
        offset = np.where(both_poles, registers["two_pole_offset"], registers["one_pole_offset"])
        return offset + (size * registers["slope"] >> self.context.fraction_bits("steepness.slope"))


BLOCK = Block(
    name="steepness",
    doc="Steepness of the first wave against its size",
    reads=("front_b1", "front_f1", "selector_fall", *SELECTOR_SIGNALS),
    taps=(
        sum_tap("steepness_rise", "Largest front so far", "steepness.one_pole_offset_kv"),
        sum_tap("steepness_size", "Largest fall so far"),
        *operate_taps("steepness"),
    ),
    points={"steepness.slope": Format(1, 8)},
    settings=(
        wave_level("one_pole_offset_kv", "one_pole_offset", 0.0, "Offset for a fault to earth"),
        wave_level(
            "two_pole_offset_kv", "two_pole_offset", 0.0, "Offset when both poles are in it"
        ),
        level("slope", "slope", 0.0, "Rise needed for each kV of size", point="steepness.slope"),
    ),
    ideal=Ideal,
    golden=Golden,
)
