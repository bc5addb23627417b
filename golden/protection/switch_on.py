"""A line that is energised or reclosed onto a fault.

The wave from this end's own breaker looks reverse to the other elements. But until the far end
closes, a healthy line only takes its charge and rings, so any current that lasts is a fault's.
Load would last too, so the two ends must not reclose together: the one that was importing yields.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.delay import Delay
from ..dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import duration, flag, level
from ..frontend.levels import inward
from .elements import operate_taps

DEAD_S = 3e-3
"""A pole is dead after this long with no voltage and no current; a ringing one never is."""

LONG_DEAD_S = 40e-3
"""It takes this long if the pole was in service and no breaker has reported opening. A current
may creep through zero, or pause between a blocked converter's pulses, but not for two AC cycles."""

RELIEF = 3
"""Each healthy sample undoes this many faulty ones. Ringing is faulty at most half of the time."""

LONGEST_WINDOW_MS = 250


class _Pole:
    def __init__(self, context: Context) -> None:
        self._dead, self._was_dead = PickUpTimer(context.config.samples(DEAD_S)), Delay(1)
        self._long_dead, self._in_service = (
            PickUpTimer(context.config.samples(LONG_DEAD_S)),
            Latch(),
        )
        self._window = DropOffTimer(context.registers["window"])
        self._delay, self._count = context.registers["delay"], 0

    def window(self, live: Flags, flowing: Flags, opened: Flags) -> Flags:
        """Opens when current enters a dead pole. If voltage comes first, the far end has closed."""
        idle = ~live & (opened | ~flowing)
        in_service = self._in_service.step(~idle & ~opened, opened)
        dead = self._long_dead.step(idle) | (self._dead.step(idle) & ~in_service)
        # The breaker's own word that it has closed may come milliseconds after the current.
        return self._window.step(self._was_dead.step(dead) & flowing)

    def lasts(self, window: Flags, faulty: Flags) -> Flags:
        """Counts up while `faulty` and down otherwise, from zero. Reaching the delay is final."""
        result = np.zeros_like(window)
        for start, end in np.flatnonzero(np.diff(window, prepend=False, append=False)).reshape(
            -1, 2
        ):
            before = self._count if start == 0 else 0
            walk = before + np.cumsum(np.where(faulty[start:end], 1, -RELIEF))
            counts = walk - np.minimum.accumulate(np.minimum(walk, 0))
            result[start:end] = np.logical_or.accumulate(counts > self._delay) | (
                before > self._delay
            )
            self._count = self._delay + 1 if result[end - 1] else int(counts[-1])
        if not window[-1]:
            self._count = 0
        return result


class _SwitchOn(Model):
    def __init__(self, context: Context, lasting: float, inrush: float) -> None:
        super().__init__(context)
        self._lasting, self._inrush = lasting, inrush
        self._poles = {pole: _Pole(context) for pole in "pn"}
        self._importing, self._was_open = Latch(), Delay(1)
        self._yields = DropOffTimer(context.registers["stagger"])

    def step(self, signals: Signals) -> Signals:
        result: dict[str, NDArray[Any]] = {}
        watching = np.zeros_like(signals["live_p"])
        for (pole, each), other in zip(self._poles.items(), "np", strict=True):
            live, flowing, opened = (signals[f"{x}_{pole}"] for x in ("live", "flowing", "open"))
            window, current = each.window(live, flowing, opened), inward(signals, "i", pole)
            faulty = current > self._lasting
            if self.context.registers["unearthed"]:
                faulty |= ~live & signals[f"live_{other}"]
            operates = each.lasts(window, faulty) | (window & (current > self._inrush))
            # It drops out once the breaker has cleared, so that a further attempt can follow.
            result[f"switch_on_{pole}"] = operates & ~opened
            watching |= window
        return result | {
            "switch_on_watching": watching,
            "switch_on_yields": self._yield(signals, watching),
        }

    def _yield(self, signals: Signals, watching: Flags) -> Flags:
        """Once is enough: after a failed attempt the ends are out of step already."""
        steady = ~(signals["selector_window"] | signals["selector_locked"] | watching)
        importing = self._importing.step(steady & (signals["i1"] < 0), steady | watching)
        opened = np.stack((signals["open_p"], signals["open_n"]))
        opens = (opened & ~self._was_open.step(opened)).any(axis=0)
        return self._yields.step(opens & importing & (self.context.registers["stagger"] > 0))


class Ideal(_SwitchOn):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.value("lasting_ka"), context.value("inrush_ka"))


class Golden(_SwitchOn):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.registers["lasting"], context.registers["inrush"])


BLOCK = Block(
    name="switch_on",
    doc="Energising or reclosing onto a fault",
    reads=(
        *(f"{name}_{pole}" for name in ("i", "live", "flowing", "open") for pole in "pn"),
        *("i1", "selector_window", "selector_locked"),
    ),
    taps=(
        Tap("switch_on_watching", "This end has just energised a dead pole"),
        Tap("switch_on_yields", "The dead time stands still, so that the far end recloses first"),
        *operate_taps("switch_on"),
    ),
    settings=(
        level(
            "lasting_ka",
            "lasting",
            0.0,
            "Current into the line above this must not last",
            point="current",
            scale="kA",
        ),
        level(
            "inrush_ka",
            "inrush",
            0.0,
            "Current into the line above this operates at once",
            point="current",
            scale="kA",
        ),
        duration(
            "delay_ms",
            "delay",
            5.0,
            "How long a healthy line can take lasting_ka",
            longest=LONGEST_WINDOW_MS,
        ),
        duration(
            "window_ms",
            "window",
            20.0,
            "How long it watches; the far end must stay open for this long",
            longest=LONGEST_WINDOW_MS,
        ),
        flag("unearthed", False, "A pole that stays dead beside a live one is faulted too"),
        duration(
            "stagger_ms",
            "stagger",
            0.0,
            "The end that was importing recloses this much later",
            longest=2 * LONGEST_WINDOW_MS,
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
