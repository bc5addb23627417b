"""The events that drive the network without switching it: lightning, ripple and power ramps."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .events import BUSES, Event, Lightning, PowerRamp, Ripple
from .network import EXPORTS, POLE_SIGNS, Network

__all__ = ["Source", "event_sources"]

Floats = NDArray[np.float64]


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

    row = network.converters[BUSES[ripple.place]].row
    return Source(_pattern(network, {row: POLE_SIGNS if ripple.mode == 1 else 1.0}), emf_kv)


def _ramp(network: Network, ramp: PowerRamp, change_ka: float) -> list[Source]:
    """Each converter takes the new current from its AC side and adds the voltage that drives it."""
    line = network.line
    omega = math.pi / ramp.duration_s
    half_line = complex(line.per_km(1, 1j * omega)[0]) * line.length_km / 2
    ohm = half_line.real + 2 * line.converter.resistance_ohm
    henry = half_line.imag / omega + (line.reactor_mh + 2 * line.converter.inductance_mh) * 1e-3

    def current_ka(time_s: Floats) -> Floats:
        return change_ka * _smooth_step((time_s - ramp.time_s) / ramp.duration_s)

    def emf_kv(time_s: Floats) -> Floats:
        angle = np.clip((time_s - ramp.time_s) * omega, 0, math.pi)
        return ohm * current_ka(time_s) + henry * change_ka * omega / 2 * np.sin(angle)

    infeed: dict[int, ArrayLike] = {}
    emf: dict[int, ArrayLike] = {}
    for station, export in enumerate(EXPORTS):
        infeed[network.capacitors[station]] = 2 * export * POLE_SIGNS
        emf[network.converters[station].row] = export * POLE_SIGNS
    return [Source(_pattern(network, infeed), current_ka), Source(_pattern(network, emf), emf_kv)]
