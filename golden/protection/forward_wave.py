"""The forward-wave integral: Stage II of Yang et al., equations 20, 27 and 28.

After a fault on the line a current-limiting converter pulls its voltage down, so the wave that
it sends out, a few milliseconds later, is low.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.fixed import Format, Word
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, duration, level
from ..frontend.increments import per_ms, span_ms
from .supervised import SELECTOR_SIGNALS, SUPERVISED, supervised_taps

DIRECTION_S = 0.2e-3
"""The direction is that of the steepest waves in this time after the start."""
INTEGRAL_S = 1e-3
HOLD_S = 10e-3
"""The verdict stands for this long, and then the element can start again."""

_WAVE = "forward_wave.wave"


class _StageTwo(Model):
    """The sequence: start, direction, wait, integral, verdict. Subclasses do the arithmetic."""

    number: type

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        samples, self._wait = context.config.samples, context.registers["wait"]
        self._direction_ends = min(samples(DIRECTION_S), self._wait)
        self._integral_ends = self._wait + samples(INTEGRAL_S)
        self._cycle = self._integral_ends + samples(HOLD_S)
        self._age = self._cycle
        self._begin()

    def falls(self, signals: Signals) -> NDArray[np.bool_]:
        """Equation 27, with a row for each pole."""
        raise NotImplementedError

    def areas(self, f1: NDArray[Any], f0: NDArray[Any]) -> NDArray[Any]:
        """What each sample adds to each pole's integral. Both are positive on a healthy line."""
        raise NotImplementedError

    def limit(self, both_poles: bool) -> float:
        raise NotImplementedError

    def _begin(self) -> None:
        self._fell, self._clipped = np.zeros(2, bool), False
        self._steepest = {"front_b1": 0, "front_f1": 0}
        self._integrals = np.zeros((2, 1), self.number)
        self._verdict = np.zeros((4, 1), bool)

    def step(self, signals: Signals) -> Signals:
        falls = self.falls(signals)
        starts = falls[0] | falls[1]
        if self.context.registers["supervised"]:
            starts &= signals["selector_first"]
        length, index = len(starts), 0
        started, verdicts = np.zeros(length, bool), np.zeros((4, length), bool)
        integrals = np.empty((2, length), self.number)
        while index < length:
            if self._age == self._cycle:
                waited = int(starts[index:].argmax())
                stop = index + waited if starts[index + waited] else length
                integrals[:, index:stop] = self._integrals
                if stop < length:
                    self._age = 0
                    self._begin()
            else:
                ends = (self._direction_ends, self._wait, self._integral_ends, self._cycle)
                stop = min(length, index + min(e for e in ends if e > self._age) - self._age)
                part = slice(index, stop)
                started[part], verdicts[:, part] = True, self._verdict
                integrals[:, part] = self._follow(signals, falls, part)
                verdicts[:, stop - 1 : stop] = self._verdict
            index = stop
        values = (started, *integrals, *verdicts)
        return {tap.name: each for tap, each in zip(BLOCK.taps, values, strict=True)}

    def _follow(self, signals: Signals, falls: NDArray[np.bool_], part: slice) -> NDArray[Any]:
        """Take samples that all lie in one phase of the cycle, and give the integrals."""
        age, integrals = self._age, self._integrals
        self._age += part.stop - part.start
        if age < self._direction_ends:
            self._fell |= falls[:, part].any(axis=1)
            for name, steepest in self._steepest.items():
                self._steepest[name] = min(steepest, signals[name][part].min())
        elif self._wait <= age < self._integral_ends:
            areas = self.areas(signals["f1"][part], signals["f0"][part])
            self._clipped |= bool(signals["clipped"][part].any())
            integrals = integrals + areas.cumsum(axis=1)
            self._integrals = integrals[:, -1:]
            if self._age == self._integral_ends:
                self._judge(np.array([signals[f"selector_{p}"][part.stop - 1] for p in "pn"]))
        return integrals

    def _judge(self, selected: NDArray[np.bool_]) -> None:
        faulted = selected if self.context.registers["supervised"] else self._fell
        low = self._integrals[:, 0] < self.limit(bool(faulted.all()))  # equation 28
        forward = self._steepest["front_b1"] < self._steepest["front_f1"]  # equation 20
        operate = rule = self._fell & forward & low
        if self.context.registers["supervised"]:
            # A clipped current makes the wave look lower than it is.
            operate = selected & (low[selected].all() and not self._clipped)
        self._verdict = np.concatenate((rule, operate))[:, None]


