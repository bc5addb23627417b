"""The events that drive the network without switching it: lightning, ripple and power ramps."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .events import Event, Lightning, PowerRamp, Ripple
from .network import POLE_SIGNS, Network
from .state import Floats

__all__ = ["Source", "event_sources"]

# Load shares that leave the protected line almost nothing must not make the exports boundless.
_LEAST_CARRIED = 0.1


@dataclass(frozen=True)
class Source:
    """Adds `pattern` times `wave(time_s)` to the right-hand side of the network's equations."""

    pattern: Floats
    wave: Callable[[Floats], Floats]


def event_sources(network: Network, events: Iterable[Event], load_ka: float) -> list[Source]:
    """The sources of all `events`. Each ramp starts from the load that the one before set."""
    sources = []
    for event in sorted(events, key=lambda event: event.time_s):
        if isinstance(event, Lightning):
            sources.append(_lightning(network, event))
        elif isinstance(event, Ripple):
            sources.append(_ripple(network, event))
        elif isinstance(event, PowerRamp):
            sources += _ramp(network, event, event.to_ka - load_ka)
            load_ka = event.to_ka
    return sources


def _pattern(network: Network, pairs: dict[int, ArrayLike]) -> Floats:
    pattern = np.zeros(network.size)
    for row, values in pairs.items():
        pattern[row : row + 2] = values
    return pattern


def _smooth_step(progress: Floats) -> Floats:
    return (1 - np.cos(math.pi * np.clip(progress, 0, 1))) / 2


def _lightning(network: Network, stroke: Lightning) -> Source:
    half_s = network.step_s / 2

    def mean_ka(time_s: Floats) -> Floats:
        # The mean over a step keeps the charge right when the front is shorter than the step.
        charge_c = stroke.charge_c(time_s + half_s) - stroke.charge_c(time_s - half_s)
        return charge_c * 1e-3 / network.step_s

    struck = [float(pole in stroke.pole) for pole in "PN"]
    return Source(_pattern(network, {network.nodes[stroke.place, stroke.km]: struck}), mean_ka)


def _ripple(network: Network, ripple: Ripple) -> Source:
    def emf_kv(time_s: Floats) -> Floats:
        cycles = (time_s - ripple.time_s) * ripple.frequency_hz
        peak_kv = ripple.percent / 100 * network.line.pole_voltage_kv
        return peak_kv * _smooth_step(cycles / 2) * np.sin(2 * math.pi * cycles)

    row = network.converters[network.stations[ripple.place.removeprefix("bus-")]].row
    return Source(_pattern(network, {row: POLE_SIGNS if ripple.mode == 1 else 1.0}), emf_kv)


def _ramp(network: Network, ramp: PowerRamp, change_ka: float) -> list[Source]:
    """Each converter takes the new current from its AC side and adds the voltage that drives it."""
    omega = math.pi / ramp.duration_s

    def current_ka(time_s: Floats) -> Floats:
        return change_ka * _smooth_step((time_s - ramp.time_s) / ramp.duration_s)

    def slope_ka_per_s(time_s: Floats) -> Floats:
        return change_ka * omega / 2 * np.sin(np.clip((time_s - ramp.time_s) * omega, 0, math.pi))

    steady, changing = np.zeros((2, network.size))
    for pole, sign in enumerate(POLE_SIGNS):
        exports, ohm = _load_flow(network, "PN"[pole], omega)
        rows = [branch.row + pole for branch in network.converters]
        steady[np.add(network.capacitors, pole)] = sign * exports
        steady[rows], changing[rows] = sign * np.real(ohm), sign * np.imag(ohm) / omega
    return [Source(steady, current_ka), Source(changing, slope_ka_per_s)]


def _load_flow(network: Network, pole: str, omega: float) -> tuple[Floats, np.ndarray]:
    """Each station's export and the voltage behind it, for 1 kA more in the protected line."""
    line = network.line
    routes = {name: r for name, r in line.routes.items() if pole not in network.dead.get(name, "")}
    leaving = np.zeros((len(network.stations), len(routes)))
    ohm = np.zeros(len(routes), complex)
    for k, (start, end, _, other) in enumerate(routes.values()):
        leaving[network.stations[start], k], leaving[network.stations[end], k] = 1, -1
        reactors_ohm = 1j * omega * sum(other.reactors_mh) * 1e-3
        ohm[k] = complex(other.per_km(1, 1j * omega)[0]) * other.length_km + reactors_ohm
    exports = leaving @ np.array([route.load_share for route in routes.values()])
    # Round a mesh the currents divide as its impedances have it, whatever the shares say.
    bus_ohm = np.linalg.pinv(leaving / ohm @ leaving.T, rcond=1e-10) @ exports
    carried = abs((bus_ohm[0] - bus_ohm[1]) / ohm[0]) if "line" in routes else 1.0
    converters = [station.converter or line.converter for station in line.stations.values()]
    own_ohm = [c.resistance_ohm + 1j * omega * c.inductance_mh * 1e-3 for c in converters]
    scale = 1 / max(carried, _LEAST_CARRIED)
    return scale * exports, scale * (bus_ohm + exports * own_ohm)
