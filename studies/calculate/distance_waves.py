"""The incoming 1-mode waves of faults and strokes, from their Laplace transforms.

Setting the distance element takes a few hundred events of 1 ms each. The closed forms give them in
less time than the grid simulator needs for ten. Each wave is as the relay forms it, with the filed
surge impedance, on a line that may differ from the file.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.protection.distance.frames import FrameTiming
from ...grid.line import Line, Section
from ...records.transducer import Transducer
from . import tolerances
from .study import LineStudy

__all__ = ["LEAD_FRAMES", "PHASES", "FaultWaves"]

PHASES = 8
"""Points of a wave in one frame."""

LEAD_FRAMES = 8
"""Frames of a wave before its front."""

# The transform's period, in spans. The waves that wrap round it come back e**-8 times as large.
_PERIOD_SPANS = 4
_DAMPING = 8.0
# A fault on a bus is over, as the line sees it, once the converter's inductance has charged.
_BUS_OHMS = (1e-3, *np.geomspace(1.0, 3000.0, 36))
# A bus may feed no other line, or this many cables. The stiffer it is, the sharper its waves.
_MOST_FEEDERS = 2
_CABLE_OHM = 20.0
# The time constant of the slowest front, which takes 8 us.
_STROKE_FRONT_S = 4e-6
_MOST_STROKES = 3
# The lighter the load, the sooner it is gone, and the more its wave is like a resistive fault's.
_LOADS_PU = np.geomspace(0.03, 1.0, 16)
_OPEN_OHM = 1e7

Spectra = NDArray[np.complexfloating]
Waves = NDArray[np.float64]


def _parallel(first: Spectra, second: Spectra) -> Spectra:
    return first * second / (first + second)


class _Source(NamedTuple):
    """A Thevenin source, for a step of one pole voltage. There may be several, one to a row."""

    voltage: Spectra
    impedance: Spectra

    def loaded(self, shunt: Spectra) -> "_Source":
        share = shunt / (shunt + self.impedance)
        return _Source(self.voltage * share, self.impedance * share)

    def behind(self, series: Spectra) -> "_Source":
        return _Source(self.voltage, self.impedance + series)


class _Piece(NamedTuple):
    """A section, with its surge impedance and its propagation constant per km."""

    section: Section
    z: Spectra
    gamma: Spectra


class FaultWaves:
    """Each wave is in kV, one to a row, as the frames of the element would show it.

    They are those of `built`, by default the filed line, and begin as the front arrives.
    """

    def __init__(self, study: LineStudy, built: Line | None = None) -> None:
        self._filed = study.line
        self._line = line = built or study.line
        timing = FrameTiming.of(study.config)
        step_s = timing.frame_s / PHASES
        self._points = 1 << math.ceil(math.log2(_PERIOD_SPANS * timing.span * PHASES))
        damping = _DAMPING / (self._points * step_s)
        self._s = s = damping + 2j * np.pi * np.fft.rfftfreq(self._points, step_s)
        self._undamp = np.exp(damping * step_s * np.arange(self._points)) / step_s

        mean = np.mean([np.exp(-s * k * study.config.sample_s) for k in range(timing.samples)], 0)
        lead = np.exp(-s * LEAD_FRAMES * timing.frame_s)
        # At a reactor a front is all voltage, so that transducer shapes it.
        chain = line.chain(study.config.sample_rate_hz, study.config.adc_bits)
        self._step = -line.pole_voltage_kv / s * chain.voltage_response(s) * mean * lead

        self._pieces = []
        for section in line.sections:
            series, shunt = section.per_km(1, s)
            z = np.sqrt(series / shunt)
            self._pieces.append(_Piece(section, z, z * shunt))
        self._ends = {end: self._reactor(end) + self._bus(end, feeders=1) for end in "ab"}

    def _reactor(self, end: str, share: float = 1.0) -> Spectra:
        inductance = self._s * share * self._line.reactors_mh[end == "b"] * 1e-3
        stray = self._line.stray
        if stray is None or not stray.reactor_nf:
            return inductance
        return _parallel(inductance, stray.reactor_series_ohm + 1e9 / (self._s * stray.reactor_nf))

    def _next_reactor(self, end: str) -> Spectra:
        return self._reactor(end, tolerances.NEIGHBOUR_REACTOR[0])

    def _bus(self, end: str, feeders: int) -> Spectra:
        converter = self._line.stations[end].converter or self._line.converter
        bus = converter.resistance_ohm + self._s * converter.inductance_mh * 1e-3
        bus = bus + 1e6 / (self._s * converter.capacitance_uf)
        return _parallel(bus, (self._next_reactor(end) + _CABLE_OHM) / feeders) if feeders else bus

    def _front(self, piece: _Piece, km: float) -> Spectra:
        """What `km` of a section does to a wave, without the delay."""
        delay_s = piece.section.travel_s(1) * km / piece.section.length_km
        return np.exp(self._s * delay_s - piece.gamma * km)

    def _towards(self, end: str, km: float) -> tuple[Spectra, Spectra]:
        """From `km` away: the impedance towards an end, and the share of a voltage there."""
        impedance, share = self._ends[end], np.ones_like(self._s)
        for piece in self._pieces[:: 1 if end == "a" else -1]:
            if (part_km := min(km, piece.section.length_km)) <= 0:
                break
            reflection = (impedance - piece.z) / (impedance + piece.z)
            echo = reflection * np.exp(-2 * piece.gamma * part_km)
            share = share * self._front(piece, part_km) * (1 + reflection) / (1 + echo)
            impedance, km = piece.z * (1 + echo) / (1 - echo), km - part_km
        return impedance, share

    def _incoming(self, voltage: Spectra, behind: Spectra) -> Spectra:
        """The relay's wave when the line drives `voltage` into what is `behind` the relay."""
        return voltage * (1 + self._filed.z1_ohm / behind) / 2

    def _from(self, km: float, source: _Source) -> Spectra:
        impedance, share = self._towards("a", km)
        return self._incoming(source.loaded(impedance).voltage * share, self._ends["a"])

    def _in_time(self, gains: Spectra) -> Waves:
        return np.fft.irfft(np.atleast_2d(gains) * self._step, self._points) * self._undamp

    def _piece_at(self, km: float) -> _Piece:
        return self._pieces[self._line.sections.index(self._line.section_at(km))]

    def _on_line(self, km: float, source: _Source) -> Spectra:
        return self._from(km, source.loaded(self._towards("b", self._line.length_km - km)[0]))

    def internal(self, km: float, ohm: float | NDArray[np.float64], to_earth: bool) -> Waves:
        """A fault on the line, or one for each of several resistances, with its echoes."""
        ohms = np.reshape(ohm, (-1, 1))
        # To earth, the 0-mode's two ways out are in series with the fault.
        others = self._line.section_at(km).wave(0)[0] + 4 * ohms if to_earth else ohms
        return self._in_time(self._on_line(km, _Source(np.ones_like(self._s), others / 2 + 0j)))

    def strokes(self, km: float, tail_s: float) -> Waves:
        """One stroke, and a train of them, whose 1-mode wave sets out at one pole voltage."""
        s, z = self._s, self._piece_at(km).z
        shape = s / (s + math.log(2) / tail_s) / (1 + s * _STROKE_FRONT_S)
        # A dull front hides more of the recovery, so it passes both transducers and their skew.
        measurement = self._filed.measurement
        voltage, current = (x or Transducer() for x in (measurement.voltage, measurement.current))
        skew_s = abs(current.lag_s - voltage.lag_s) / tolerances.DECLARED[0]
        shape = shape * current.response(s) * (1 + np.exp(-s * skew_s)) / 2
        delays_s = 1e-6 * tolerances.STROKE_GAP_US * np.arange(_MOST_STROKES)
        trains = np.stack((shape, shape * np.exp(-np.outer(delays_s, s)).sum(axis=0)))
        beyond = self._towards("b", self._line.length_km - km)[0]
        return self._in_time(self._from(km, _Source(2 * trains / z * beyond, beyond)))

    def external(self) -> Waves:
        """Faults of both poles on either bus and on the lines beyond, solid to barely visible, and
        the far breaker's opening."""
        sources = (*self._beyond("b"), self._interruption())
        gains = [self._from(self._line.length_km, source) for source in sources]
        for source in self._beyond("a", every=3):
            gains += self._from_behind(source)
        return self._in_time(np.concatenate(gains))

    def _interruption(self) -> _Source:
        """Each load, falling to zero as fast as the far breaker can drive it on a stiff bus."""
        line, s = self._line, self._s
        load_ka = _LOADS_PU[:, None] * line.rated_current_ka
        bus_mh = float(abs(self._bus("b", _MOST_FEEDERS)[-1] / s[-1])) * 1e3
        driving_kv = tolerances.BREAKER_PU * line.pole_voltage_kv
        fall_s = load_ka * (line.reactors_mh[1] + bus_mh) * 1e-3 / driving_kv
        current = load_ka * (1 - np.exp(-s * fall_s)) / (s * fall_s)
        return _Source(current * _OPEN_OHM / line.pole_voltage_kv, np.full_like(s, _OPEN_OHM))

    def _beyond(self, end: str, every: int = 1) -> list[_Source]:
        """What the line sees of faults past the reactor at `end`, on a soft and a stiff bus."""
        piece, one = self._pieces[0 if end == "a" else -1], np.ones_like(self._s)
        on_bus = _Source(one, np.array(_BUS_OHMS[::every])[:, None] * one)
        share = 1 / (1 + 2 * np.array([0.0, 0.1, 0.3, 1.0])[::every, None])
        sources = [on_bus.loaded(self._bus(end, feeders)) for feeders in (0, _MOST_FEEDERS)]
        for km in (0.1, 5.0, 20.0, 60.0):
            echo = -share * np.exp(-2 * piece.gamma * km)
            voltage = 2 * share * self._front(piece, km) / (1 - echo)
            on_next = _Source(voltage, piece.z * (1 + echo) / (1 - echo))
            sources.append(on_next.behind(self._next_reactor(end)).loaded(self._bus(end, 0)))
        return [source.behind(self._reactor(end)) for source in sources]

    def _from_behind(self, source: _Source) -> list[Spectra]:
        """A fault behind the relay: as its wave leaves, and as the joints and far end return it.

        The wave that leaves shows as an incoming one as far as the filed surge impedance is wrong,
        and as far as the current is measured later than the voltage.
        """
        left_km, near = self._line.length_km, self._pieces[0].z
        impedance = self._towards("b", left_km)[0]
        transducers = (self._filed.measurement.voltage, self._filed.measurement.current)
        skew_s = (1 / tolerances.DECLARED[0] - 1) * sum(each.lag_s for each in transducers if each)
        late = np.exp(-self._s * skew_s)
        leak = (1 - late * self._filed.z1_ohm / impedance) / 2
        gains: list[Spectra] = [source.loaded(impedance).voltage * leak]

        arriving = 2 * source.impedance / (source.impedance + near)
        wave, before = (
            self._incoming(source.loaded(near).voltage * arriving, source.impedance),
            near,
        )
        for piece in self._pieces:
            left_km -= piece.section.length_km
            there_and_back = 4 * before * piece.z / (before + piece.z) ** 2
            wave = wave * there_and_back * self._front(piece, piece.section.length_km) ** 2
            impedance, before = self._towards("b", left_km)[0], piece.z
            gains.append(wave * (impedance - piece.z) / (impedance + piece.z))
        return gains
