"""Run events on the four-station ring, in one go or by stretches with a relay in the loop."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.tables import check_keys
from ..records.terminal import Terminal
from .events import LINES, BreakerOpening, Event, Fault, Lightning, check_event
from .kernel import Circuit, run_steps
from .line import Line
from .network import POLE_SIGNS, Branch, Network
from .quantities import check_range
from .sources import Source, event_sources
from .switches import Breaker, Switches

__all__ = ["MAX_STEPS", "Breaker", "Grid", "Simulation", "simulate"]

MAX_STEPS = 50_000_000
"""The most steps in one result, which then takes 3.6 GB. `Grid.advance` can go on from there."""

_STRETCH_STEPS = 8192
# Enough for every breaker pole to change state twice in one step.
_TRIES_A_STEP = 48
_DEFAULT_BREAKER = Breaker()


@dataclass(frozen=True)
class Simulation:
    """What the relays at ends A and B of the protected line measure."""

    a: Terminal
    b: Terminal


def simulate(
    line: Line,
    events: Event | Iterable[Event],
    *,
    duration_s: float,
    step_s: float = 2e-6,
    load_ka: float | None = None,
    breaker: Breaker = _DEFAULT_BREAKER,
) -> Simulation:
    """Simulate from time 0. `load_ka` flows from A to B, and is half the rating by default."""
    return Grid(line, events, step_s=step_s, load_ka=load_ka, breaker=breaker).advance(duration_s)


class Grid:
    """A running simulation whose breakers take orders between stretches.

    An `end` is "a" or "b", and `poles` is "P", "N" or "PN". `stuck` lists the (end, poles) whose
    breakers ignore orders. An order may be dated `time_s`, such as the instant within the last
    stretch at which the relay tripped; it acts at once if its operating time has already passed.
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
    ) -> None:
        events = [events] if isinstance(events, Event) else list(events)
        for event in events:
            check_event(event, line)
        self.line, self.breaker = line, breaker
        self.step_s = check_range("step_s", step_s, 1e-7, 1e-4)
        load_ka = line.rated_current_ka / 2 if load_ka is None else load_ka
        self.load_ka = check_range("load_ka", load_ka, -100, 100)

        places = [(e.place, e.km) for e in events if isinstance(e, Fault | Lightning)]
        network = self._network = Network(line, places, step_s, load_ka)
        self._switches = Switches(network, breaker.arrester_pu * line.pole_voltage_kv)
        self._ends, self._limiters = network.line_ends(), network.limiters()
        self._sources = event_sources(network, events, load_ka)
        self._past = np.zeros((2, network.size))
        self._stuck = {pole for end, poles in stuck for pole in self._line_breaker(end, poles)}
        self._dead_since: dict[Fault, int] = {}

        rows = []
        for far in (False, True):
            rows += [network.nodes["line", line.length_km * far], network.reactors["line", far].row]
        self._probes = np.array([row + pole for row in rows for pole in (0, 1)], np.int64)
        self._circuit: Circuit | None = None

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
        if not 1 <= count <= MAX_STEPS:
            raise InputError(
                f"the duration must be from 1 to {MAX_STEPS:,} steps, not {count:,}; "
                "change the duration or the step"
            )
        first = self._step
        changes = np.zeros((count, len(self._probes)))
        while self._step < first + count:
            while self._agenda and self._agenda[0][0] <= self._step:
                heapq.heappop(self._agenda)[2]()
                self._at_rest, self._circuit = False, None
            stop = min(first + count, self._agenda[0][0] if self._agenda else first + count)
            if self._at_rest:
                self._step = stop
            else:
                self._run(changes[self._step - first : stop - first][:_STRETCH_STEPS])

        a_kv, b_kv = (self._network.steady_kv("line", km) for km in (0.0, self.line.length_km))
        changes += np.concatenate(
            [a_kv, self.load_ka * POLE_SIGNS, b_kv, -self.load_ka * POLE_SIGNS]
        )
        time_s = np.arange(first, first + count) * self.step_s
        return Simulation(Terminal(time_s, *changes.T[:4]), Terminal(time_s, *changes.T[4:]))

    def open(self, end: str, poles: str = "PN", time_s: float | None = None) -> None:
        """Order the protected line's breaker at `end` to open."""
        working = [pole for pole in self._line_breaker(end, poles) if pole not in self._stuck]
        self._order(time_s, self.breaker.operating_s, partial(self._part, working))

    def close(self, end: str, poles: str = "PN", time_s: float | None = None) -> None:
        """Order the protected line's breaker at `end` to close."""
        closing = self._line_breaker(end, poles)
        self._order(time_s, self.breaker.closing_s, partial(self._join, closing))

    def open_bus(self, end: str, poles: str = "PN", time_s: float | None = None) -> None:
        """Order the converter and the other line off the bus at `end`, as on breaker failure."""
        network = self._network
        feeders = [network.converters[_is_far(end)], network.reactors[f"behind-{end}", False]]
        self._order(time_s, self.breaker.operating_s, partial(self._part, _each(feeders, poles)))

    def is_open(self, end: str, poles: str = "PN") -> bool:
        """Whether all of `poles` at `end` have finished interrupting."""
        return all(self._switches.is_open(*pole) for pole in self._line_breaker(end, poles))

    @property
    def burning(self) -> tuple[Fault, ...]:
        """The faults that are on now."""
        return tuple(self._switches.burning)

    def _line_breaker(self, end: str, poles: str) -> list[tuple[Branch, int]]:
        return _each([self._network.reactors["line", _is_far(end)]], poles)

    def _at(self, step: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (max(step, self._step), next(self._tickets), action))

    def _order(self, time_s: float | None, delay_s: float, action: Callable[[], None]) -> None:
        time_s = self.time_s if time_s is None else check_range("time_s", time_s, 0, 1e4)
        self._at(math.floor((time_s + delay_s) / self.step_s + 0.5), action)

    def _plan(self, event: Event) -> None:
        if isinstance(event, Fault):
            self._order(event.time_s, 0.0, partial(self._ignite, event))
            if event.duration_s is not None:
                self._order(event.time_s, event.duration_s, partial(self._quench, event))
        elif isinstance(event, BreakerOpening):
            opening = _each([self._network.reactors[event.place, event.far_end]], event.poles)
            self._order(event.time_s, 0.0, partial(self._part, opening))
        else:
            self._order(event.time_s, 0.0, lambda: None)  # Its source only has to end the rest.

    def _ignite(self, fault: Fault) -> None:
        """The fault's instant lies within a step: hold back that share of the first step's wave."""
        self._switches.burning.append(fault)
        node = self._network.nodes[fault.place, fault.km]
        before_kv = self._past[0, node : node + 2] + self._network.steady_kv(fault.place, fault.km)
        pattern = np.zeros(self._network.size)
        pattern[node : node + 2] = self._switches.fault_siemens(fault) @ before_kv
        share = 0.5 + fault.time_s / self.step_s - self._step
        until_s = self.time_s + self.step_s / 2
        self._sources.append(Source(pattern, lambda time_s: np.where(time_s < until_s, share, 0.0)))
        self._watch_dead_faults()

    def _quench(self, fault: Fault) -> None:
        if fault in self._switches.burning:
            self._switches.burning.remove(fault)

    def _part(self, poles: list[tuple[Branch, int]]) -> None:
        for branch, pole in poles:
            current_ka = self._past[0, branch.row + pole] + branch.load_ka * POLE_SIGNS[pole]
            self._switches.parted.setdefault((branch, pole), int(np.sign(current_ka)))
        self._watch_dead_faults()

    def _join(self, poles: list[tuple[Branch, int]]) -> None:
        for pole in poles:
            self._switches.parted.pop(pole, None)
        self._watch_dead_faults()

    def _watch_dead_faults(self) -> None:
        """Time the deionisation of each fault from when its poles were last cut off."""
        for fault in self._switches.burning:
            if fault.deionisation_s is None or fault.place not in LINES:
                continue
            ends = [self._network.reactors[fault.place, far] for far in (False, True)]
            if not all(self._switches.is_open(*pole) for pole in _each(ends, fault.poles)):
                self._dead_since.pop(fault, None)
            elif fault not in self._dead_since:
                self._dead_since[fault] = self._step
                self._order(None, fault.deionisation_s, partial(self._deionise, fault, self._step))

    def _deionise(self, fault: Fault, dead_since: int) -> None:
        if self._dead_since.get(fault) == dead_since:
            self._quench(fault)

    def _run(self, out: NDArray[np.float64]) -> None:
        """Fill `out`, or its first part if an arrester starts or stops on the way."""
        time_s = np.arange(self._step, self._step + len(out), dtype=np.float64) * self.step_s
        patterns = np.zeros((len(self._sources), self._network.size))
        drive = np.zeros((len(out), len(self._sources)))
        for k, source in enumerate(self._sources):
            patterns[k], drive[:, k] = source.pattern, source.wave(time_s)

        for tries_left in range(_TRIES_A_STEP, -1, -1):
            if self._circuit is None:
                self._circuit = self._switches.circuit(self._probes)
            state = self._circuit, self._ends, self._limiters, self._past
            guarded = tries_left > 0
            done, guard = run_steps(
                *state, patterns, drive, self._step, guarded, out if guarded else out[:1]
            )
            self._step += done
            if guard >= 0:
                self._switches.cross(guard)
                self._circuit = None
                self._watch_dead_faults()
            if done:
                return


def _is_far(end: str) -> bool:
    check_keys([end], ("a", "b"), "breaker", "end")
    return end == "b"


def _each(branches: list[Branch], poles: str) -> list[tuple[Branch, int]]:
    check_keys([poles], ("P", "N", "PN"), "breaker", "poles")
    return [(branch, "PN".index(pole)) for branch in branches for pole in poles]
