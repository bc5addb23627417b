"""Breakers and faults: the parts that change the network's equations as a run goes on."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .events import Fault
from .kernel import Circuit
from .network import LEAK_S, LEAST_OHM, POLE_SIGNS, Branch, Network
from .quantities import Checked, quantity

__all__ = ["Breaker", "Switches"]

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Breaker(Checked):
    """A DC breaker. `operating_s` after the order its arrester takes the current and drives it to
    zero with `arrester_pu` times the pole voltage."""

    operating_s: float = quantity(0, 1, default=5e-3)
    closing_s: float = quantity(0, 1, default=0.0)
    arrester_pu: float = quantity(1.05, 10, default=1.5)


@dataclass
class Switches:
    """Which faults burn and which breaker poles have parted."""

    network: Network
    arrester_kv: float
    burning: list[Fault] = field(default_factory=list)
    # For each parted pole (0 or 1), the sign of its arrester's current, or 0 once that has stopped.
    parted: dict[tuple[Branch, int], int] = field(default_factory=dict)
    _beyond_guard: list[tuple[tuple[Branch, int], int]] = field(default_factory=list)

    def is_open(self, branch: Branch, pole: int) -> bool:
        """Whether this breaker pole has parted and carries no current."""
        return self.parted.get((branch, pole)) == 0

    def cross(self, guard: int) -> None:
        """Start or stop the arrester whose guard in the last `circuit` was crossed."""
        breaker_pole, direction = self._beyond_guard[guard]
        self.parted[breaker_pole] = direction

    def fault_siemens(self, fault: Fault) -> Floats:
        """The 2 × 2 conductance that a fault adds at its node."""
        siemens = 1 / max(fault.ohm, LEAST_OHM)
        if fault.kind == "PN":
            return siemens * np.outer(POLE_SIGNS, POLE_SIGNS)
        return siemens * np.diag([float(pole in fault.poles) for pole in "PN"])

    def circuit(self, probes: NDArray[np.int64]) -> Circuit:
        """The equations as the switches now stand."""
        network = self.network
        conductance, storage = network.conductance.copy(), network.storage.copy()
        constant = np.zeros(network.size)
        for fault in self.burning:
            node = network.nodes[fault.place, fault.km]
            pair, siemens = slice(node, node + 2), self.fault_siemens(fault)
            conductance[pair, pair] += siemens
            constant[pair] -= siemens @ network.steady_kv(fault.place, fault.km)
        if self.parted:
            # A part that is cut off and has no capacitance falls to earth, not to the steady state.
            for spot, node in network.nodes.items():
                constant[node : node + 2] -= LEAK_S * network.steady_kv(*spot)

        guards: list[Floats] = []
        self._beyond_guard = []
        for (branch, pole), direction in self.parted.items():
            row, load_ka = branch.row + pole, branch.load_ka * POLE_SIGNS[pole]
            current = np.zeros(network.size + 1)
            current[row], current[-1] = 1.0, load_ka
            if direction:
                constant[row] -= direction * self.arrester_kv
                guards.append(direction * current)
                self._beyond_guard.append(((branch, pole), 0))
                continue
            # An open pole holds off the voltage across it, up to the arrester's level either way.
            for sign in (1, -1):
                guards.append(np.append(sign * conductance[row], self.arrester_kv))
                self._beyond_guard.append(((branch, pole), sign))
            conductance[row], storage[row], constant[row] = current[:-1], 0.0, -load_ka

        storage /= network.step_s
        stored = np.argwhere(storage)
        return Circuit(
            response=np.ascontiguousarray(np.linalg.inv(conductance + 1.5 * storage).T, np.float64),
            constant=constant,
            storage_at=np.ascontiguousarray(stored),
            storage_per_step=storage[stored[:, 0], stored[:, 1]],
            guards=np.array(guards).reshape(-1, network.size + 1),
            probes=probes,
        )
