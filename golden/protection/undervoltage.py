"""Backup: a pole that fed a fault and has not had its voltage since. It is all logic."""

from ..dsp.timers import Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import duration
from .elements import operate_taps


class Undervoltage(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._fed = {pole: Latch() for pole in "pn"}
        self._timers = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}

    def step(self, signals: Signals) -> Signals:
        result = {}
        for pole in "pn":
            # Without the fault current, a line that is merely switched off would trip.
            live, heavy = signals[f"live_{pole}"], signals[f"heavy_{pole}"]
            cleared = live | signals[f"open_{pole}"]
            fed = self._fed[pole].step(heavy & ~cleared, cleared)
            result[f"undervoltage_{pole}"] = self._timers[pole].step(fed)
        return result


BLOCK = Block(
    name="undervoltage",
    doc="Delayed undervoltage backup",
    reads=("live_p", "live_n", "heavy_p", "heavy_n", "open_p", "open_n"),
    taps=operate_taps("undervoltage"),
    settings=(
        duration(
            "delay_ms",
            "delay",
            120.0,
            "How long a pole may stay below levels.live_kv after carrying levels.heavy_ka",
            longest=500,
        ),
    ),
    ideal=Undervoltage,
    golden=Undervoltage,
)
