"""Breakers, faults, arresters and diode bridges: the parts that change the network's equations."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .events import Fault
from .network import LEAK_S, LEAST_OHM, POLE_SIGNS, Branch, Network
from .quantities import Checked, quantity
from .state import EARTH, GUARD, Circuit, Floats, Indices

__all__ = ["Breaker", "Switches"]

BreakerPole = tuple[Branch, int]

_OPEN_OHM = 1e12
# As an arc lengthens its voltage grows to this, against the voltage that it shorts.
_ARC_PU = 1.5
# A guard that holds off both polarities has three segments, and this is the one between its knees.
_HOLDING = 1


@dataclass(frozen=True)
class Breaker(Checked):
    """A DC breaker. `operating_s` after the order its arrester takes the current and drives it to
    zero with `arrester_pu` times the pole voltage."""

    operating_s: float = quantity(0, 1, default=5e-3)
    closing_s: float = quantity(0, 1, default=0.0)
    arrester_pu: float = quantity(1.05, 10, default=1.5)


@dataclass
class Switches:
    """Which of `faults` burn and which breaker poles have parted, and the guards that say so."""

    network: Network
    arrester_kv: float
    burning: list[Fault] = field(default_factory=list)
    # For each parted pole (0 or 1), the sign of its arrester's current, or 0 once that has stopped.
    parted: dict[BreakerPole, int] = field(default_factory=dict)
    _beyond_guard: list[BreakerPole | Fault | None] = field(default_factory=list)
    faults: tuple[Fault, ...] = ()

    def __post_init__(self) -> None:
        network = self.network
        ports: list[tuple[int, int, float]] = []
        self._guards_of: dict[BreakerPole | Fault | None, list[int]] = {}

        def add(owner: BreakerPole | Fault | None, plus: int, minus: int, steady: float) -> None:
            self._guards_of.setdefault(owner, []).append(len(ports))
            self._beyond_guard.append(owner)
            ports.append((plus, minus, steady))

        for branch in network.converters:  # The bridges, each the way that its diodes conduct.
            add(None, branch.row, EARTH, branch.steady_ka[0])
            add(None, EARTH, branch.row + 1, -branch.steady_ka[1])
        bridges = slice(len(ports))
        for spot in self._arrester_spots():
            for pole, steady_kv in enumerate(network.steady_kv(*spot)):
                add(None, network.nodes[spot] + pole, EARTH, steady_kv)
        arresters = slice(bridges.stop, len(ports))
        for branch in (*network.reactors.values(), *network.converters):
            for pole in (0, 1):
                add((branch, pole), branch.row + pole, EARTH, branch.steady_ka[pole])
        for fault in dict.fromkeys((*self.faults, *self.burning)):
            for port in self._arcs(fault):
                add(fault, *port)

        guards = self._guards = np.zeros(len(ports), GUARD)
        guards["plus"], guards["minus"], guards["steady"] = zip(*ports, strict=True)
        guards["last_segment"][bridges] = 4
        self._circuit = network.equations.circuit(network.step_s, guards, np.zeros(0, np.int64))
        if data := network.line.arresters:
            level_kv = data.level_pu * network.line.pole_voltage_kv
            for guard in range(arresters.start, arresters.stop):
                self._hold_off(guard, _HOLDING, level_kv, 0.0, 1 / data.slope_ohm)
        self._start_dead_poles()

    def circuit(self, probes: Indices) -> Circuit:
        """The equations, which go on following the switches."""
        return self._circuit._replace(probes=probes)

    def is_open(self, branch: Branch, pole: int) -> bool:
        """Whether this breaker pole has parted and carries no current."""
        return self.parted.get((branch, pole)) == 0

    def cross(self, guard: int) -> None:
        """Note that a breaker's arrester has started or stopped, or an arc's current has."""
        owner = self._beyond_guard[guard]
        if isinstance(owner, Fault):
            self._change(guard, active=False)
            if not self._guards["active"][self._guards_of[owner]].any():
                self.burning.remove(owner)
        elif owner:
            self.parted[owner] = int(self._guards[guard]["segment"]) - _HOLDING

    def fault_siemens(self, fault: Fault) -> Floats:
        """The 2 × 2 conductance that a fault adds between its node's poles."""
        siemens = 1 / max(fault.ohm, LEAST_OHM)
        if fault.kind == "PN":
            return siemens * np.outer(POLE_SIGNS, POLE_SIGNS)
        return siemens * np.diag([float(pole in fault.poles) for pole in "PN"])

    def part(self, pole: BreakerPole, x: Floats) -> None:
        """Hand a breaker pole's current to its arrester. Open, it holds off up to that level."""
        if pole not in self.parted:
            (guard,) = self._guards_of[pole]
            self.parted[pole] = int(np.sign(self._across(guard, x)))
            knee_ka = self.arrester_kv / _OPEN_OHM
            self._hold_off(guard, _HOLDING + self.parted[pole], knee_ka, _OPEN_OHM, 0.0)
            self._change(guard, reports=True)
            self._set_constant()

    def join(self, pole: BreakerPole, ohm: float = 0.0) -> None:
        """Close a breaker pole that has parted, perhaps through a resistor."""
        if self.parted.pop(pole, None) is not None:
            self._make_linear(self._guards_of[pole][0], ohm)
            self._set_constant()

    def bypass(self, pole: BreakerPole) -> None:
        """Short the closing resistor, unless the pole has parted again."""
        if pole not in self.parted:
            self._make_linear(self._guards_of[pole][0], 0.0)

    def ignite(self, fault: Fault, x: Floats, share: float, decay: float) -> None:
        """Strike a fault's arcs, which keep `share` of their voltage, less by `decay` each step."""
        if fault not in self.burning:
            self.burning.append(fault)
            for guard in self._guards_of[fault]:
                self._make_linear(guard, self.fault_siemens(fault).max())
                self._change(guard, shift=share * self._across(guard, x), decay=decay)

    def quench(self, fault: Fault, x: Floats, within_s: float = 0.0) -> None:
        """Put a fault out at once, or let its arcs' voltage grow until their current stops."""
        if fault not in self.burning:
            return
        for guard in self._guards_of[fault]:
            if not within_s:
                self._change(guard, active=False)
                continue
            across_kv = self._across(guard, x) - self._guards[guard]["shift"]
            segment = _HOLDING + (1 if across_kv > 0 else -1)
            self._hold_off(guard, segment, 0.0, 0.0, self.fault_siemens(fault).max())
            widest = _ARC_PU * self.network.line.pole_voltage_kv * (2 if fault.kind == "PN" else 1)
            growth = widest / math.ceil(within_s / self.network.step_s)
            self._change(guard, reports=True, widest=widest, growth=growth)
        if not within_s:
            self.burning.remove(fault)

    def _arrester_spots(self) -> list[tuple[str, float]]:
        line = self.network.line
        ends = [
            (name, km) for name, route in line.routes.items() for km in (0.0, route.line.length_km)
        ]
        return [*ends, *((f"bus-{name}", 0.0) for name in line.stations)] if line.arresters else []

    def _arcs(self, fault: Fault) -> list[tuple[int, int, float]]:
        """The two nodes of each arc, and the steady voltage between them."""
        network, other = self.network, EARTH
        node = network.nodes[fault.place, fault.km]
        steady_kv = network.steady_kv(fault.place, fault.km)
        if fault.kind == "PN":
            return [(node, node + 1, steady_kv[0] - steady_kv[1])]
        if fault.kind.endswith("M") and fault.place in network.line.routes:
            other = node + 2
        elif fault.kind.endswith("M"):
            other = network.neutrals[network.stations[fault.place.removeprefix("bus-")]]
        return [(node + k, other, steady_kv[k]) for k in map("PN".index, fault.poles)]

    def _start_dead_poles(self) -> None:
        network, at_rest = self.network, np.zeros(self.network.size + 1)
        for place, poles in network.dead.items():
            if place in network.line.routes:
                branches = [network.reactors[place, far] for far in (False, True)]
            else:
                branches = [network.converters[network.stations[place.removeprefix("bus-")]]]
            for branch in branches:
                for pole in poles:
                    self.part((branch, "PN".index(pole)), at_rest)

    def _set_constant(self) -> None:
        network, constant = self.network, self._circuit.constant
        for spot, node in network.nodes.items():
            # A part that is cut off and has no capacitance falls to earth, not to the steady state.
            constant[node : node + 2] = -LEAK_S * network.steady_kv(*spot) if self.parted else 0.0
        for place in network.dead.keys() & network.line.routes.keys():
            route = network.line.routes[place]
            for far, station in ((False, route.start), (True, route.end)):
                row, line_kv = (
                    network.reactors[place, far].row,
                    network.steady_kv(place, far * route.line.length_km),
                )
                constant[row : row + 2] = network.steady_kv(f"bus-{station}", 0.0) - line_kv

    def _across(self, guard: int, x: Floats) -> float:
        record = self._guards[guard]
        return float(x[record["plus"]] - x[record["minus"]] + record["steady"])

    def _change(self, guard: int, **values: Any) -> None:
        record = self._guards[guard]
        for name, value in values.items():
            record[name] = value
        self._circuit.stale[record["block"]] = True

    def _make_linear(self, guard: int, slope: float) -> None:
        straight = {"segment": 0, "last_segment": 0, "slopes": slope, "offsets": 0.0}
        self._change(guard, active=slope > 0, reports=False, growth=0.0, **straight)

    def _hold_off(self, guard: int, segment: int, knee: float, inner: float, outer: float) -> None:
        """Give a guard the slope `inner` within ±`knee`, and `outer` beyond."""
        offset = (inner - outer) * knee
        self._change(
            guard,
            active=True,
            segment=segment,
            last_segment=2,
            knees=(-knee, knee, 0, 0),
            slopes=(outer, inner, outer, 0, 0),
            offsets=(-offset, 0, offset, 0, 0),
        )
