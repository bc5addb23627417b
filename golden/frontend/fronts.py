"""Wave fronts: how far each wave has just moved, averaged against noise.

With W the span in samples, `step` is x[n] - x[n - W] and `front` is the sum of the last W steps:
W times the mean of the last W samples less the mean of the W before (a Haar wavelet).
Golden leaves the factor W in, and the thresholds carry it too, so nothing divides.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.delay import Delay
from ..dsp.difference import BackwardDifference
from ..dsp.fixed import Format, Word
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, duration

LONGEST_SPAN_US = 40
WAVES = ("b1", "b0", "f1")


def _span(settings: BaseSettings, config: BaseConfig) -> int:
    return config.samples(settings["fronts.span_us"] * 1e-6, 1)


def sum_word(config: BaseConfig) -> Word:
    """Holds the sum of the longest span of steps, so a front cannot overflow."""
    growth = (config.samples(LONGEST_SPAN_US * 1e-6, 1) - 1).bit_length()
    return Word(config.format("fronts.step").width + growth, signed=True)


def _sum_step_kv(settings: BaseSettings, config: BaseConfig) -> float:
    return config.format("fronts.step").step * settings.base("kV") / _span(settings, config)


def sum_tap(name: str, doc: str, threshold: str | None = None) -> Tap:
    """A signal that is a sum over the span."""
    return Tap(name, doc, unit="kV", word=sum_word, scale=_sum_step_kv, threshold=threshold)


def _level_word(config: BaseConfig) -> Word:
    return Word(sum_word(config).width - 3)


def largest_level_kv(settings: BaseSettings, config: BaseConfig) -> float:
    """The most that a `wave_level` can be set to."""
    return 0.999 * _level_word(config).high * _sum_step_kv(settings, config)


def wave_level(
    key: str, register: str, default: float, doc: str, *, whole_range: bool = False
) -> Setting:
    """A magnitude to compare with such a sum; up to a quarter of its range, unless told."""
    return Setting(
        key,
        register,
        default,
        doc,
        (lambda config: Word(sum_word(config).width - 1)) if whole_range else _level_word,
        lambda value, settings, config: value / _sum_step_kv(settings, config),
    )


class _Haar(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.span = context.registers["span"]
        self._differences = BackwardDifference(self.span)

    def steps(self, signals: Signals) -> NDArray[Any]:
        return self._differences.step(np.stack([signals[wave] for wave in WAVES]))

    @staticmethod
    def taps(steps: NDArray[Any], fronts: NDArray[Any]) -> Signals:
        result = {f"front_{wave}": each for wave, each in zip(WAVES, fronts, strict=True)}
        return result | {"step_b1": steps[0], "step_b0": steps[1]}


class Ideal(_Haar):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._recent = np.zeros((len(WAVES), self.span - 1))

    def step(self, signals: Signals) -> Signals:
        steps_kv = self.steps(signals)
        joined, length = np.hstack((self._recent, steps_kv)), steps_kv.shape[1]
        self._recent = joined[:, length:]
        total_kv = np.sum([joined[:, k : k + length] for k in range(self.span)], axis=0)
        return self.taps(steps_kv, total_kv / self.span)


class Golden(_Haar):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._leaving = Delay(self.span)
        self._sums = np.zeros((len(WAVES), 1), np.int64)

    def step(self, signals: Signals) -> Signals:
        context = self.context
        steps = context.quantise("fronts.step", self.steps(signals), context.fraction_bits("wave"))
        fronts = self._sums + np.cumsum(steps - self._leaving.step(steps), axis=1)
        self._sums = fronts[:, -1:].copy()
        return self.taps(steps, fronts)


BLOCK = Block(
    name="fronts",
    doc="Wave fronts for the selector and the steepness element",
    reads=WAVES,
    taps=(
        Tap("step_b1", "Change of b1 over the span", "fronts.step", "kV"),
        Tap("step_b0", "Change of b0 over the span", "fronts.step", "kV"),
        sum_tap("front_b1", "Front of the incoming 1-mode wave"),
        sum_tap("front_b0", "Front of the incoming 0-mode wave"),
        sum_tap("front_f1", "Front of the outgoing 1-mode wave"),
    ),
    points={"fronts.step": Format(1, 15)},
    settings=(
        duration(
            "span_us",
            "span",
            10.0,
            "Length of each of the two means that a front compares",
            longest=LONGEST_SPAN_US,
            least_samples=1,
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
