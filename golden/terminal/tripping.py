"""Latched trips, the elements that called for them, and auto-reclose. It is all logic."""

from enum import Enum

import numpy as np

from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import choice, count, duration, flag, optional
from . import prepare
from .scheme import MASK


class State(Enum):
    """Where the reclosing sequence stands."""

    CLOSED = 0
    DEAD = 1  # tripped, while the arc's path de-ionises
    CLOSING = 2  # the close command is out, and fault current trips at once
    RECLAIM = 3  # closed again, with the attempts still counted
    LOCKED_OUT = 4


_TIMED = {State.DEAD: "dead", State.CLOSING: "closing", State.RECLAIM: "reclaim"}


def _poles(signals: Signals, name: str) -> np.ndarray:
    """Both poles' flags as a number: 1 for P, 2 for N."""
    return signals[f"{name}_p"].view(np.uint8) | signals[f"{name}_n"].view(np.uint8) << 1


class Tripping(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._recloses = "reclose" in context.config.extras
        self._targets, self._prepare = 0, prepare.Prepare(context)
        self._clear()

    def _clear(self) -> None:
        self._state = State.CLOSED
        self._tripped = self._closing = self._attempts = self._timer = 0

    def step(self, signals: Signals) -> Signals:
        demand, heavy, opened = (_poles(signals, name) for name in ("demand", "heavy", "open"))
        heavy[signals["block"] | (not self.context.registers["heavy_trips"])] = 0
        yields = signals["switch_on_yields"]
        may_close = signals["ready"]
        if self.context.registers["overhead_only"]:
            may_close = may_close & signals["location_overhead"]
        length, index = len(demand), 0
        tripped, closing, locked = (np.zeros(length, np.uint8) for _ in range(3))
        while index < length:
            if signals["reset"][index]:
                self._clear()
            fault = int(demand[index] | (heavy[index] & self._closing))
            self._advance(fault, int(opened[index]), bool(may_close[index]), yields[index])

            # Nothing but the timer changes until the next fault, reset or time-out.
            rest = slice(index + 1, length)
            faults = (demand[rest] | (heavy[rest] & self._closing)) & (3 - self._tripped)
            events = np.append((faults != 0) | signals["reset"][rest], True)
            paused = self._state is State.DEAD and yields[index]
            if self._state is State.DEAD:
                events[:-1] |= yields[rest] != paused
            idle = int(events.argmax())
            if self._state in _TIMED and not paused:
                idle = min(idle, max(0, self.context.registers[_TIMED[self._state]] - self._timer))
                self._timer += idle
            span = slice(index, index + 1 + idle)
            tripped[span], closing[span] = self._tripped, self._closing
            locked[span] = self._recloses and self._state is State.LOCKED_OUT
            index = span.stop
        trips = tripped & 1 != 0, tripped & 2 != 0
        return self._prepare.step(signals, self.context.value("prepare"), trips) | {
            "trip_p": trips[0],
            "trip_n": trips[1],
            "close_p": closing & 1 != 0,
            "close_n": closing & 2 != 0,
            "lockout": locked != 0,
            "targets": self._latch_targets(signals),
        }

    def _advance(self, fault: int, opened: int, may_close: bool, yields: bool) -> None:
        limits = self.context.registers
        may_try = self._recloses and self._attempts < limits["attempts"]
        if fault & ~self._tripped:
            again = may_try and self._state is not State.LOCKED_OUT
            self._state = State.DEAD if again else State.LOCKED_OUT
            self._tripped, self._closing, self._timer = self._tripped | fault, 0, 0
        elif self._state is State.DEAD and yields:
            pass
        elif self._state in _TIMED and self._timer < limits[_TIMED[self._state]]:
            self._timer += 1
        elif self._state is State.DEAD:
            if may_try and may_close and not fault and not self._tripped & ~opened:
                self._state, self._closing, self._tripped = State.CLOSING, self._tripped, 0
                self._attempts, self._timer = self._attempts + 1, 0
            else:
                self._state = State.LOCKED_OUT
        elif self._state is State.CLOSING:
            self._state, self._closing, self._timer = State.RECLAIM, 0, 0
        elif self._state is State.RECLAIM:
            self._clear()

    def _latch_targets(self, signals: Signals) -> np.ndarray:
        targets, reset = signals["operate_p"] | signals["operate_n"], signals["reset"]
        if not reset[0]:
            targets[0] |= self._targets
        for stretch in np.split(targets, np.flatnonzero(reset)):
            np.bitwise_or.accumulate(stretch, out=stretch)
        self._targets = int(targets[-1])
        return targets


BLOCK = Block(
    name="tripping",
    doc="Latched trips and auto-reclose",
    reads=(
        *(f"{name}_{pole}" for name in ("demand", "operate", "heavy", "open") for pole in "pn"),
        "ready",
        "block",
        "location_overhead",
        "switch_on_yields",
        *prepare.READS,
    ),
    external=(Tap("reset", "Clear the trips, the targets and a lock-out"),),
    taps=(
        Tap("trip_p", "The positive pole is tripped"),
        Tap("trip_n", "The negative pole is tripped"),
        Tap("close_p", "Close the positive pole's breaker"),
        Tap("close_n", "Close the negative pole's breaker"),
        Tap("lockout", "Tripped, and no reclosing will follow"),
        Tap("targets", "Elements that operated since the last reset", word=MASK, readable=True),
        Tap("prepare_p", "The positive pole may be about to trip: begin to commutate"),
        Tap("prepare_n", "The negative pole may be about to trip: begin to commutate"),
    ),
    settings=(
        count("attempts", 0, "Reclosing attempts before lock-out; 0 never recloses", largest=3),
        duration("dead_ms", "dead", 200.0, "From a trip to reclosing", longest=1000),
        duration(
            "closing_ms",
            "closing",
            50.0,
            "Length of the close command, during which levels.heavy_ka trips at once",
            longest=250,
        ),
        duration(
            "reclaim_ms", "reclaim", 1000.0, "Service needed to forget the attempts", longest=4000
        ),
        flag("overhead_only", False, "Reclose only a fault that location puts clear of any cable"),
        optional(flag("heavy_trips", True, "False if a healthy line's inrush passes heavy_ka")),
        optional(
            choice("prepare", prepare.SOURCES, "off", "Whose pick-up raises the prepare outputs")
        ),
    ),
    ideal=Tripping,
    golden=Tripping,
    restarts=False,
)
