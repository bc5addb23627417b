"""Steepness of the first incoming wave against its own size.

A wave from beyond the far reactor is either slow or small. One from the line is steep whatever the
fault resistance, so the boundary is a line: rise > offset + slope x size.
The slow ones need time to show their size, so only a rise that none of them has is judged at once.

The far reactor drains the wave of a resistive fault beside it as fast as a stroke's tail falls, so
the selector cannot confirm it. Such a wave gets a second look. A stroke near that reactor is
drained twice over, and keeps less of its size. A stroke anywhere else sends a second front, the
reactor's echo, within a round trip; and if it is so close to the relay that the echo comes too
late, its 0-mode is still steep.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.delay import Delay
from ..dsp.fixed import Format
from ..dsp.timers import Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import Setting, duration, level, optional
from ..frontend.fronts import sum_tap, sum_word, wave_level
from .elements import operate_taps
from .supervised import SELECTOR_SIGNALS

ECHO_SHIFT = 4
"""A later front above a sixteenth of the first is an echo, even after twice the longest line."""

NEAR_RANGE = 2
"""`near` may reach this, so its register counts in steps that are so much larger."""

LONGEST_DELAY_US = 600
LONGEST_ROUND_TRIP_MS = 10
_SHARE = "steepness.slope"


class _Peak:
    """The largest value, and at least zero, since the last opening; zero while not `active`."""

    def __init__(self) -> None:
        self._peak = 0

    def step(self, values: NDArray[Any], active: Flags, opens: Flags) -> NDArray[Any]:
        peaks = np.zeros_like(values)
        for start, end in pairwise((0, *np.flatnonzero(opens[1:]) + 1, len(values))):
            before = 0 if opens[start] else self._peak
            peaks[start:end] = np.maximum.accumulate(np.maximum(values[start:end], before))
        peaks[~active] = 0
        self._peak = peaks[-1]
        return peaks


class _Steepness(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rise, self._reflected = _Peak(), Latch()
        self._was_window, self._was_locked = Delay(1), Delay(1)
        self._watching, self._candidate, self._refuted = Latch(), Latch(), Latch()
        self._due = PickUpTimer(context.registers["delay"])
        self._echo_due = PickUpTimer(context.registers["echo_from"])
        self._echo_past = PickUpTimer(context.registers["echo_until"])

    def negated(self, front: NDArray[Any]) -> NDArray[Any]:
        return -front

    def offset(self, one_pole: Flags) -> NDArray[Any]:
        raise NotImplementedError

    def times(self, share: str, values: NDArray[Any], scale: int = 1) -> NDArray[Any]:
        raise NotImplementedError

    def echo_level(self, rise: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError

    def instant(self) -> float:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        window, size = signals["selector_window"], signals["selector_size"]
        opens = window & ~self._was_window.step(window)
        watching = self._watching.step(window, ~signals["selector_locked"])
        front = self.negated(signals["front_b1"])
        rise = self._rise.step(np.where(signals["selector_first"], front, 0), watching, opens)
        # A lost current channel also steps b1, but f1 the other way, which no reactor can do.
        mirrored = window & (-2 * signals["front_f1"] > rise)
        reflected = self._reflected.step(mirrored, ~window)
        one_pole = signals["selector_named_p"] != signals["selector_named_n"]
        above = rise > self.offset(one_pole) + self.times("slope", size)
        follows = watching & ~opens
        due = self._due.step(follows) | (self.context.registers["delay"] == 0)
        steep = reflected & above & (due | (rise > self.instant()))
        waiting, proved = self._look_again(signals, follows, front, rise, steep)
        return {
            "steepness_rise": rise,
            "steepness_size": size,
            "steepness_p": steep & signals["selector_p"] | proved & signals["selector_named_p"],
            "steepness_n": steep & signals["selector_n"] | proved & signals["selector_named_n"],
            "steepness_steep": steep,
            "steepness_waiting": waiting,
        }

    def _look_again(
        self,
        signals: Signals,
        follows: Flags,
        front: NDArray[Any],
        rise: NDArray[Any],
        steep: Flags,
    ) -> tuple[Flags, Flags]:
        """Whether a wave whose window has closed awaits its echo, and whether none came.

        `follows` holds from the sample after the window opened until the lock ends.
        """
        window = signals["selector_window"]
        kept = steep & (signals["selector_fall"] > self.times("kept", signals["selector_size"]))
        candidate = self._candidate.step(kept, window | ~follows) & ~window
        near = window & (np.abs(signals["front_b0"]) > self.times("near", rise, NEAR_RANGE))
        echo = self._echo_due.step(follows) & (front > self.echo_level(rise))
        # A window that broke a lock may have other waves in it.
        doubtful = signals["clipped"] | self._was_locked.step(signals["selector_locked"]) & window
        # So large a wave on one pole is a stroke's, and an arrester may have changed its shape.
        one_pole = signals["selector_named_p"] != signals["selector_named_n"]
        doubtful |= signals["selector_large"] & one_pole
        refuted = self._refuted.step(near | echo | doubtful, ~follows)
        stands = candidate & ~refuted & (self.context.registers["echo_until"] > 0)
        past = self._echo_past.step(follows)
        return stands & ~past, stands & past


class Ideal(_Steepness):
    def offset(self, one_pole: Flags) -> NDArray[Any]:
        value = self.context.value
        return np.where(one_pole, value("one_pole_offset_kv"), value("two_pole_offset_kv"))

    def times(self, share: str, values: NDArray[Any], scale: int = 1) -> NDArray[Any]:
        return self.context.value(share) * values

    def echo_level(self, rise: NDArray[Any]) -> NDArray[Any]:
        return rise / 2**ECHO_SHIFT

    def instant(self) -> float:
        return self.context.value("instant_kv")


class Golden(_Steepness):
    def negated(self, front: NDArray[Any]) -> NDArray[Any]:
        return np.minimum(-front, sum_word(self.context.config).high)

    def offset(self, one_pole: Flags) -> NDArray[Any]:
        registers = self.context.registers
        return np.where(one_pole, registers["one_pole_offset"], registers["two_pole_offset"])

    def times(self, share: str, values: NDArray[Any], scale: int = 1) -> NDArray[Any]:
        return scale * (
            values * self.context.registers[share] >> self.context.fraction_bits(_SHARE)
        )

    def echo_level(self, rise: NDArray[Any]) -> NDArray[Any]:
        return rise >> ECHO_SHIFT

    def instant(self) -> float:
        return self.context.registers["instant"]


def _share(key: str, doc: str, scale: int = 1) -> Setting:
    return level(key, key, 0.0, doc, point=_SHARE, scale=lambda *_: scale)


BLOCK = Block(
    name="steepness",
    doc="Steepness of the first wave against its size",
    reads=(
        *("front_b1", "front_b0", "front_f1", "clipped", "selector_fall", "selector_size"),
        *("selector_locked", "selector_large", "selector_named_p", "selector_named_n"),
        *SELECTOR_SIGNALS,
    ),
    taps=(
        sum_tap("steepness_rise", "Largest front so far", "steepness.one_pole_offset_kv"),
        sum_tap("steepness_size", "Largest fall so far"),
        *operate_taps("steepness"),
        Tap("steepness_steep", "The wave is above the boundary, whether or not it lasts"),
        Tap("steepness_waiting", "The second look waits for a stroke's echo"),
    ),
    points={_SHARE: Format(1, 8)},
    settings=(
        wave_level("one_pole_offset_kv", "one_pole_offset", 0.0, "Offset for a fault to earth"),
        wave_level(
            "two_pole_offset_kv", "two_pole_offset", 0.0, "Offset when both poles are in it"
        ),
        _share("slope", "Rise needed for each kV of size"),
        optional(_share("kept", "Second look: the share of its size that a fault's wave keeps")),
        optional(
            _share(
                "near",
                "Second look: a 0-mode front above this share of the rise is near",
                NEAR_RANGE,
            )
        ),
        optional(
            duration(
                "echo_from_us",
                "echo_from",
                0.0,
                "Second look: a front later than this is a stroke's echo",
                longest=LONGEST_DELAY_US,
            )
        ),
        optional(
            duration(
                "echo_until_ms",
                "echo_until",
                0.0,
                "Second look: operates if no echo has come by then; 0 turns it off",
                longest=LONGEST_ROUND_TRIP_MS,
            )
        ),
        optional(
            duration(
                "delay_us",
                "delay",
                0.0,
                "The boundary holds from this age on, when an external wave has grown",
                longest=LONGEST_DELAY_US,
            )
        ),
        optional(wave_level("instant_kv", "instant", 0.0, "A rise above this needs no delay")),
    ),
    ideal=Ideal,
    golden=Golden,
)
