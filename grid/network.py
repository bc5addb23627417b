"""The ring as equations: E·dx/dt + G·x = sources, with travelling-wave sections beside them.

Every unknown is the change from the steady state, in kV or kA. Unknowns come in pairs, positive
pole first, and are named by the first one's row. A node's row sums its currents; a branch's row
reads v(to) − v(from) + Z·i = emf.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .conductors import Lumped
from .events import BUSES, LINES
from .fitting import TAPS, fit_admittance, fit_propagation, section_poles
from .kernel import Limiters, LineEnds
from .line import Limiting, Line

__all__ = ["Branch", "Network"]

Floats = NDArray[np.float64]

POLE_SIGNS = np.array([1.0, -1.0])
# A and C export and B and D import, so each line carries the load.
EXPORTS = (1.0, -1.0, 1.0, -1.0)
# These keep the equations regular with solid faults in parallel, or a dead bus.
LEAST_OHM = 1e-4
LEAK_S = 1e-8
_DERIVATIVE_SPAN_S = 1e-4
_UNCOUPLED = np.eye(2)


@dataclass(frozen=True)
class Branch:
    """A pair of currents that a breaker can interrupt; `load_ka` flows in the positive pole."""

    row: int
    load_ka: float


def _by_pole(mode1: float, mode0: float) -> Floats:
    own, mutual = (mode0 + mode1) / 2, (mode0 - mode1) / 2
    return np.array([[own, mutual], [mutual, own]])


class Network:
    """Four stations and four lines, with a node at each of `places` (line or bus, and km)."""

    def __init__(
        self, line: Line, places: Iterable[tuple[str, float]], step_s: float, load_ka: float
    ) -> None:
        self.line, self.step_s, self.load_ka = line, step_s, load_ka
        self.size = 0
        self.nodes: dict[tuple[str, float], int] = {}
        self.reactors: dict[tuple[str, bool], Branch] = {}  # by line, and whether at its far end
        self.converters: list[Branch] = []
        self.capacitors: list[int] = []
        self._entries: list[tuple[int, int, Floats | float, Floats | float]] = []
        self._sections: list[tuple[int, int, float]] = []

        for bus, station in BUSES.items():
            self._add_station(bus, 2 * load_ka * EXPORTS[station])
        places = list(places)
        for name in LINES:
            stops_km = {0.0, line.length_km, *(km for place, km in places if place == name)}
            self._add_line(name, sorted(stops_km), load_ka)

        self.conductance = np.zeros((self.size, self.size))
        self.storage = np.zeros((self.size, self.size))
        for row, column, conductance, storage in self._entries:
            self.conductance[row : row + 2, column : column + 2] += conductance
            self.storage[row : row + 2, column : column + 2] += storage

    def bus(self, station: int) -> int:
        """The node of a station's bus."""
        return self.nodes[list(BUSES)[station], 0.0]

    def steady_kv(self, place: str, km: float) -> Floats:
        """Both poles' voltage before any event.

        It is flat, except on a lumped line, where u = R·i + L·di/dt must hold for the load too.
        """
        line, rise_kv = self.line, 0.0
        if isinstance(line.conductors, Lumped):
            export = EXPORTS[BUSES[place] if place in BUSES else LINES[place][0]]
            ohm = line.conductors.resistance1_ohm_per_km * (line.length_km / 2 - km)
            rise_kv = export * self.load_ka * ohm
        return (line.pole_voltage_kv + rise_kv) * POLE_SIGNS

    def _pair(self) -> int:
        self.size += 2
        return self.size - 2

    def _add_node(self, place: str, km: float) -> int:
        node = self.nodes[place, km] = self._pair()
        self._entries.append((node, node, LEAK_S * _UNCOUPLED, 0.0))
        return node

    def _add_branch(self, start: int, end: int, ohm: Floats, henry: Floats) -> int:
        row = self._pair()
        self._entries.append((row, row, ohm + LEAST_OHM * _UNCOUPLED, henry))
        for node, leaving in ((start, _UNCOUPLED), (end, -_UNCOUPLED)):
            self._entries += [(node, row, leaving, 0.0), (row, node, -leaving, 0.0)]
        return row

    def _add_station(self, bus: str, export_ka: float) -> None:
        converter = self.line.converter
        capacitor = self._pair()
        self._entries.append(
            (capacitor, capacitor, 0.0, converter.capacitance_uf * 1e-6 * _UNCOUPLED)
        )
        ohm, henry = converter.resistance_ohm, converter.inductance_mh * 1e-3
        node = self._add_node(bus, 0.0)
        row = self._add_branch(capacitor, node, ohm * _UNCOUPLED, henry * _UNCOUPLED)
        self.capacitors.append(capacitor)
        self.converters.append(Branch(row, export_ka))

    def _add_line(self, name: str, stops_km: list[float], load_ka: float) -> None:
        nodes = [self._add_node(name, km) for km in stops_km]
        henry = self.line.reactor_mh * 1e-3 * _UNCOUPLED
        for far, station, node in zip(
            (False, True), LINES[name], (nodes[0], nodes[-1]), strict=True
        ):
            row = self._add_branch(self.bus(station), node, 0 * _UNCOUPLED, henry)
            self.reactors[name, far] = Branch(row, load_ka * EXPORTS[station])
        for (start, end), km in zip(pairwise(nodes), np.diff(stops_km).tolist(), strict=True):
            fastest_km_per_ms = max(self.line.speed1_km_per_ms, self.line.speed0_km_per_ms)
            if self.line.kind == "lumped" or km < fastest_km_per_ms * 1e3 * self.step_s:
                self._add_pi_section(start, end, km)
            else:
                self._add_wave_section(start, end, km)

    def _add_pi_section(self, start: int, end: int, km: float) -> None:
        """A lumped line, or a piece that a wave crosses in less than one step."""
        omega = 2 * math.pi * 1e3
        (z1, y1), (z0, y0) = (self.line.per_km(mode, 1j * omega) for mode in (1, 0))
        ohm = _by_pole(float(z1.real), float(z0.real)) * km
        henry = _by_pole(float(z1.imag), float(z0.imag)) * km / omega
        farad = _by_pole(float(y1.imag), float(y0.imag)) * km / omega
        self._add_branch(start, end, ohm, henry)
        self._entries += [(node, node, 0.0, farad / 2) for node in (start, end)]

    def _add_wave_section(self, start: int, end: int, km: float) -> None:
        siemens = _by_pole(*(fit_admittance(self.line, m, self.step_s).direct for m in (1, 0)))
        self._entries += [(node, node, siemens, 0.0) for node in (start, end)]
        self._sections.append((start, end, km))

    def line_ends(self) -> LineEnds:
        """The travelling-wave sections, at rest."""
        poles = section_poles(self.step_s)
        count = 4 * len(self._sections)
        row, lag = np.zeros(count, np.int64), np.zeros(count, np.int64)
        sign, taps = np.zeros(count), np.zeros((count, TAPS))
        direct, gains = np.zeros((count, 2)), np.zeros((count, 2, len(poles)))
        for index, (start, end, km) in enumerate(self._sections):
            for mode in (0, 1):
                both = slice(4 * index + 2 * mode, 4 * index + 2 * mode + 2)
                admittance = fit_admittance(self.line, mode, self.step_s)
                propagation = fit_propagation(self.line, mode, km, self.step_s)
                row[both], sign[both] = (start, end), -1.0 if mode == 1 else 1.0
                lag[both], taps[both] = propagation.lag, propagation.taps
                direct[both] = admittance.direct, propagation.loss.direct
                gains[both] = admittance.gains, propagation.loss.gains
        sent = np.zeros((count, 1 << (int(lag.max(initial=0)) + TAPS).bit_length()))
        return LineEnds(row, sign, lag, taps, poles, direct, gains, np.zeros_like(gains), sent)

    def limiters(self) -> Limiters:
        """The hybrid converters' controls, at rest. Half-bridge converters have none."""
        line = self.line
        control = line.converter.limiting or Limiting()
        stations = range(4 if line.converter.limiting else 0)
        rows = [
            (self.bus(k) + pole, self.converters[k].row + pole, self.capacitors[k] + pole)
            for k in stations
            for pole in (0, 1)
        ]
        signs = np.tile(POLE_SIGNS, len(stations))
        rated_ka = 2 * line.rated_current_ka  # A converter feeds two lines.
        span = max(round(_DERIVATIVE_SPAN_S / self.step_s), 1)
        delay = max(round(control.loop_delay_ms * 1e-3 / self.step_s), 1)
        return Limiters(
            rows=np.array(rows, np.int64).reshape(-1, 3),
            volt_kv=signs * line.pole_voltage_kv,
            amp_ka=signs * rated_ka,
            load_pu=np.repeat([self.converters[k].load_ka / rated_ka for k in stations], 2),
            voltages=np.zeros((len(rows), span)),
            orders=np.ones((len(rows), delay)),
            integral=np.zeros(len(rows)),
            steps_active=np.zeros(len(rows), np.int64),
            takeover_steps=max(round(control.delay_ms * 1e-3 / self.step_s), delay),
            entry_drop_pu=control.entry_kv_per_ms * span * self.step_s * 1e3 / line.pole_voltage_kv,
            feed_forward=control.feed_forward,
            proportional=control.proportional_gain,
            integral_per_step=control.integral_gain_per_s * self.step_s,
            floor=control.min_modulation,
        )
