"""Early warning for a hybrid breaker, which can begin to commutate and go back. It is all logic."""

import numpy as np

from ..dsp.timers import Flags, Latch, PickUpTimer
from ..framework.block import Context, Signals

SOURCES = ("off", "steepness", "rocov")

UNNAMED_S = 30e-6
"""If the 0-mode has named no pole by then, both prepare; the healthy one drops when it does."""

READS = (
    *("selector_window", "selector_first", "selector_named_p", "selector_named_n"),
    *("steepness_steep", "steepness_waiting", "rocov_rule_p", "rocov_rule_n"),
    *("supervision_voltage_lost", "supervision_current_lost", "wires_suspect"),
)


class Prepare:
    """From an element's pick-up until the relay has finished with that wave."""

    def __init__(self, context: Context) -> None:
        self._picked_up, self._aged = Latch(), PickUpTimer(context.config.samples(UNNAMED_S))

    def step(self, signals: Signals, source: str, trips: tuple[Flags, Flags]) -> Signals:
        """A pole that trips stays prepared."""
        window = signals["selector_window"]
        picks_up = {
            "steepness": signals["steepness_steep"],
            "rocov": signals["selector_first"]
            & (signals["rocov_rule_p"] | signals["rocov_rule_n"]),
        }.get(source, np.zeros_like(window))
        picked_up = self._picked_up.step(picks_up, ~(window | signals["steepness_waiting"]))
        lost = signals["supervision_voltage_lost"] | signals["supervision_current_lost"]
        wanted = picked_up & signals["ready"] & ~lost & ~signals["wires_suspect"]
        named = signals["selector_named_p"], signals["selector_named_n"]
        both = self._aged.step(window) & ~(named[0] | named[1])
        return {
            f"prepare_{pole}": (wanted & (own | both) | trip) & (source != "off")
            for pole, own, trip in zip("pn", named, trips, strict=True)
        }
