"""The incoming 1-mode waves of faults on and beyond the line, from their Laplace transforms.

Setting the distance element takes a few hundred faults of 1 ms each. The closed forms give them in
less time than the grid simulator needs for ten.
"""

import numpy as np
from numpy.typing import NDArray

from ...golden.protection.distance.frames import FrameTiming
from .study import LineStudy

__all__ = ["LEAD_FRAMES", "PHASES", "FaultWaves"]

PHASES = 8
"""Points of a wave in one frame."""

LEAD_FRAMES = 8
"""Frames of a wave before its front."""

_POINTS = 2048
# The waves that wrap round the transform's period come back e**-8 times as large.
_DAMPING = 8.0

Spectra = NDArray[np.complexfloating]
Waves = NDArray[np.float64]


def _parallel(*impedances: Spectra) -> Spectra:
    return np.reciprocal(np.reciprocal(impedances).sum(axis=0))


class FaultWaves:
    """Each wave is in kV, one to a row, as the frames of the element would show it."""

    def __init__(self, study: LineStudy) -> None:
        self._line = line = study.line
        timing = FrameTiming.of(study.config)
        step_s = timing.frame_s / PHASES
        damping = _DAMPING / (_POINTS * step_s)
        self._s = s = damping + 2j * np.pi * np.fft.rfftfreq(_POINTS, step_s)
        self._undamp = np.exp(damping * step_s * np.arange(_POINTS)) / step_s

        mean = np.mean([np.exp(-s * k * study.config.sample_s) for k in range(timing.samples)], 0)
        lead = np.exp(-s * LEAD_FRAMES * timing.frame_s)
        self._step = -line.pole_voltage_kv / s * study.chain.response(s) * mean * lead

        series, shunt = line.per_km(1, s)
        self._z = np.sqrt(series / shunt)
        self._gamma = self._z * shunt
        self._reactor = s * line.reactor_mh * 1e-3
        converter = line.converter
        self._converter = converter.resistance_ohm + s * converter.inductance_mh * 1e-3
        self._converter += 1e6 / (s * converter.capacitance_uf)
        self._feeder = self._reactor + self._z
        self._end = self._reflection(_parallel(self._converter, self._feeder))

    def _reflection(self, bus: Spectra) -> Spectra:
        return (self._reactor + bus - self._z) / (self._reactor + bus + self._z)

    def _front(self, km: float) -> Spectra:
        """What `km` of line does to a wave, without the delay."""
        return np.exp(-(self._gamma - self._s * 1e-3 / self._line.speed1_km_per_ms) * km)

    def _echo(self, km: float) -> Spectra:
        return np.exp(-2 * self._gamma * km)

    def _in_time(self, gains: list[Spectra]) -> Waves:
        return np.fft.irfft(np.array(gains) * self._step, _POINTS) * self._undamp

    def internal(self, km: float, ohm: float, to_earth: bool) -> Waves:
        """A fault on the line, with its echoes from the local reactor."""
        others = self._line.z0_ohm + 4 * ohm if to_earth else ohm
        share = self._z / (self._z + others)
        return self._in_time([share * self._front(km) / (1 + share * self._end * self._echo(km))])

    def external(self) -> Waves:
        """Faults of both poles on either bus and on the lines beyond, solid to barely visible."""
        z1_ohm, length_km = self._line.z1_ohm, self._line.length_km
        # A bus fault is over, as the line sees it, once the converter's inductance has charged.
        bus_ohms = np.geomspace(1.0, 3000.0, 36)
        sources = [(np.ones_like(self._s), ohm + 0 * self._s) for ohm in (1e-3, *bus_ohms)]
        for km in (0.1, 0.03 * length_km, 0.1 * length_km, 0.3 * length_km):
            for ohm in z1_ohm * np.array([0.0, 0.1, 0.3, 1.0]):
                share = self._z / (self._z + 2 * ohm)
                echo = -share * self._echo(km)
                behind = self._reactor + self._z * (1 + echo) / (1 - echo)
                sources.append((2 * share * self._front(km) / (1 - echo), behind))

        gains = []
        front, echo = self._front(length_km), self._echo(length_km)
        for number, (voltage, behind) in enumerate(sources):
            on_bus = number <= len(bus_ohms)
            rest = _parallel(self._converter, self._feeder) if on_bus else self._converter
            load = _parallel(rest, self._feeder)
            leaving = voltage * load / (load + behind) * self._z / self._feeder
            ringing = 1 - self._end * self._reflection(_parallel(rest, behind)) * echo
            forward = leaving * front / ringing
            # A fault behind the relay is seen when its wave comes back from the far reactor.
            gains += [forward, forward * front * self._end]
        return self._in_time(gains)
