"""Backup: a pole that fed a fault and has not had its voltage since.

In a symmetric monopole a fault to earth anywhere moves both poles, and they stay there once it is
cleared. So the time does not run while the other pole is far above its own voltage.
"""

from ..dsp.timers import Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import duration, level, optional
from ..frontend.levels import inward
from .elements import operate_taps


class Undervoltage(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.shifted = context.registers["shifted"]
        self._fed = {pole: Latch() for pole in "pn"}
        self._timers = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}

    def step(self, signals: Signals) -> Signals:
        result = {}
        for pole, other in ("pn", "np"):
            # Without the fault current, a line that is merely switched off would trip.
            live, heavy = signals[f"live_{pole}"], signals[f"heavy_{pole}"]
            cleared = live | signals[f"open_{pole}"]
            fed = self._fed[pole].step(heavy & ~cleared, cleared)
            shifted = (inward(signals, "u", other) > self.shifted) & (self.shifted > 0)
            result[f"undervoltage_{pole}"] = self._timers[pole].step(fed & ~shifted)
        return result


class Ideal(Undervoltage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.shifted = context.value("shifted_kv")


BLOCK = Block(
    name="undervoltage",
    doc="Delayed undervoltage backup",
    reads=("live_p", "live_n", "heavy_p", "heavy_n", "open_p", "open_n", "u_p", "u_n"),
    taps=operate_taps("undervoltage"),
    settings=(
        duration(
            "delay_ms",
            "delay",
            120.0,
            "How long a pole may stay below levels.live_kv after carrying levels.heavy_ka",
            longest=500,
        ),
        optional(
            level(
                "shifted_kv",
                "shifted",
                0.0,
                "The other pole above this restarts the delay; 0 never does",
                point="voltage",
                scale="kV",
            )
        ),
    ),
    ideal=Ideal,
    golden=Undervoltage,
)
