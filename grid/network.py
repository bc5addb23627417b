"""The grid as equations: E·dx/dt + G·x = sources, with travelling-wave sections beside them.

Every unknown is the change from the steady state, in kV or kA. A node or branch has an unknown for
each conductor, P, N and any return, and is named by the first one's row. A node's row sums its
currents; a branch's row reads v(to) − v(from) + Z·i = emf.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .conductors import Lumped
from .converters import Terminals, converter_records, limiter_arrays
from .equations import Equations
from .fitting import fit_admittance, fit_propagation, section_poles
from .line import RING, Line, Route, Stray
from .modes import Medium
from .sections import FRONT_HZ
from .state import EARTH, SENT_PADDING, TAPS, Floats, Limiters, LineEnds, Records

__all__ = ["Branch", "Network"]

POLE_SIGNS = np.array([1.0, -1.0])
# These keep the equations regular with solid faults in parallel, or a dead bus.
LEAST_OHM = 1e-4
LEAK_S = 1e-8
# What ties a neutral that is not earthed to earth: a divider, and the valve hall's capacitance.
_FLOATING_S, _FLOATING_F = 1e-6, 10e-9
# A piece too short for a wave has the constants of this frequency.
_PI_RAD_PER_S = 2 * math.pi * 1e3


@dataclass(frozen=True)
class Branch:
    """A pair of currents that a breaker can interrupt; `load_ka` flows in the positive pole.

    The negative pole carries the opposite, unless `negative_ka` says otherwise.
    """

    row: int
    load_ka: float
    negative_ka: float | None = None

    @property
    def steady_ka(self) -> tuple[float, float]:
        """Both poles' current before any event."""
        return self.load_ka, -self.load_ka if self.negative_ka is None else self.negative_ka


