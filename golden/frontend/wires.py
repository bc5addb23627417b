"""A lost data wire of the ADC. It is all logic on the codes, so one model serves as both.

A wire that opens or sticks makes each code that it carries flat: all zeros or all ones. No signal
comes to that through an anti-alias filter within two samples and stays, and a real converter's
noise never stays there for long. Every build has this check, so it is kept small.
"""

import numpy as np

from ..dsp.delay import Delay
from ..dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import flag, optional
from .calibration import ADC_CHANNELS

NEAR_BITS = 10
"""A code whose top bits, this many, are all alike is within 1/512 of full scale of zero."""

SURE_SAMPLES = 7
"""Noise of any size jumps to a flat code and stays this long less than once in 10**13 samples."""

WATCH_SAMPLES = 256
"""A real converter's noise moves every code off flat within each block of this many samples."""

_HOLD_S = 8e-3


def hold_samples(config: BaseConfig) -> int:
    """A wire that comes back makes a step, which every one-ended element has judged by then."""
    return (1 << config.samples(_HOLD_S).bit_length()) - 1


class Wires(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._far = Delay(1), Delay(2)
        self._sudden = [Latch() for _ in ADC_CHANNELS]
        self._sure = PickUpTimer(SURE_SAMPLES)
        self._held = DropOffTimer(hold_samples(context.config))
        self._watched = np.zeros((len(ADC_CHANNELS), 0), bool)

    def step(self, signals: Signals) -> Signals:
        codes = np.stack([signals[name] for name in ADC_CHANNELS])
        codes = np.rint(codes).astype(np.int64) if codes.dtype.kind == "f" else codes
        size = np.where(codes < 0, ~codes, codes)
        flat, far = size == 0, size >> (self.context.config.adc_bits - NEAR_BITS) != 0
        # The sample in which a wire fails is part right and part flat, so look two back.
        jumped = flat & (self._far[0].step(far) | self._far[1].step(far))
        sudden = [each.step(jumped[k], ~flat[k]) for k, each in enumerate(self._sudden)]
        suspect = np.any(sudden, axis=0)
        lost = self._held.step(self._sure.step(suspect) | self._never_moved(flat))
        return {"wires_suspect": suspect | lost, "wires_lost": lost}

    def _never_moved(self, flat: Flags) -> Flags:
        """High at the last sample of a block throughout which some code was flat."""
        result, had = np.zeros(flat.shape[1], bool), self._watched.shape[1]
        if self.context.registers["noisy"]:
            flat = np.hstack((self._watched, flat))
            whole = flat.shape[1] // WATCH_SAMPLES * WATCH_SAMPLES
            blocks = flat[:, :whole].reshape(len(flat), -1, WATCH_SAMPLES)
            result[WATCH_SAMPLES - 1 - had :: WATCH_SAMPLES] = blocks.all(axis=2).any(axis=0)
            self._watched = flat[:, whole:]
        return result


BLOCK = Block(
    name="wires",
    doc="A lost data wire of the ADC",
    reads=ADC_CHANNELS,
    taps=(
        Tap("wires_suspect", "A code has jumped to what a dead wire gives; nothing may trip"),
        Tap("wires_lost", "It has stayed there, or did within the last few milliseconds"),
    ),
    settings=(
        optional(flag("noisy", False, "Healthy codes always move, so flat ones are a lost wire")),
    ),
    ideal=Wires,
    golden=Wires,
)
