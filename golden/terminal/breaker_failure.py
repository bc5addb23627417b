"""Breaker failure: a tripped pole that still carries current. It is all logic."""

from ..dsp.timers import Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import duration

STEADY_S = 0.2e-3
"""The current must flow for this long, so that noise alone never clears a bus."""


class BreakerFailure(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        steady = context.config.samples(STEADY_S)
        self._overdue = {pole: PickUpTimer(context.registers["delay"]) for pole in "pn"}
        self._steady = {pole: PickUpTimer(steady) for pole in "pn"}
        self._failed = {pole: Latch() for pole in "pn"}

    def step(self, signals: Signals) -> Signals:
        result = {}
        for pole in "pn":
            trip = signals[f"trip_{pole}"]
            flowing = signals[f"flowing_{pole}"] & ~signals["supervision_current_lost"]
            overdue = self._overdue[pole].step(trip) & flowing
            result[f"bus_trip_{pole}"] = self._failed[pole].step(
                self._steady[pole].step(overdue), ~trip
            )
        return result


BLOCK = Block(
    name="breaker_failure",
    doc="Breaker failure",
    reads=("trip_p", "trip_n", "flowing_p", "flowing_n", "supervision_current_lost"),
    taps=(
        Tap("bus_trip_p", "Pole P's breaker failed: trip the others on the bus"),
        Tap("bus_trip_n", "Pole N's breaker failed: trip the others on the bus"),
    ),
    settings=(
        duration(
            "delay_ms", "delay", 20.0, "Time that the breaker has to end the current", longest=60
        ),
    ),
    ideal=BreakerFailure,
    golden=BreakerFailure,
)