class Network:
    """A line's grid, with a node at each of `places` (line or bus, and km).

    It runs at `voltage_pu`. `dead` gives the poles of each line or bus that start without voltage.
    """

    def __init__(
        self,
        line: Line,
        places: Iterable[tuple[str, float]],
        step_s: float,
        load_ka: float,
        voltage_pu: float = 1.0,
        dead: Mapping[str, str] | None = None,
    ) -> None:
        self.line, self.step_s, self.load_ka = line, step_s, load_ka
        self.voltage_kv, self.dead = voltage_pu * line.pole_voltage_kv, dead or {}
        self.equations = Equations()
        self.nodes: dict[tuple[str, float], int] = {}
        self.reactors: dict[tuple[str, bool], Branch] = {}  # by line, and whether at its far end
        self.stations = {name: k for k, name in enumerate(line.stations)}
        self.converters: list[Branch] = []
        self.capacitors: list[int] = []
        self.neutrals: list[int] = []
        self._stray = line.stray or Stray()
        self._sections: list[tuple[int, int, float, Medium]] = []

        for name in line.stations:
            self._add_station(name)
        places = list(places)
        for name, route in line.routes.items():
            self._add_line(name, route, [km for place, km in places if place == name])
        self.size = self.equations.size

    def bus(self, station: int) -> int:
        """The node of a station's bus."""
        return self.nodes[f"bus-{list(self.stations)[station]}", 0.0]

    def feeders(self, station: str) -> list[tuple[str, bool]]:
        """The line ends at a station, as keys of `reactors`."""
        return [
            (name, far)
            for name, route in self.line.routes.items()
            for far, end in ((False, route.start), (True, route.end))
            if end == station
        ]

    def steady_kv(self, place: str, km: float) -> Floats:
        """Both poles' voltage before any event.

        It is flat, except on a lumped line, where u = R·i + L·di/dt must hold for the load too.
        """
        line, rise_kv = self.line, 0.0
        if isinstance(line.conductors, Lumped):
            exports = (line.grid or RING).exports
            if route := line.routes.get(place):
                start, end = exports(route.start), exports(route.end)
                level = start + (end - start) * km / route.line.length_km
            else:
                level = exports(place.removeprefix("bus-"))
            half_ohm = line.conductors.resistance1_ohm_per_km * line.length_km / 2
            rise_kv = level * self.load_ka * half_ohm
        return (self.voltage_kv + rise_kv) * self.live_signs(place)

    def live_signs(self, place: str) -> Floats:
        """+1 for P and −1 for N, or 0 for a pole that starts dead."""
        dead = self.dead.get(place)
        return POLE_SIGNS * [pole not in dead for pole in "PN"] if dead else POLE_SIGNS

    def _load_ka(self, place: str, far: bool) -> Floats:
        load_ka = self.load_ka * self.line.routes[place].load_share
        return (-load_ka if far else load_ka) * self.live_signs(place)

    def _add_node(self, place: str, km: float, count: int, pole_nf: float) -> int:
        node = self.nodes[place, km] = self.equations.unknowns(count)
        for k in range(count):
            self.equations.add(node + k, node + k, LEAK_S, pole_nf * 1e-9 if k < 2 else 0.0)
        return node

    def _add_branch(self, starts: list[int], end: int, ohm: float, henry: float) -> int:
        """Conductors that do not couple, one from each of `starts`."""
        row = self.equations.unknowns(len(starts))
        for k, start in enumerate(starts):
            self.equations.add(row + k, row + k, ohm + LEAST_OHM, henry)
            self.equations.connect(row + k, start, end + k)
        return row

    def _add_station(self, name: str) -> None:
        equations, earthing = self.equations, self.line.earthing
        converter = self.line.stations[name].converter or self.line.converter
        neutral = EARTH if earthing.kind == "solid" else equations.unknowns(1)
        equations.add(neutral, neutral, _FLOATING_S, _FLOATING_F)
        if earthing.kind == "return" and earthing.station == name:
            equations.add(neutral, neutral, 1 / max(earthing.ohm, LEAST_OHM))

        capacitor = equations.unknowns(2)
        bus = self._add_node(f"bus-{name}", 0.0, 2, self._stray.bus_nf)
        ohm, henry = converter.resistance_ohm, converter.inductance_mh * 1e-3
        row = self._add_branch([neutral, neutral], bus, ohm, henry)
        for pole in (0, 1):
            equations.add(capacitor + pole, capacitor + pole, 0.0, converter.capacitance_uf * 1e-6)
            equations.connect(row + pole, capacitor + pole, EARTH)
        export_ka = np.sum([self._load_ka(*end) for end in self.feeders(name)], axis=0)
        self.converters.append(Branch(row, *export_ka.tolist()))
        self.capacitors.append(capacitor)
        self.neutrals.append(neutral)

    def _add_line(self, name: str, route: Route, places_km: list[float]) -> None:
        line, count = route.line, 3 if self.line.has_return else 2
        stops_km = sorted({*line.joints_km, *places_km})
        entrance_nf = dict.fromkeys((0.0, line.length_km), self._stray.entrance_nf)
        nodes = [self._add_node(name, km, count, entrance_nf.get(km, 0.0)) for km in stops_km]
        for far, station, node in ((False, route.start, nodes[0]), (True, route.end, nodes[-1])):
            bus = self.nodes[f"bus-{station}", 0.0]
            row = self._add_reactors(bus, node, line.reactors_mh[far] * 1e-3)
            self.reactors[name, far] = Branch(row, *self._load_ka(name, far).tolist())
            if self.line.has_return:
                neutral = self.neutrals[self.stations[station]]
                self._add_branch([neutral], node + 2, 0.0, self.line.earthing.reactor_mh * 1e-3)
        for (start, end), (from_km, to_km) in zip(pairwise(nodes), pairwise(stops_km), strict=True):
            section, km = line.section_at((from_km + to_km) / 2), to_km - from_km
            medium = Medium(section.conductors, self.line.has_return)
            fastest_km_per_ms = max(medium.wave(mode, FRONT_HZ)[1] for mode in medium.modes)
            if section.kind == "lumped" or km < fastest_km_per_ms * 1e3 * self.step_s:
                self._add_pi_section(start, end, km, medium)
            else:
                self._add_wave_section(start, end, km, medium)

    def _add_reactors(self, bus: int, node: int, henry: float) -> int:
        """The branch is the breaker's, which also carries what passes the winding by."""
        stray, add = self._stray, self.equations.add
        if not (henry and (stray.reactor_nf or stray.reactor_parallel_ohm)):
            return self._add_branch([bus, bus + 1], node, 0.0, henry)
        first = self._add_branch([bus, bus + 1], node, 0.0, 0.0)
        farad, parallel_s = stray.reactor_nf * 1e-9, 1 / (stray.reactor_parallel_ohm or math.inf)
        for row in (first, first + 1):
            winding, capacitor = self.equations.unknowns(1), self.equations.unknowns(1)
            # The reactor's voltage is L·d(winding)/dt, in each of these three rows.
            add(row, winding, 0.0, henry)
            add(winding, row, -1.0)
            add(winding, winding, 1.0, henry * parallel_s)
            add(winding, capacitor, 0.0, farad)
            add(capacitor, winding, 0.0, -henry)
            add(capacitor, capacitor, 1.0, farad * stray.reactor_series_ohm)
        return first

    def _add_pi_section(self, start: int, end: int, km: float, medium: Medium) -> None:
        """A lumped line, or a piece that a wave crosses in less than one step."""
        series, shunt = (
            km * np.array([medium.per_km(m, 1j * _PI_RAD_PER_S) for m in medium.modes]).T
        )
        shares, count = medium.shares, len(medium.modes)
        inverse = np.linalg.inv(shares)
        impedance = 2 * inverse * series @ inverse.T
        row = self.equations.unknowns(count)
        ohm = impedance.real + LEAST_OHM * np.eye(count)
        self.equations.add_square(row, ohm, impedance.imag / _PI_RAD_PER_S)
        for k in range(count):
            self.equations.connect(row + k, start + k, end + k)
        farad = _by_conductor(shares, shunt.imag / _PI_RAD_PER_S)
        for node in (start, end):
            self.equations.add_square(node, 0 * farad, farad / 2)

    def _add_wave_section(self, start: int, end: int, km: float, medium: Medium) -> None:
        direct = [fit_admittance(medium, mode, self.step_s).direct for mode in medium.modes]
        siemens = _by_conductor(medium.shares, np.array(direct))
        for node in (start, end):
            self.equations.add_square(node, siemens, 0 * siemens)
        self._sections.append((start, end, km, medium))

    def line_ends(self) -> LineEnds:
        """The travelling-wave sections, at rest."""
        poles = section_poles(self.step_s)
        waves = [(*section, mode) for section in self._sections for mode in section[3].modes]
        count = 2 * len(waves)
        row, lag = np.full((count, 3), EARTH, np.int64), np.zeros(count, np.int64)
        sign, taps = np.zeros((count, 3)), np.zeros((count, TAPS))
        direct, gains = np.zeros((count, 2)), np.zeros((count, 2, len(poles)))
        coupled, cross_gains = [], []
        for index, (start, end, km, medium, mode) in enumerate(waves):
            both, conductors = slice(2 * index, 2 * index + 2), len(medium.modes)
            admittance = fit_admittance(medium, mode, self.step_s)
            propagation = fit_propagation(medium, mode, km, self.step_s)
            row[both, :conductors] = np.add.outer((start, end), range(conductors))
            sign[both, :conductors] = medium.shares[mode]
            lag[both], taps[both] = propagation.lag, propagation.taps
            direct[both] = admittance.direct, propagation.loss.direct
            gains[both] = admittance.gains, propagation.loss.gains
            for k in range(both.start, both.stop) if medium.is_coupled(mode) else ():
                coupled.append((k + 4 if mode == 0 else k - 4, k))  # Two modes on, at the same end.
                cross_gains.append((admittance.cross_gains, propagation.loss.cross_gains))
        sent = np.zeros(
            (count, (1 << (int(lag.max(initial=0)) + TAPS).bit_length()) + SENT_PADDING)
        )
        at_rest = np.zeros_like(gains), sent, np.zeros_like(direct), np.zeros(count)
        pairs = np.array(coupled, np.int64).reshape(-1, 2)
        crossing = np.array(cross_gains).reshape(-1, 2, len(poles))
        return LineEnds(row, sign, lag, taps, poles, direct, gains, *at_rest, pairs, crossing)

    def converter_poles(self) -> Records:
        """Each pole of each converter, at rest."""
        return converter_records(self._terminals(), self.line.pole_voltage_kv, self.step_s)

    def limiters(self) -> Limiters:
        """The hybrid converters' controls, at rest. Half-bridge converters have none."""
        return limiter_arrays(self._terminals(), self.step_s)

    def _terminals(self) -> list[Terminals]:
        return [
            Terminals(
                converter=station.converter or self.line.converter,
                rated_ka=station.rated_current_ka or self.line.rated_current_ka,
                sign=sign,
                steady_kv=sign * self.steady_kv(f"bus-{name}", 0.0)[pole],
                load_ka=sign * self.converters[k].steady_ka[pole],
                bus=self.nodes[f"bus-{name}", 0.0] + pole,
                neutral=self.neutrals[k],
                branch=self.converters[k].row + pole,
                capacitor=self.capacitors[k] + pole,
            )
            for k, (name, station) in enumerate(self.line.stations.items())
            for pole, sign in enumerate((1.0, -1.0))
        ]


def _by_conductor(shares: Floats, by_mode: Floats) -> Floats:
    """The admittance matrix of modes that have these admittances."""
    return shares.T * by_mode @ shares / 2
