"""Latched trips, and the elements that called for them."""

import numpy as np

from .block import Block, Context, Model, Signals, Tap
from .scheme import MASK
from .timers import Latch

__all__ = ["BLOCK"]


class Tripping(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._trips = {pole: Latch() for pole in "pn"}
        self._targets = 0

    def step(self, signals: Signals) -> Signals:
        reset = signals["reset"]
        result = {
            f"trip_{pole}": latch.step(signals[f"demand_{pole}"], reset)
            for pole, latch in self._trips.items()
        }
        targets = signals["operate_p"] | signals["operate_n"]
        if not reset[0]:
            targets[0] |= self._targets
        for stretch in np.split(targets, np.flatnonzero(reset)):
            np.bitwise_or.accumulate(stretch, out=stretch)
        self._targets = int(targets[-1])
        return result | {"targets": targets}


BLOCK = Block(
    name="tripping",
    doc="Latched trips",
    reads=("demand_p", "demand_n", "operate_p", "operate_n"),
    external=(Tap("reset", "Clear the trips and the targets"),),
    taps=(
        Tap("trip_p", "The positive pole is tripped"),
        Tap("trip_n", "The negative pole is tripped"),
        Tap("targets", "Elements that operated since the last reset", word=MASK, readable=True),
    ),
    ideal=Tripping,
    golden=Tripping,
    restarts=False,
)