class Ideal(_StageTwo):
    number = np.float64

    def falls(self, signals: Signals) -> NDArray[np.bool_]:
        dt_ms = span_ms(self.context.settings, self.context.config)
        delta_kv_per_ms = -self.context.value("start_kv_per_ms")
        return np.stack((signals["du_p"], -signals["du_n"])) / dt_ms < delta_kv_per_ms

    def areas(self, f1: NDArray[Any], f0: NDArray[Any]) -> NDArray[Any]:
        return np.stack((f1 + f0, f1 - f0)) * self.context.config.sample_s * 1e3

    def limit(self, both_poles: bool) -> float:
        return self.context.value("pole_to_pole_kv_ms" if both_poles else "earth_kv_ms")


class Golden(_StageTwo):
    number = np.int64

    def falls(self, signals: Signals) -> NDArray[np.bool_]:
        start = self.context.registers["start"]
        return np.stack((signals["du_p"] < -start, signals["du_n"] > start))

    def areas(self, f1: NDArray[Any], f0: NDArray[Any]) -> NDArray[Any]:
        bits = self.context.fraction_bits("wave")
        f1, f0 = (self.context.quantise(_WAVE, each, bits) for each in (f1, f0))
        return np.stack((f1 + f0, f1 - f0))

    def limit(self, both_poles: bool) -> float:
        return self.context.registers["pole_to_pole" if both_poles else "earth"]


def _integral_word(config: BaseConfig) -> Word:
    """Holds a window of the largest sums of two modes, so the integral cannot overflow."""
    growth = (config.samples(INTEGRAL_S) - 1).bit_length()
    return Word(config.format(_WAVE).width + 1 + growth, signed=True)


def _integral_step_kv_ms(settings: BaseSettings, config: BaseConfig) -> float:
    return config.format(_WAVE).step * settings.base("kV") * config.sample_s * 1e3


def _integral_tap(pole: str, name: str) -> Tap:
    return Tap(
        f"forward_wave_integral_{pole}",
        f"Integral of the {name} pole's outgoing wave, towards that pole's own polarity",
        unit="kV ms",
        word=_integral_word,
        scale=_integral_step_kv_ms,
        threshold="forward_wave.earth_kv_ms",
    )


def _integral_limit(register: str, fault: str) -> Setting:
    return Setting(
        f"{register}_kv_ms",
        register,
        0.0,
        f"A fault {fault} is on the line if the integral is below this",
        _integral_word,
        lambda value, settings, config: value / _integral_step_kv_ms(settings, config),
    )


BLOCK = Block(
    name="forward_wave",
    doc="Integral of the outgoing wave, for current-limiting converters",
    reads=("du_p", "du_n", "f1", "f0", "front_b1", "front_f1", "clipped", *SELECTOR_SIGNALS),
    taps=(
        Tap("forward_wave_started", "Waiting, integrating, or holding a verdict"),
        _integral_tap("p", "positive"),
        _integral_tap("n", "negative"),
        *supervised_taps("forward_wave"),
    ),
    points={_WAVE: Format(2, 9)},
    settings=(
        level(
            "start_kv_per_ms",
            "start",
            0.0,
            "Starts when a pole's voltage falls towards earth faster than this",
            point="increments.voltage",
            scale=per_ms("kV"),
        ),
        duration(
            "wait_ms",
            "wait",
            5.0,
            "From the start to the 1 ms integral: time for the converter to act",
            longest=10,
            least_samples=1,
        ),
        _integral_limit("earth", "from one pole to earth"),
        _integral_limit("pole_to_pole", "of both poles"),
        SUPERVISED,
    ),
    ideal=Ideal,
    golden=Golden,
)
