"""Supervision of the four measuring channels.

It gathers the verdicts of the wire and agreement checks, and adds those that need no quiet line.
A voltage channel is lost if it drops to zero and its pole's current does not answer. Any channel
is stuck if its code stands still while the others move.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.delay import Delay
from ..dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import duration, flag, level
from .calibration import ADC_CHANNELS

SUDDEN_S = 60e-6
"""A voltage that was live this recently has dropped, not decayed."""

STILL_SAMPLES = 31
STILL_BITS = 4
"""A channel is still when the low bits of its code have not changed for that many samples."""


class _Dropout:
    """One pole's voltage channel."""

    def __init__(self, context: Context, dead: float, answer: float) -> None:
        self._dead, self._answer = dead, answer
        self._recently_live = DropOffTimer(context.config.samples(SUDDEN_S))
        self._suspect, self._answered = Latch(), Latch()
        self._proven = PickUpTimer(context.registers["prove"])
        self._before = 0

    def step(
        self, voltage: NDArray[Any], current: NDArray[Any], live: Flags, opened: Flags
    ) -> tuple[Flags, Flags]:
        """Whether the channel is suspect, and whether it has been for long enough to be sure."""
        dead = (abs(voltage) < self._dead) & ~live & ~opened
        dropped = self._suspect.step(dead & self._recently_live.step(live), ~dead)
        if live.all():
            before = current
        else:
            last = np.maximum.accumulate(np.where(live, np.arange(len(live)), -1))
            before = np.where(last < 0, self._before, current[last])
        self._before = before[-1]
        # Load changes in the end, so only an early answer counts.
        late = self._proven.step(dropped)
        answers = dropped & ~late & (abs(current - before) > self._answer)
        suspect = dropped & ~self._answered.step(answers, ~dropped)
        return suspect, suspect & late


class _Supervision(Model):
    def __init__(self, context: Context, dead: float, answer: float) -> None:
        super().__init__(context)
        self._dropouts = {pole: _Dropout(context, dead, answer) for pole in "pn"}
        self._earlier = {name: Delay(1) for name in ADC_CHANNELS}
        self._still = {name: PickUpTimer(STILL_SAMPLES) for name in ADC_CHANNELS}
        self._stuck = PickUpTimer(context.registers["stuck"])
        self._sagged = PickUpTimer(context.registers["stuck"])

    def watched(self, codes: NDArray[Any]) -> NDArray[Any]:
        return codes

    def step(self, signals: Signals) -> Signals:
        (suspect_p, lost_p), (suspect_n, lost_n) = (
            each.step(*(signals[f"{name}_{pole}"] for name in ("u", "i", "live", "open")))
            for pole, each in self._dropouts.items()
        )
        u_p, u_n, i_p, i_n = (self._is_still(name, signals[name]) for name in ADC_CHANNELS)
        if self.context.registers["noisy"]:
            odd = u_p | u_n | i_p | i_n
        else:
            odd = (u_p ^ u_n ^ i_p ^ i_n) & ~(u_p & u_n) & ~(i_p & i_n)
            odd &= ~(i_p & _is_idle(signals, "p")) & ~(i_n & _is_idle(signals, "n"))
        stuck = self._stuck.step(odd)
        # A current at the end of its range is a real one if the pole's voltage has gone.
        unclipped = ~signals["clipped"]
        current = (i_p & (unclipped | signals["live_p"])) | (i_n & (unclipped | signals["live_n"]))
        # A fade too slow to start a trial shows as load on a pole with no voltage.
        unfed_p, unfed_n = (
            signals[f"flowing_{pole}"] & ~signals[f"heavy_{pole}"] & ~signals[f"live_{pole}"]
            for pole in "pn"
        )
        sagged = self._sagged.step((unfed_p | unfed_n) & signals["agreement_awaited"])
        found_u = signals["wires_lost"] | signals["agreement_voltage_lost"]
        found_i = signals["wires_lost"] | signals["agreement_current_lost"]
        found_u |= lost_p | lost_n
        voltage_lost = found_u | signals["agreement_undecided"] | (stuck & (u_p | u_n))
        current_lost = found_i | (stuck & current)
        return {
            "supervision_voltage_lost": voltage_lost,
            "supervision_current_lost": current_lost,
            "supervision_alarm": found_u | found_i | stuck | sagged,
            "supervision_doubt": voltage_lost | current_lost,
            "supervision_awaited": signals["agreement_awaited"] | suspect_p | suspect_n,
        }

    def _is_still(self, name: str, codes: NDArray[Any]) -> Flags:
        watched = self.watched(codes)
        return self._still[name].step(watched == self._earlier[name].step(watched))


def _is_idle(signals: Signals, pole: str) -> Flags:
    """A pole that is out of service has no current to move."""
    return ~signals[f"flowing_{pole}"] & (signals[f"open_{pole}"] | ~signals[f"live_{pole}"])


class Ideal(_Supervision):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.value("dead_kv"), context.value("answer_ka"))


class Golden(_Supervision):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.registers["dead"], context.registers["answer"])

    def watched(self, codes: NDArray[Any]) -> NDArray[Any]:
        return codes & (2**STILL_BITS - 1)


_OF_A_POLE = ("u", "i", "live", "heavy", "flowing", "open")

BLOCK = Block(
    name="supervision",
    doc="Lost and stuck channels",
    reads=(
        *ADC_CHANNELS,
        *(f"{name}_{pole}" for name in _OF_A_POLE for pole in "pn"),
        "clipped",
        "wires_lost",
        "agreement_awaited",
        "agreement_voltage_lost",
        "agreement_current_lost",
        "agreement_undecided",
    ),
    taps=(
        Tap("supervision_voltage_lost", "A voltage channel cannot be trusted"),
        Tap("supervision_current_lost", "A current channel cannot be trusted"),
        Tap("supervision_alarm", "A channel is lost or stuck"),
        Tap("supervision_doubt", "Some channel cannot be trusted"),
        Tap("supervision_awaited", "The one-ended mains wait for the current to bear them out"),
    ),
    settings=(
        level(
            "dead_kv",
            "dead",
            0.0,
            "A voltage that drops to within this of zero is suspect; 0 turns the check off",
            point="voltage",
            scale="kV",
        ),
        level(
            "answer_ka",
            "answer",
            0.0,
            "A change of current above this shows that the drop was real",
            point="current",
            scale="kA",
        ),
        duration(
            "prove_ms", "prove", 1.0, "With no answer by then, the channel is lost", longest=4
        ),
        duration("stuck_ms", "stuck", 20.0, "A channel still for this long is stuck", longest=60),
        flag("noisy", False, "Healthy codes always move, so several may be stuck at once"),
    ),
    ideal=Ideal,
    golden=Golden,
)
