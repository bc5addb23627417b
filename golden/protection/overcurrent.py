"""Backup: fault current into the line that does not stop. It is all logic."""

from ..dsp.timers import PickUpTimer
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import duration
from .elements import operate_taps


class Overcurrent(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._timers = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}

    def step(self, signals: Signals) -> Signals:
        return {
            f"overcurrent_{pole}": timer.step(signals[f"heavy_{pole}"])
            for pole, timer in self._timers.items()
        }


BLOCK = Block(
    name="overcurrent",
    doc="Delayed directional overcurrent backup",
    reads=("heavy_p", "heavy_n"),
    taps=operate_taps("overcurrent"),
    settings=(
        duration(
            "delay_ms", "delay", 120.0, "How long a pole may carry levels.heavy_ka", longest=500
        ),
    ),
    ideal=Overcurrent,
    golden=Overcurrent,
)
