"""What can happen on the ring. Each event knows which poles must trip and when it arrives.

The protected line runs from station A to B, and the ring goes on through C and D back to A.
`km` counts from A on "line" and "behind-a", from B on "behind-b" and from C on "opposite".
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.tables import check_keys
from .line import Line
from .quantities import Checked, check_range, quantity

__all__ = [
    "BUSES",
    "FAULT_KINDS",
    "LINES",
    "BreakerOpening",
    "Event",
    "Fault",
    "Lightning",
    "PowerRamp",
    "Ripple",
]

# The stations at each line's near and far end, and each bus's station.
LINES = {"line": (0, 1), "behind-a": (0, 3), "behind-b": (1, 2), "opposite": (2, 3)}
BUSES = {"bus-a": 0, "bus-b": 1, "bus-c": 2, "bus-d": 3}
FAULT_KINDS = ("P", "N", "PN", "PNG")

_POLES = ("P", "N", "PN")
_LATEST_S = 1e4
# The foot of a front is made of higher frequencies than its body, and travels faster.
_FOOT_HZ = 100e3


def _arrivals_s(line: Line, place: str, km: float, time_s: float) -> tuple[float, float]:
    """When a 1-mode wave from `km` along `place` first reaches A and B."""
    if line.kind == "lumped":
        return time_s, time_s
    near, far = LINES[place] if place in LINES else (BUSES[place], BUSES[place])
    from_near_km = km if place in LINES else 0.0
    speed_km_per_s = line.wave(1, _FOOT_HZ)[1] * 1e3

    def arrival_s(station: int) -> float:
        def via(end: int, end_km: float) -> float:
            return end_km + line.length_km * min((end - station) % 4, (station - end) % 4)

        shortest_km = min(via(near, from_near_km), via(far, line.length_km - from_near_km))
        return time_s + shortest_km / speed_km_per_s

    return arrival_s(0), arrival_s(1)


@dataclass(frozen=True)
class Fault(Checked):
    """A short circuit through `ohm`: between the poles for PN, else from each pole to earth.

    It is permanent unless it goes out by itself after `duration_s`, or once the breakers at both
    ends of its line have kept its poles dead for `deionisation_s`.
    """

    place: str = "line"
    km: float = quantity(0, 5000, default=0.0)
    kind: str = "P"
    ohm: float = quantity(0, 1e9, default=0.01)
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    duration_s: float | None = quantity(1e-6, _LATEST_S, default=None)
    deionisation_s: float | None = quantity(0, _LATEST_S, default=None)

    def __post_init__(self) -> None:
        if self.place in BUSES:
            object.__setattr__(self, "km", 0.0)
        super().__post_init__()
        check_keys([self.place], [*LINES, *BUSES], "fault", "place")
        check_keys([self.kind], FAULT_KINDS, "fault", "kind")

    @property
    def poles(self) -> str:
        """The poles that the fault touches."""
        return self.kind.removesuffix("G")

    @property
    def trip(self) -> str:
        """The right answer of the protected line's relays: P, N, PN or none."""
        return self.poles if self.place == "line" else "none"

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _arrivals_s(line, self.place, self.km, self.time_s)


@dataclass(frozen=True)
class Lightning(Checked):
    """A current impulse into an overhead line. Add a `Fault` at the same place for a flashover.

    `front_us` and `tail_us` name the shape as IEC 60060 does for currents: 1.2/50, 2.6/50, 8/20.
    With `pole` PN each pole takes `peak_ka`, as when a nearby stroke induces a surge.
    """

    place: str = "line"
    km: float = quantity(0, 5000, default=0.0)
    pole: str = "P"
    peak_ka: float = quantity(-500, 500, default=-3.0)
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    front_us: float = quantity(0.1, 1e3, default=1.2)
    tail_us: float = quantity(0.2, 1e4, default=50.0)
    trip = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_keys([self.place], LINES, "lightning", "place")
        check_keys([self.pole], _POLES, "lightning", "pole")
        if self.tail_us < 1.5 * self.front_us:
            raise InputError("lightning: tail_us must be at least 1.5 times front_us")

    def charge_c(self, time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The charge delivered so far, by a raised-cosine front and an exponential tail."""
        # The front time is 1.25 times the rise from 10 % to 90 %, and the time to half value
        # counts from where the straight line through those two points meets zero.
        tenth = 2 / math.pi * math.asin(math.sqrt(0.1))
        rise_us = self.front_us / (1.25 * (1 - 2 * tenth))
        origin_us = tenth * rise_us - 0.1 * self.front_us
        decay_us = (origin_us + self.tail_us - rise_us) / math.log(2)

        since_us = (time_s - self.time_s) * 1e6
        rising_us = np.clip(since_us, 0, rise_us)
        front = rising_us / 2 - rise_us / (2 * math.pi) * np.sin(math.pi * rising_us / rise_us)
        tail = -decay_us * np.expm1(-np.maximum(since_us - rise_us, 0) / decay_us)
        return self.peak_ka * 1e-3 * (front + tail)

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _arrivals_s(line, self.place, self.km, self.time_s)


@dataclass(frozen=True)
class PowerRamp(Checked):
    """The converters move the load smoothly to `to_ka`. The opposite sign is a power reversal."""

    to_ka: float = quantity(-100, 100)
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    duration_s: float = quantity(1e-3, _LATEST_S, default=0.1)
    trip = "none"

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """Both ends act at once."""
        return self.time_s, self.time_s


@dataclass(frozen=True)
class Ripple(Checked):
    """A sine in one converter's voltage, in percent (peak) of the pole voltage.

    Mode 1 puts it between the poles, mode 0 on both against earth. It fades in over two cycles.
    """

    place: str = "bus-a"
    percent: float = quantity(0, 100, default=2.0)
    frequency_hz: float = quantity(1, 1e5, default=300.0)
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    mode: int = quantity(0, 1, default=1, whole=True)
    trip = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_keys([self.place], BUSES, "ripple", "place")

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _arrivals_s(line, self.place, 0.0, self.time_s)


@dataclass(frozen=True)
class BreakerOpening(Checked):
    """A line's breaker starts to interrupt at `time_s`, at km 0 or with `far_end` at the other."""

    place: str = "behind-a"
    poles: str = "PN"
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    far_end: bool = False
    trip = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_keys([self.place], LINES, "breaker opening", "place")
        check_keys([self.poles], _POLES, "breaker opening", "poles")

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _arrivals_s(line, self.place, line.length_km * self.far_end, self.time_s)


Event = Fault | Lightning | PowerRamp | Ripple | BreakerOpening


def check_event(event: Event, line: Line) -> None:
    """Refuse an event that cannot happen on this line."""
    if isinstance(event, Fault | Lightning):
        check_range("km", event.km, 0, line.length_km)
    if isinstance(event, Lightning) and line.kind != "overhead":
        raise InputError(f"lightning needs an overhead line, and this line is {line.kind}")
