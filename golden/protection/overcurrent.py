"""Backup: fault current into the line that does not stop.

When the next line is switched out, this one may carry its load too, at full voltage.
"""

from ..dsp.timers import PickUpTimer
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import duration, level, optional
from ..frontend.levels import inward
from .elements import operate_taps


class Overcurrent(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.overload = context.registers["overload"]
        self._timers = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}

    def step(self, signals: Signals) -> Signals:
        # In a symmetric monopole either pole may stand at earth, with the voltage on the other.
        result, live = {}, signals["live_p"] | signals["live_n"]
        for pole, timer in self._timers.items():
            overloaded = live & (inward(signals, "i", pole) < self.overload)
            result[f"overcurrent_{pole}"] = timer.step(signals[f"heavy_{pole}"] & ~overloaded)
        return result


class Ideal(Overcurrent):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.overload = context.value("overload_ka")


BLOCK = Block(
    name="overcurrent",
    doc="Delayed directional overcurrent backup",
    reads=("heavy_p", "heavy_n", "live_p", "live_n", "i_p", "i_n"),
    taps=operate_taps("overcurrent"),
    settings=(
        duration(
            "delay_ms", "delay", 120.0, "How long a pole may carry levels.heavy_ka", longest=500
        ),
        optional(
            level(
                "overload_ka",
                "overload",
                0.0,
                "While either pole is live, current below this is only an overload",
                point="current",
                scale="kA",
            )
        ),
    ),
    ideal=Ideal,
    golden=Overcurrent,
)
