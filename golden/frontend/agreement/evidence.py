"""What one step's voltages and currents say, as comparisons that both models share.

Arrays have a row for each pole, with the negative pole mirrored, and a column for each step.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import Flags

Values = NDArray[Any]

TAIL_SHIFT = 3
"""A jump's last eighth may come after the filters have settled, so growth must be more."""

COMMON_SHIFT = 2
"""A current within a quarter of changing in the voltage's proportion may share its error."""

DEEP_EIGHTHS = 5
"""A fall of this many eighths of the pole voltage rings, and stray capacitance adds jumps."""

HASTE_SHIFT = 1
"""A change within half the floor may be the instruments' own noise, whatever the voltage does."""

RAIL_SHIFT = 3
"""A reading within an eighth of full scale may be clipped, given its gain and offset."""


def either(poles: Flags) -> Flags:
    """For each step, whether it holds for some pole."""
    return poles[0] | poles[1]


class Limits(NamedTuple):
    """The settings in a model's own numbers. Inductances and `proof` count time in steps."""

    rated: float
    onset_u: float
    still: float
    back: float
    onset_i: float
    floor: float
    jump: float
    proof: float
    inductance: float
    surge: float
    least_inductance: float
    rail_u: float
    rail_i: float
    largest_area: float


class Reading(NamedTuple):
    """Means of the voltage and the current."""

    u: Values
    i: Values

    def at(self, steps: slice | NDArray[np.intp]) -> "Reading":
        return Reading(self.u[:, steps], self.i[:, steps])


class Departure:
    """How far `now` is from the baseline `before`. `opened` is each breaker's status."""

    def __init__(self, now: Reading, before: Reading, opened: Flags, limits: Limits) -> None:
        self._now, self._before, self._opened, self._limits = now, before, opened, limits
        self.fall, self._rise = before.u - now.u, now.i - before.i
        # Nothing drives the current of a pole that is open or dead, whatever its voltage does.
        self.in_service = (2 * before.u > limits.rated) & ~opened
        self.voltage_moved = (np.abs(self.fall) > limits.onset_u) & self.in_service
        self._current_moved = np.abs(self._rise) > limits.onset_i

    @property
    def onset(self) -> Flags:
        """Something has moved."""
        return either(self.voltage_moved | self._current_moved)

    @property
    def current_far(self) -> Flags:
        """A current has moved so far that, were it real, the voltage would have shown it."""
        return either(np.abs(self._rise) > 2 * self._limits.onset_i)

    @property
    def deep(self) -> Flags:
        """A voltage has fallen as far as only a solid fault or a dead channel takes it."""
        return either(8 * self.fall > DEEP_EIGHTHS * self._limits.rated)

    @property
    def lopsided(self) -> Flags:
        """The voltages have not merely shifted together, as a monopole's do with no current."""
        return np.abs((self.fall * self.in_service).sum(axis=0)) > self._limits.onset_u

    def hasty(self, change: Values) -> Flags:
        """In one step a current has moved further than its voltage can drive it.

        Interference does that all the time. So may a wave from behind, which the bus drives.
        """
        limits = self._limits
        beyond_noise = change * 2**HASTE_SHIFT > limits.floor
        undriven = limits.least_inductance * change > np.abs(self.fall)
        return either(beyond_noise & undriven & ~(self._outgoing & self._surge))

    @property
    def _outgoing(self) -> Flags:
        return (self._rise < 0) != (self.fall < 0)

    @property
    def _surge(self) -> Flags:
        return self._limits.surge * np.abs(self._rise) > np.abs(self.fall)

    def agrees(
        self, anchor: Values, area: Values, due: Flags, overdue: Flags, rough: Flags, exact: bool
    ) -> Flags:
        """The current of some pole bears its voltage out.

        `anchor` is the current once any jump had settled, and `area` the fall's sum since then.
        The trial is `rough` once a current has jumped.
        """
        limits, now, before = self._limits, self._now, self._before
        fall, rise, growth = self.fall, self._rise, now.i - anchor
        size = np.abs(rise)

        def part(shift: int) -> Values:
            return size >> shift if exact else size / 2**shift

        grown = np.abs(growth) > np.maximum(limits.floor, part(TAIL_SHIFT))
        asked = np.minimum(np.abs(area), np.abs(area.sum(axis=0)))  # a 0-mode may draw no current
        grown &= limits.inductance * np.abs(growth) >= asked
        # A failing reference scales both: rise / before.i = -fall / before.u.
        unshared = np.abs(rise * before.u + fall * before.i)
        own = unshared > (part(COMMON_SHIFT) + limits.floor) * before.u
        surge, outgoing = self._surge, self._outgoing

        from_ahead = ((growth < 0) == (area < 0)) & own
        from_behind = ((growth < 0) == (rise < 0)) & outgoing & surge
        from_behind &= due | ~rough  # interference soon looks like that by chance
        # With no reactor any wave moves the current at once. With one, only a breaker does.
        at_once = surge & (size > limits.floor) & (own | ~self.in_service)
        in_range = np.abs(now.u) <= limits.rail_u
        at_once &= (outgoing & due & (np.abs(now.i) <= limits.onset_i)) if limits.jump else in_range
        answered = (grown & (from_ahead | from_behind)) | at_once
        clipped = (np.abs(now.i) > limits.rail_i) & in_range & (due | ~outgoing)
        real = (answered & (np.abs(fall) > limits.still)) | (clipped & self.voltage_moved)
        # After some milliseconds, any large movement of both is more than a failure explains.
        real |= overdue & self.voltage_moved & (np.abs(growth) > limits.onset_i) & own
        return (real | (grown & ~self.in_service)).any(axis=0)

    @property
    def voltages_back(self) -> Flags:
        """Each is near what it was, or near its rating."""
        limits = self._limits
        off = np.minimum(np.abs(self.fall), np.abs(self._now.u - limits.rated))
        return ~either((off > limits.back) & self.in_service)

    def currents_back(self, anchor: Values) -> Flags:
        """Each is near what it was or, since the load may change, they move again and alike."""
        limit = self._limits.onset_i
        as_before = (~self._current_moved | self._opened).all(axis=0)
        alike = (np.abs(self._rise[0] - self._rise[1]) <= limit) | ~self.in_service.all(axis=0)
        return as_before | (alike & (np.abs(self._now.i - anchor) > limit).any(axis=0))
