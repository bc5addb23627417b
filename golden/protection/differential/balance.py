"""The two ends' shares, message by message, to differential currents and their threshold."""

from collections.abc import Callable
from typing import Any, NamedTuple

ERROR_SHIFT = 5
"""Gain and offset errors leave up to 1/32 of the load as a standing differential current."""
THROUGH_SHIFT = 5
"""1/16 of a change in the through current restrains. `through` holds twice that current."""
SKEW_SHIFT = 1
"""So does all of its change since the last message, which covers shares up to 300 us apart."""
OWN_SHIFT = 3
"""So does 1/8 of the differential current itself, which cuts a stroke's tail short."""
DECAY_SHIFT = 3
"""The restraint loses 1/8 with each message, a time constant of about 2 ms."""
CREEP_BITS = 3
"""The standing error follows by 1/8 of a code a message, so that no fault drags it far."""
LOAD_CREEP = 2 << ERROR_SHIFT - CREEP_BITS
"""The learnt load follows at the pace at which its error can be learnt."""


class Arithmetic(NamedTuple):
    """`part(x, n)` is x / 2**n. `code` is one code of a share, in the unit of the currents."""

    part: Callable[[Any, int], Any]
    code: Any


class Balance:
    """Learns the standing error and the load, and restrains on what has changed since."""

    def __init__(self, arithmetic: Arithmetic, pickup: Any, load: Any) -> None:
        self._part, self._code = arithmetic
        self._pickup = pickup
        self._most_through = 2 * load
        self._most_error = self._part(load, ERROR_SHIFT) * 2**CREEP_BITS
        self._learnt, self._settled = [False, False], [False, False]
        self._error, self._load, self._through = [0, 0], [0, 0], [0, 0]
        self._restraint = [0, 0]

    def step(
        self, near: list, far: list, charging: Any, trusted: list[bool], stirred: bool = False
    ) -> tuple[Any, ...]:
        """The differential currents of P and N, and then their restraints.

        `near` and `far` hold each pole's share, and `charging` both ends' own restraint. That
        serves both poles, since an error in either mode's data shows on both.

        A relay that starts while an end is `stirred` cannot tell its standing error from the
        disturbance. Until both are still it takes none, and restrains by the most that it can be.
        """
        part, currents = self._part, []
        for pole in (0, 1):
            total, through = near[pole] + far[pole], near[pole] - far[pole]
            unsure = stirred and not self._settled[pole]
            if not self._settled[pole]:
                self._error[pole] = (
                    0 if unsure else _within(total * 2**CREEP_BITS, self._most_error)
                )
                self._settled[pole] = trusted[pole] and not unsure
            if not self._learnt[pole]:
                self._load[pole] = _within(through, self._most_through)
                self._through[pole], self._learnt[pole] = through, trusted[pole]
            current = total - part(self._error[pole], CREEP_BITS)
            change = through - self._load[pole]
            restraint = (
                charging
                + part(abs(change), THROUGH_SHIFT)
                + part(abs(through - self._through[pole]), SKEW_SHIFT)
                + part(abs(current), OWN_SHIFT)
                + part(self._most_error, CREEP_BITS) * unsure
            )
            # Rounding the loss up lets the restraint reach zero.
            decayed = self._restraint[pole] + part(-self._restraint[pole], DECAY_SHIFT)
            self._restraint[pole] = max(restraint, decayed)
            currents.append(current)
            self._through[pole] = through
            if trusted[pole] and abs(current) <= self._pickup:
                error = self._error[pole] + (self._code if current > 0 else -self._code)
                load = self._load[pole] + LOAD_CREEP * (self._code if change > 0 else -self._code)
                self._error[pole] = _within(error, self._most_error)
                self._load[pole] = _within(load, self._most_through)
        return (*currents, *self._restraint)


def _within(value: Any, most: Any) -> Any:
    return min(max(value, -most), most)
