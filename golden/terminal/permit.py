"""Start logic, whose output is wired in series with the trips, and the heartbeat.

It asks only whether something has happened on the line. It takes the ADC's codes as they come and
shares no arithmetic with the elements, so no single upset can both start it and trip. The backups
also trip on states that last, so those states start it too: each backup still has its own timer
between them and a trip.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp.delay import Delay
from ..dsp.fixed import Word
from ..dsp.timers import Flags, Latch
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, optional
from ..frontend.calibration import ADC_CHANNELS

CODE_BITS = 12
"""Only the top of each code is used."""
LIMIT_BITS = 8
HOLD_EPOCHS = 32
"""Over 30 ms, which is longer than any main element takes."""

_MEAN_S, _EPOCH_S, _BEAT_S = 30e-6, 1e-3, 0.25e-3


class Pace(NamedTuple):
    """Lengths in samples, as powers of two.

    The mean of the last `mean` samples is compared with what it was as the epoch before the last
    ended. For the first `priming` samples there is nothing to compare with.
    """

    mean: int
    priming: int
    epoch: int
    beat: int


def pace(config: BaseConfig) -> Pace:
    mean, beat = (max(round(math.log2(s / config.sample_s)), 0) for s in (_MEAN_S, _BEAT_S))
    return Pace(mean, max(mean + 1, 3), math.ceil(math.log2(_EPOCH_S / config.sample_s)), beat)


def has_current_backups(config: BaseConfig) -> bool:
    return "overcurrent" in config.elements or "undervoltage" in config.elements


class _Permit(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._pace = pace(context.config)
        self._oldest = Delay(1 << self._pace.mean)
        self._sums = np.zeros((len(ADC_CHANNELS), 1), np.int32)
        self._references = np.zeros((len(ADC_CHANNELS), 2), np.int32)
        self._count, self._started_epoch = 0, -HOLD_EPOCHS
        self._fed = {pole: Latch() for pole in "pn"}

    def leak_limit(self) -> float:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        numbers = self._count + np.arange(len(signals["adc_up"]))
        moved = self._moved(np.stack([signals[name] for name in ADC_CHANNELS]), numbers)
        epochs = numbers >> self._pace.epoch
        started = np.maximum.accumulate(np.where(moved, epochs, self._started_epoch))
        self._count, self._started_epoch = self._count + len(numbers), int(started[-1])
        return {
            "permit": (epochs - started < HOLD_EPOCHS) | self._lasting(signals),
            "heartbeat": (numbers + 1) >> self._pace.beat & 1 != 0,
        }

    def _moved(self, codes: NDArray[Any], numbers: NDArray[np.int64]) -> Flags:
        config, limits = self.context.config, self.context.registers
        whole = np.rint(codes) if codes.dtype.kind == "f" else codes
        top = whole.astype(np.int32) << CODE_BITS >> config.adc_bits
        sums = self._sums + np.cumsum(top - self._oldest.step(top), axis=1, dtype=np.int32)
        self._sums = sums[:, -1:]

        primed, epoch = 1 << self._pace.priming, 1 << self._pace.epoch
        for column, number in enumerate((primed - 2, primed - 1)):
            if numbers[0] <= number <= numbers[-1]:
                self._references[:, column] = sums[:, number - numbers[0]]
        ends = np.arange(~numbers[0] % epoch, len(numbers), epoch)
        known = np.concatenate((self._references, sums[:, ends]), axis=1)
        self._references = known[:, -2:]
        lengths = np.diff(ends, prepend=-1, append=len(numbers) - 1)
        change = sums - np.repeat(known[:, :-1], lengths, axis=1) >> self._pace.mean
        size = change ^ change >> 31  # one less than the magnitude of a fall, and needs no adder
        limit = np.repeat([limits["voltage"], limits["current"]], 2)[:, None]
        return (size >= limit).any(axis=0) & (numbers >= primed)

    def _lasting(self, signals: Signals) -> Flags:
        config, lasting = self.context.config, np.zeros(len(signals["adc_up"]), bool)
        for pole in "pn" if has_current_backups(config) else "":
            heavy, cleared = signals[f"heavy_{pole}"], signals[f"live_{pole}"]
            lasting |= self._fed[pole].step(heavy, cleared | signals[f"open_{pole}"])
        if "sensitive" in config.elements:
            live = signals["live_p"] & signals["live_n"]
            lasting |= live & (abs(signals["sensitive_i0"]) > self.leak_limit())
        return lasting


class Ideal(_Permit):
    def leak_limit(self) -> float:
        context = self.context
        step_ka = context.config.format("current").step * context.settings.base("kA")
        return context.registers["leak"] * step_ka


class Golden(_Permit):
    def leak_limit(self) -> float:
        return self.context.registers["leak"]


def step_size(unit: str, settings: BaseSettings) -> float:
    """What the least change that it sees is worth, in kV or kA."""
    return settings.base(unit) / 2 ** (CODE_BITS - 1)


def _change(quantity: str, unit: str) -> Setting:
    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        return value / step_size(unit, settings)

    doc = f"A change of either {quantity} by this starts it; at 0, permit is always high"
    key = f"{quantity}_{unit.lower()}"
    return optional(Setting(key, quantity, 0.0, doc, lambda _: Word(LIMIT_BITS), convert))


def _leak() -> Setting:
    """Held as a current, but set as a part of the element's own, so that it follows that."""

    def word(config: BaseConfig) -> Word:
        return Word(config.format("current").width - 1)

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if "sensitive" not in config.elements or settings["scheme.sensitive"] == "off":
            return word(config).high
        step_ka = config.format("current").step * settings.base("kA")
        return value * settings["sensitive.current_ka"] / step_ka

    doc = "So does a lasting 0-mode current above this part of sensitive.current_ka"
    return optional(Setting("leak_part", "leak", 0.75, doc, word, convert))


BLOCK = Block(
    name="permit",
    doc="Start logic in series with the trips, and the heartbeat",
    reads=(
        *ADC_CHANNELS,
        *(f"{name}_{pole}" for name in ("heavy", "live", "open") for pole in "pn"),
        "sensitive_i0",
    ),
    taps=(
        Tap("permit", "Something has happened on the line, so a trip may be real"),
        Tap("heartbeat", "A square wave of about 2 kHz, while samples are being worked on"),
    ),
    settings=(_change("voltage", "kV"), _change("current", "kA"), _leak()),
    ideal=Ideal,
    golden=Golden,
    restarts=False,
)
