"""One first wave, followed sample by sample: does it last, and which poles are in it?"""

from ...framework.block import Context
from .rules import (
    EARTH_BLIND_S,
    EARTH_SHIFT,
    POLE_SHIFT,
    POLE_TO_POLE_SHIFT,
    PROOF_S,
    SAG_SHIFT,
    STRAY_EARTH_SHIFT,
    decay_shifts,
    surge_shift,
)
from .sums import Sums


class Wave:
    """What is known of the wave `age` samples after it came.

    `poles` is "p", "n", "pn" or empty, and stands once it is named and the `first` front is over.
    `verdict` is those poles, once the wave has lasted.
    """

    def __init__(self, context: Context, sums: Sums) -> None:
        config, self._limits, self._sums = context.config, context.registers, sums
        self._long_tails = bool(self._limits["long_tails"])
        self._decay, self._surge = decay_shifts(config, self._long_tails), surge_shift(config)
        self._blind, self._proof = config.samples(EARTH_BLIND_S), config.samples(PROOF_S)
        self.forget()

    def forget(self) -> None:
        self.fall = self.earth = self.envelope = self.size = 0
        self.age = self._half_pushes = 0
        self.poles = self.verdict = ""
        self.first, self.follows_down = True, False
        self._to_earth = self.was_large = self._has_risen = False

    def begin(self, front_b1: float, front_b0: float, *, follows_down: bool) -> None:
        """Start from the front. With `follows_down` the envelope stays within the floor above.

        Without it the line may be noisy or still ring, so with long tails all time counts half.
        """
        self.forget()
        self.fall, self.earth = self._sums.add(-front_b1, 0), front_b0
        self.follows_down = follows_down and self._long_tails

    def move(self, step_b1: float, step_b0: float, *, rebounds: bool) -> None:
        """Take the next sample."""
        sums = self._sums
        self.first &= not rebounds and self.age < self._limits["first"]
        self.age += 1
        self.fall, self.earth = sums.add(self.fall, -step_b1), sums.add(self.earth, step_b0)
        self.envelope -= sum(sums.part(self.envelope, shift) for shift in self._decay)

    def judge(self, step_b1: float, clipped: bool, arrested: bool, raised: bool) -> None:
        """Weigh the latest sample. An ADC that clips, or an arrester, makes any wave lie level.

        A fault has `raised` its healthy pole to the arrester too, but its wave has not sagged.
        """
        self.size = max(self.size, self.fall)
        sagged = self.size - self.fall > self._sums.part(self.size, SAG_SHIFT)
        # A stroke can lift the wave past its origin. Its 0-mode then names the wrong pole.
        self._has_risen = self.fall < 0 or (self._has_risen and self._long_tails)
        if self.fall >= self.envelope:
            self.envelope = self.fall
            if self.fall > self._sums.start and not (clipped or arrested or (raised and sagged)):
                self._push(step_b1, sagged)
        elif self.follows_down and self.fall >= 0:
            # Without this, a wave that rings would wait for the slow envelope to come down to it.
            self.envelope = min(self.envelope, self.fall + self._sums.floor)
        # The far end's arrester makes a stroke lie level for a while too, but only a large one.
        large = 0 < self._sums.two_pole < self.fall
        self.was_large |= large
        lasted, outlasted = (
            self._half_pushes // 2 > self._limits[x] for x in ("confirm", "outlast")
        )
        # A fault's front may overtake an external wave that has only just named its own pole.
        if (self.first or not self.poles) and not (clipped or self.age < self._blind):
            self._name_poles(lasted, large and lasted and outlasted)
        if lasted and (outlasted or not self.was_large or self.poles == "pn"):
            self.verdict = self.poles
        # A return conductor brings a neighbour's 0-mode past the reactors, as steep as a fault's.
        self.first &= abs(self.earth) - self._sums.floor <= self.size * 2**STRAY_EARTH_SHIFT

    def _push(self, step_b1: float, sagged: bool) -> None:
        sums = self._sums
        if not self._long_tails:
            self._half_pushes += 2
        elif self.age < self._proof:
            surges = sums.exceeds(-step_b1, sums.part(self.fall, self._surge))
            self._half_pushes += 2 if self.follows_down and not (surges or sagged) else 1

    def _name_poles(self, lasted: bool, too_large_for_one: bool) -> None:
        sums = self._sums
        excess = abs(self.earth) - sums.floor
        self._to_earth |= excess > sums.part(self.size, EARTH_SHIFT)
        if excess > sums.part(self.size, POLE_SHIFT):
            self.poles = "" if self._has_risen else "p" if self.earth < 0 else "n"
        else:
            clear = sums.part(self.size, POLE_TO_POLE_SHIFT) > sums.start
            # A cable's wait is so short that it may end in a trough of a near fault's ringing.
            waited = (
                clear and self.age >= self._limits["pole_wait"] and (lasted or self._long_tails)
            )
            self.poles = "pn" if (waited or too_large_for_one) and not self._to_earth else ""
