"""What can happen on the grid. Each event knows which poles must trip and when it arrives.

The protected line runs from station A to B, and the ring goes on through C and D back to A.
`km` counts from a line's start: A on "line" and "behind-a", B on "behind-b" and C on "opposite".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.tables import check_keys
from ..records.failures import InstrumentFailure
from .arrivals import arrivals_s
from .line import Line
from .quantities import Checked, check_range, quantity
from .surroundings import LINE_NAME, STATION_NAME

__all__ = [
    "BUSES",
    "FAULT_KINDS",
    "LINES",
    "RETURN_FAULT_KINDS",
    "BreakerClosing",
    "BreakerOpening",
    "ConverterBlocking",
    "Energising",
    "Event",
    "Fault",
    "InstrumentFailure",
    "Lightning",
    "PowerRamp",
    "Ripple",
    "clearing",
    "must_trip",
]

# In the ring: the stations at each line's near and far end, and each bus's station.
LINES = {"line": (0, 1), "behind-a": (0, 3), "behind-b": (1, 2), "opposite": (2, 3)}
BUSES = {"bus-a": 0, "bus-b": 1, "bus-c": 2, "bus-d": 3}
FAULT_KINDS = ("P", "N", "PN", "PNG")
RETURN_FAULT_KINDS = ("PM", "NM")

_POLES = ("P", "N", "PN")
_LATEST_S = 1e4


def _check_place(place: str, where: str, *, lines: bool = True, buses: bool = True) -> None:
    """Refuse a name that no grid can have. Whether this grid has it is for `check_event`."""
    is_line = place == "line" or LINE_NAME.fullmatch(place)
    is_bus = place.startswith("bus-") and STATION_NAME.fullmatch(place.removeprefix("bus-"))
    if not ((lines and is_line) or (buses and is_bus)):
        check_keys([place], [*(LINES if lines else ()), *(BUSES if buses else ())], where, "place")


def _arrivals_s(line: Line, place: str, km: float, time_s: float) -> tuple[float, float]:
    _check_in_grid(place, line)
    return arrivals_s(line, place, km, time_s)


def _end_arrivals_s(line: Line, place: str, far_end: bool, time_s: float) -> tuple[float, float]:
    _check_in_grid(place, line)
    return arrivals_s(line, place, line.routes[place].line.length_km * far_end, time_s)


def _check_in_grid(place: str, line: Line) -> None:
    places = [*line.routes, *(f"bus-{name}" for name in line.stations)]
    if place not in places:
        raise InputError(f"this grid has no {place}; it has {', '.join(places)}")


@dataclass(frozen=True)
class Fault(Checked):
    """A short circuit through `ohm`: between the poles for PN, from a pole to the return for PM and
    NM, else from each pole to earth. Its voltage collapses with the time constant `rise_s`.

    It is permanent unless the breakers at both ends of its line keep its poles dead for
    `deionisation_s`, or it goes out by itself after `duration_s`. Its arc's voltage then grows over
    `quench_s` until the current stops; with 0, the current is chopped.
    """

    place: str = "line"
    km: float = quantity(0, 5000, default=0.0)
    kind: str = "P"
    ohm: float = quantity(0, 1e9, default=0.01)
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    duration_s: float | None = quantity(1e-6, _LATEST_S, default=None)
    deionisation_s: float | None = quantity(0, _LATEST_S, default=None)
    rise_s: float = quantity(0, 1, default=0.0)
    quench_s: float = quantity(0, 1, default=1e-3)

    def __post_init__(self) -> None:
        if self.place.startswith("bus-"):
            object.__setattr__(self, "km", 0.0)
        super().__post_init__()
        _check_place(self.place, "fault")
        check_keys([self.kind], FAULT_KINDS + RETURN_FAULT_KINDS, "fault", "kind")

    @property
    def poles(self) -> str:
        """The poles that the fault touches."""
        return self.kind.rstrip("GM")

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
        _check_place(self.place, "lightning", buses=False)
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
        _check_place(self.place, "ripple", lines=False)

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
        _check_place(self.place, "breaker opening", buses=False)
        check_keys([self.poles], _POLES, "breaker opening", "poles")

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _end_arrivals_s(line, self.place, self.far_end, self.time_s)


@dataclass(frozen=True)
class BreakerClosing(Checked):
    """An open breaker closes at `time_s`, through `ohm` for the first `insertion_s`."""

    place: str = "behind-a"
    poles: str = "PN"
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    far_end: bool = False
    ohm: float = quantity(0, 1e6, default=0.0)
    insertion_s: float = quantity(0, _LATEST_S, default=10e-3)
    trip = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_place(self.place, "breaker closing", buses=False)
        check_keys([self.poles], _POLES, "breaker closing", "poles")

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _end_arrivals_s(line, self.place, self.far_end, self.time_s)


@dataclass(frozen=True)
class Energising(BreakerClosing):
    """A breaker closes onto `poles` that have been dead, and open at both ends, since time 0."""


@dataclass(frozen=True)
class ConverterBlocking(Checked):
    """A converter blocks at `time_s` whatever it measures, for good or for `duration_s`."""

    place: str = "bus-a"
    poles: str = "PN"
    time_s: float = quantity(0, _LATEST_S, default=4e-3)
    duration_s: float | None = quantity(1e-6, _LATEST_S, default=None)
    trip = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_place(self.place, "converter blocking", lines=False)
        check_keys([self.poles], _POLES, "converter blocking", "poles")

    def arrivals_s(self, line: Line) -> tuple[float, float]:
        """When the first wave reaches A and B."""
        return _arrivals_s(line, self.place, 0.0, self.time_s)


Event = (
    Fault
    | Lightning
    | PowerRamp
    | Ripple
    | BreakerOpening
    | BreakerClosing
    | ConverterBlocking
    | InstrumentFailure
)


def check_event(event: Event, line: Line) -> None:
    """Refuse an event that cannot happen on this line."""
    if isinstance(event, PowerRamp | InstrumentFailure):
        return
    _check_in_grid(event.place, line)
    route = line.routes.get(event.place)
    if route and isinstance(event, Fault | Lightning):
        check_range("km", event.km, 0, route.line.length_km)
    if (
        route
        and isinstance(event, Lightning)
        and route.line.nearest_overhead_km(event.km) != event.km
    ):
        kind = route.line.section_at(event.km).kind
        raise InputError(
            f"lightning needs an overhead line, and at km {event.km:g} this line is {kind}"
        )
    if isinstance(event, Fault) and event.kind in RETURN_FAULT_KINDS and not line.has_return:
        raise InputError(f"a {event.kind} fault needs a line with a metallic return")


def must_trip(events: Iterable[Event]) -> str:
    """The right answer once all of `events` have happened: P, N, PN or none."""
    poles = "".join(event.trip for event in events)
    return "".join(pole for pole in "PN" if pole in poles) or "none"


def clearing(fault: Fault, line: Line, after_s: float) -> list[BreakerOpening]:
    """The openings, `after_s` after a fault, of both ends of its line or of its bus's lines."""
    _check_in_grid(fault.place, line)
    return [
        BreakerOpening(name, fault.poles, fault.time_s + after_s, far)
        for name, route in line.routes.items()
        for far, station in ((False, route.start), (True, route.end))
        if fault.place in (name, f"bus-{station}")
    ]
