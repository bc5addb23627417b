"""Run events on a line's grid, in one go or by stretches with a relay in the loop."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from ..records.terminal import Terminal
from ..records.transducer import Sensors
from .events import (
    BreakerClosing,
    BreakerOpening,
    ConverterBlocking,
    Energising,
    Event,
    Fault,
    InstrumentFailure,
    Lightning,
    check_event,
)
from .kernel import run_steps
from .line import Line
from .network import Branch, Network
from .quantities import check_range
from .sources import event_sources
from .state import Floats
from .switches import Breaker, BreakerPole, Switches

__all__ = ["MAX_STEPS", "Breaker", "Grid", "Simulation", "simulate"]

MAX_STEPS = 50_000_000
"""The most steps in one result, which then takes 3.6 GB. `Grid.advance` can go on from there."""

_STRETCH_STEPS = 8192
# Enough for every breaker pole to change state twice in one step.
_TRIES_A_STEP = 48
_DEFAULT_BREAKER = Breaker()


@dataclass(frozen=True)
class Simulation:
    """What the relays at ends A and B of the protected line measure.

    `lines` has the same for each probed line, with its start as `a` and its end as `b`.
    """

    a: Terminal
    b: Terminal
    lines: dict[str, "Simulation"] = field(default_factory=dict)


def simulate(
    line: Line,
    events: Event | Iterable[Event],
    *,
    duration_s: float,
    step_s: float = 2e-6,
    load_ka: float | None = None,
    breaker: Breaker = _DEFAULT_BREAKER,
    voltage_pu: float = 1.0,
    dead_pole: str | None = None,
    probes: Iterable[str] = (),
) -> Simulation:
    """Simulate from time 0. `load_ka` flows from A to B, and is half the rating by default.

    The grid runs at `voltage_pu`, with `dead_pole` ("P" or "N") out of service everywhere.
    `probes` names other lines to record. Every record has passed through the line's transducers.
    """
    grid = Grid(
        line,
        events,
        step_s=step_s,
        load_ka=load_ka,
        breaker=breaker,
        voltage_pu=voltage_pu,
        dead_pole=dead_pole,
        probes=probes,
    )
    return grid.advance(duration_s)


class Grid:
    """A running simulation whose breakers take orders between stretches.

    An `end` is "a" or "b", and `poles` is "P", "N" or "PN". `stuck` lists the (end, poles) whose
    breakers ignore orders. An order may be dated `time_s`, such as the instant within the last
    stretch at which the relay tripped; it acts at once if its operating time has already passed.
    With `place`, it goes to another line, whose start is "a". The rest is as for `simulate`.
    """

    def __init__(
        self,
        line: Line,
        events: Event | Iterable[Event] = (),
        *,
        step_s: float = 2e-6,
        load_ka: float | None = None,
        breaker: Breaker = _DEFAULT_BREAKER,
        stuck: Iterable[tuple[str, str]] = (),
        voltage_pu: float = 1.0,
        dead_pole: str | None = None,
        probes: Iterable[str] = (),
    ) -> None:
        events = [events] if isinstance(events, Event) else list(events)
        for event in events:
            check_event(event, line)
        self.line, self.breaker = line, breaker
        self.step_s = check_range("step_s", step_s, 1e-7, 1e-4)
        load_ka = line.rated_current_ka / 2 if load_ka is None else load_ka
        self.load_ka = check_range("load_ka", load_ka, -100, 100)
        voltage_pu = check_range("voltage_pu", voltage_pu, 0.1, 1.1)
        self._probed = list(dict.fromkeys(probes))
        check_keys(self._probed, line.routes, "probes", "line")

        places = [(e.place, e.km) for e in events if isinstance(e, Fault | Lightning)]
        dead = _dead_poles(line, events, dead_pole)
        network = self._network = Network(line, places, step_s, load_ka, voltage_pu, dead)
        faults = tuple(event for event in events if isinstance(event, Fault))
        self._switches = Switches(
            network, breaker.arrester_pu * line.pole_voltage_kv, faults=faults
        )
        self._ends, self._limiters = network.line_ends(), network.limiters()
        self._converters = network.converter_poles()
        self._sources = event_sources(network, events, load_ka)
        self._past = np.zeros((2, network.size + 1))
        self._stuck = {pole for end, poles in stuck for pole in self._line_breaker(end, poles)}
        self._dead_since: dict[Fault, int] = {}

        self._failures = [event for event in events if isinstance(event, InstrumentFailure)]
        recorded = itertools.product(dict.fromkeys(["line", *self._probed]), "ab")
        transducers = line.measurement.voltage, line.measurement.current
        self._sensors = {spot: Sensors(*transducers, step_s) for spot in recorded}
        rows, steady = [], []
        for place, end in self._sensors:
            km = line.routes[place].line.length_km * _is_far(end)
            node, branch = network.nodes[place, km], network.reactors[place, _is_far(end)]
            rows += [node, node + 1, branch.row, branch.row + 1]
            steady += [*network.steady_kv(place, km), *branch.steady_ka]
        self._circuit = self._switches.circuit(np.array(rows, np.int64))
        self._steady = np.array(steady)

        self._step = 0
        self._at_rest = True
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._tickets = itertools.count()
        for event in events:
            self._plan(event)

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self._step * self.step_s

    def advance(self, duration_s: float) -> Simulation:
        """Simulate the next stretch. How a run is split makes no difference to its samples."""
        count = round(check_range("duration_s", duration_s, 0, 1e4) / self.step_s)
        most = 2 * MAX_STEPS // len(self._sensors)
        if not 1 <= count <= most:
            raise InputError(
                f"the duration must be from 1 to {most:,} steps, not {count:,}; "
                "change the duration or the step"
            )
        first = self._step
        changes = np.zeros((count, len(self._steady)))
        while self._step < first + count:
            while self._agenda and self._agenda[0][0] <= self._step:
                heapq.heappop(self._agenda)[2]()
                self._at_rest = False
            stop = min(first + count, self._agenda[0][0] if self._agenda else first + count)
            if self._at_rest:
                self._step = stop
            else:
                self._run(changes[self._step - first : stop - first][:_STRETCH_STEPS])

        changes += self._steady
        return self._measured(
            np.arange(first, first + count, dtype=np.float64) * self.step_s, changes.T
        )

    def _measured(self, time_s: Floats, values: Floats) -> Simulation:
        ends = {
            spot: sensors.feed(Terminal(time_s, *values[4 * k : 4 * k + 4]))
            for k, (spot, sensors) in enumerate(self._sensors.items())
        }
        ratings = self.line.pole_voltage_kv, self.line.rated_current_ka
        for failure in self._failures:
            ends["line", failure.end] = failure.apply(ends["line", failure.end], *ratings)
        lines = {place: Simulation(ends[place, "a"], ends[place, "b"]) for place in self._probed}
        return Simulation(ends["line", "a"], ends["line", "b"], lines)

    def open(
        self, end: str, poles: str = "PN", time_s: float | None = None, place: str = "line"
    ) -> None:
        """Order the protected line's breaker at `end` to open."""
        working = [p for p in self._line_breaker(end, poles, place) if p not in self._stuck]
        self._order(time_s, self.breaker.operating_s, partial(self._part, working))

    def close(
        self, end: str, poles: str = "PN", time_s: float | None = None, place: str = "line"
    ) -> None:
        """Order the protected line's breaker at `end` to close."""
        closing = self._line_breaker(end, poles, place)
        self._order(time_s, self.breaker.closing_s, partial(self._join, closing))

    def open_bus(self, end: str, poles: str = "PN", time_s: float | None = None) -> None:
        """Order the converter and the other lines off the bus at `end`, as on breaker failure."""
        network = self._network
        feeders = [network.converters[_is_far(end)]]
        feeders += [network.reactors[key] for key in network.feeders(end) if key[0] != "line"]
        self._order(time_s, self.breaker.operating_s, partial(self._part, _each(feeders, poles)))

    def is_open(self, end: str, poles: str = "PN", place: str = "line") -> bool:
        """Whether all of `poles` at `end` have finished interrupting."""
        return all(self._switches.is_open(*pole) for pole in self._line_breaker(end, poles, place))

    def is_blocked(self, station: str, poles: str = "PN") -> bool:
        """Whether all of `poles` of a station's converter are blocked."""
        return bool(self._converters["blocked"][self._converter_poles(station, poles)].all())

    @property
    def burning(self) -> tuple[Fault, ...]:
        """The faults that are on now."""
        return tuple(self._switches.burning)

    def _line_breaker(self, end: str, poles: str, place: str = "line") -> list[BreakerPole]:
        check_keys([place], self.line.routes, "breaker", "place")
        return _each([self._network.reactors[place, _is_far(end)]], poles)

    def _converter_poles(self, station: str, poles: str) -> list[int]:
        check_keys([station], self._network.stations, "converter", "station")
        return [2 * self._network.stations[station] + pole for pole in _indices(poles)]

    def _at(self, step: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (max(step, self._step), next(self._tickets), action))

    def _order(self, time_s: float | None, delay_s: float, action: Callable[[], None]) -> None:
        time_s = self.time_s if time_s is None else check_range("time_s", time_s, 0, 1e4)
        self._at(math.floor((time_s + delay_s) / self.step_s + 0.5), action)

    def _plan(self, event: Event) -> None:
        if isinstance(event, InstrumentFailure):
            return
        after = partial(self._order, event.time_s)
        if isinstance(event, Fault):
            # A slow arc starts at the first step after its instant, a sudden one at the nearest.
            after(
                self.step_s / 2 if event.rise_s > self.step_s else 0.0, partial(self._ignite, event)
            )
            if event.duration_s is not None:
                after(
                    event.duration_s,
                    partial(self._switches.quench, event, self._past[0], event.quench_s),
                )
        elif isinstance(event, BreakerOpening | BreakerClosing):
            poles = _each([self._network.reactors[event.place, event.far_end]], event.poles)
            if isinstance(event, BreakerOpening):
                after(0.0, partial(self._part, poles))
                return
            after(0.0, partial(self._join, poles, event.ohm))
            for pole in poles if event.ohm else ():
                after(event.insertion_s, partial(self._switches.bypass, pole))
        elif isinstance(event, ConverterBlocking):
            blocked = self._converter_poles(event.place.removeprefix("bus-"), event.poles)
            after(0.0, partial(self._converters["forced"].put, blocked, True))
            if event.duration_s is not None:
                after(event.duration_s, partial(self._converters["forced"].put, blocked, False))
        else:
            after(0.0, lambda: None)  # Its source only has to end the rest.

    def _ignite(self, fault: Fault) -> None:
        """The fault's instant lies within a step: hold back that share of the first step's wave."""
        late_s = self.time_s - fault.time_s
        share, decay = 0.5 - late_s / self.step_s, 0.0
        if fault.rise_s > self.step_s:
            share, decay = math.exp(-late_s / fault.rise_s), math.exp(-self.step_s / fault.rise_s)
        self._switches.ignite(fault, self._past[0], share, decay)
        self._watch_dead_faults()

    def _part(self, poles: list[BreakerPole]) -> None:
        for pole in poles:
            self._switches.part(pole, self._past[0])
        self._watch_dead_faults()

    def _join(self, poles: list[BreakerPole], ohm: float = 0.0) -> None:
        for pole in poles:
            self._switches.join(pole, ohm)
        self._watch_dead_faults()

    def _watch_dead_faults(self) -> None:
        """Time the deionisation of each fault from when its poles were last cut off."""
        for fault in self._switches.burning:
            if fault.deionisation_s is None or fault.place not in self.line.routes:
                continue
            ends = [self._network.reactors[fault.place, far] for far in (False, True)]
            if not all(self._switches.is_open(*pole) for pole in _each(ends, fault.poles)):
                self._dead_since.pop(fault, None)
            elif fault not in self._dead_since:
                self._dead_since[fault] = self._step
                self._order(None, fault.deionisation_s, partial(self._deionise, fault, self._step))

    def _deionise(self, fault: Fault, dead_since: int) -> None:
        if self._dead_since.get(fault) == dead_since:
            self._switches.quench(fault, self._past[0])

    def _run(self, out: Floats) -> None:
        """Fill `out`, or its first part if a breaker or an arc changes state on the way."""
        time_s = np.arange(self._step, self._step + len(out), dtype=np.float64) * self.step_s
        patterns = np.zeros((len(self._sources), self._network.size))
        drive = np.zeros((len(out), len(self._sources)))
        for k, source in enumerate(self._sources):
            patterns[k], drive[:, k] = source.pattern, source.wave(time_s)

        state = self._circuit, self._ends, self._limiters, self._past, patterns, drive
        for tries_left in range(_TRIES_A_STEP, -1, -1):
            guarded = tries_left > 0
            rows = out if guarded else out[:1]
            done, guard = run_steps(*state, self._step, guarded, rows, self._converters)
            self._step += done
            if guard >= 0:
                self._switches.cross(guard)
                self._watch_dead_faults()
            if done:
                return


def _dead_poles(line: Line, events: list[Event], dead_pole: str | None) -> dict[str, str]:
    """The poles of each line and bus that start without voltage."""
    dead = {}
    if dead_pole is not None:
        check_keys([dead_pole], ("P", "N"), "dead_pole", "pole")
        if line.earthing.kind == "none":
            raise InputError("a symmetric monopole cannot run with a pole out of service")
        dead = dict.fromkeys([*line.routes, *(f"bus-{name}" for name in line.stations)], dead_pole)
    for event in events:
        if isinstance(event, Energising):
            dead[event.place] = dead.get(event.place, "") + event.poles
    return dead


def _is_far(end: str) -> bool:
    check_keys([end], ("a", "b"), "breaker", "end")
    return end == "b"


def _indices(poles: str) -> list[int]:
    check_keys([poles], ("P", "N", "PN"), "breaker", "poles")
    return ["PN".index(pole) for pole in poles]


def _each(branches: list[Branch], poles: str) -> list[BreakerPole]:
    return [(branch, pole) for branch in branches for pole in _indices(poles)]
