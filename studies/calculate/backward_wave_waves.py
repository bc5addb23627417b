"""The incoming wave on a cable without reactors, until just after its first round trip.

Within that time only the two stations at the ends and their other lines can be seen, so each wave
is a closed form in s. One pole is enough, since cables do not couple.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...grid.line import Line

__all__ = ["Cable", "Waves"]

Floats = NDArray[np.float64]
Spectrum = NDArray[np.complex128]

_LEAD_S = 20e-6
_DAMPING = 10.0
_STROKE_FRONT_S = 1e-6
_OVERHEAD_S_PER_KM = 1 / 300e3
# The reversed capacitor's share of the pole voltage, and the time its wave takes to rise.
_REVERSAL = 0.4
_REVERSAL_S = 200e-6
_ZERO_SPREAD = (0.9, 1.0, 1.1)


class Waves(NamedTuple):
    """One row a case: the pole voltage's fall, and its current's rise times Z1, in kV."""

    fall_kv: Floats
    rise_kv: Floats


class Neighbour(NamedTuple):
    """Another line at the remote bus, whose surge admittance is in units of the cable's own."""

    km: float
    admittance: float = 1.0
    overhead: bool = False


class Beyond(NamedTuple):
    """A fault `km` along the first of the remote bus's `neighbours`, or at 0 on the bus.

    The converter there blocks `blocks_s` after the fault's wave reaches it.
    """

    km: float
    neighbours: tuple[Neighbour, ...]
    blocks_s: float | None = None


class Cable:
    """Waves as the relay's sampler sees them, `step_s` apart, from just before they arrive.

    `losses` and `inductance` scale the line file's cable losses and converter inductance. The
    relay's own bus has `neighbours` other cables. `sensors` gives the responses at `s` to a voltage
    and, times the surge impedance that is set, to a current; by default they are the line's own.
    """

    def __init__(
        self,
        line: Line,
        sample_rate_hz: float,
        duration_s: float,
        losses: float = 1.0,
        inductance: float = 1.0,
        neighbours: int = 1,
        sensors: Callable[[Spectrum], tuple[Spectrum, Spectrum]] | None = None,
    ) -> None:
        self._line = line
        self.step_s = 2e-6 if duration_s < 1.5e-3 else 4e-6
        self._kept = int((duration_s + _LEAD_S) / self.step_s)
        quick = (factor << shift for factor in (4, 5, 6) for shift in range(5, 14))
        self._points = min(each for each in quick if each > 1.2 * self._kept)
        self._damping = _DAMPING / (self._points * self.step_s)
        frequency_hz = np.fft.rfftfreq(self._points, self.step_s)
        self._s = s = self._damping + 2j * np.pi * frequency_hz

        z, y = line.per_km(1, s)
        self._s_per_km = float(np.sqrt(np.prod(line.per_km(1, 1e15))).real) / 1e15
        lossless = (s * self._s_per_km) ** 2 / y
        z = lossless + losses * (z - lossless)
        self._surge, self._gamma = np.sqrt(z / y), np.sqrt(z * y)
        converter = line.converter
        self._inductance_h = inductance * converter.inductance_mh * 1e-3
        self._converter = self._surge / (
            converter.resistance_ohm
            + s * self._inductance_h
            + 1 / (s * converter.capacitance_uf * 1e-6)
        )
        # Admittances are in units of the cable's own. A station is a converter and a cable.
        self._reflection = -self._converter / (2 + self._converter)
        self._own_reflection = 2 / (1 + neighbours + self._converter) - 1
        taper = np.cos(np.pi * frequency_hz * self.step_s) ** 2
        self._travelled: dict[float, Spectrum] = {}
        self._undamp = np.exp(self._damping * self.step_s * np.arange(self._kept)) / self.step_s
        if sensors:
            responses = sensors(np.asarray(s, np.complex128))
        else:
            chain = line.chain(sample_rate_hz)
            responses = chain.voltage_response(s), chain.current_response(s) * line.z1_ohm
        self._sensors = [each * np.exp(-s * _LEAD_S) * taper for each in responses]

    def internal(self, km: float, ohms: Sequence[float]) -> Waves:
        """Faults from a pole to earth on the protected line."""
        impedance = self._impedance_at(km)
        return self._received(self._fault(impedance, ohms), km, km)

    def external(self, km: float, ohms: Sequence[float]) -> Waves:
        """Faults `km` beyond the remote bus; 0 is the bus itself."""
        return self.beyond(Beyond(km, (Neighbour(self._line.length_km),)), ohms)

    def beyond(self, where: Beyond, ohms: Sequence[float]) -> Waves:
        """Faults outside the line, as currents into the remote bus over its admittance."""
        length_km, step = self._line.length_km, self._line.pole_voltage_kv / self._s
        fault = self._surge / np.maximum(np.asarray(ohms, float), 1e-3)[:, None]
        current, others = step * fault, where.neighbours
        if where.km:
            faulted, *others = others
            surge, travel = faulted.admittance, self._along(faulted, where.km)
            joint = fault + self._input(faulted._replace(km=faulted.km - where.km))
            echo = (surge - joint) / (surge + joint) * travel**2
            s_per_km = _OVERHEAD_S_PER_KM if faulted.overhead else self._s_per_km
            early = travel * np.exp(self._s * s_per_km * where.km)
            current = current * (2 * surge * early) / ((surge + joint) * (1 + echo))
            fault = surge * (1 - echo) / (1 + echo)
        if where.blocks_s is not None:  # its diodes take over, and it holds the bus up no longer
            current = current + step * self._converter * np.exp(-self._s * where.blocks_s)
        healthy = self._converter + self._admittance(self._own_reflection, length_km)
        healthy = healthy + sum(map(self._input, others))
        return self._received(current / (fault + healthy), length_km, length_km)

    def _along(self, other: Neighbour, km: float) -> Spectrum:
        return np.exp(-self._s * _OVERHEAD_S_PER_KM * km) if other.overhead else self._travel(km)

    def _input(self, other: Neighbour) -> Spectrum:
        """The admittance of a healthy line that ends at a converter."""
        returned = self._along(other, other.km) ** 2
        returned = (
            returned * (other.admittance - self._converter) / (other.admittance + self._converter)
        )
        return other.admittance * (1 - returned) / (1 + returned)

    def cleared(self, km: float, ohms: Sequence[float]) -> list[Waves]:
        """The same faults, cleared as the remote converter's discharge swings through zero.

        A breaker with no current to interrupt makes no steep front. It leaves the line on a
        reversed capacitor, and that further fall could pass for an echo.
        """
        line, converter = self._line, self._line.converter
        henry = self._inductance_h + km * line.z1_ohm * self._s_per_km
        zero_s = np.pi * np.sqrt(henry * converter.capacitance_uf * 1e-6)
        time_s = np.arange(self._kept) * self.step_s - _LEAD_S
        falls_kv = [
            _REVERSAL * line.pole_voltage_kv * np.clip((time_s - at_s) / _REVERSAL_S, 0, 1)
            for at_s in zero_s * np.array(_ZERO_SPREAD)
            if at_s < time_s[-1]
        ]
        if not falls_kv:  # on most lines the window has ended by then
            return []
        faults = self.external(km, ohms)
        return [Waves(faults.fall_kv + each, faults.rise_kv + each) for each in falls_kv]

    def strokes(self, km: float, tails_s: Sequence[float]) -> Waves:
        """Lightning that does not flash over, with a crest near the pole voltage."""
        decay = np.log(2) / np.asarray(tails_s)[:, None]
        impulse = 1 / (self._s + decay) - 1 / (self._s + 1 / _STROKE_FRONT_S)
        current = impulse * 2 * self._line.pole_voltage_kv / self._line.z1_ohm
        return self._received(current * self._impedance_at(km), km, km)

    def _travel(self, km: float) -> Spectrum:
        if km not in self._travelled:
            self._travelled[km] = np.exp(-self._gamma * km)
        return self._travelled[km]

    def _admittance(self, reflection: Spectrum, km: float) -> Spectrum:
        returned = reflection * self._travel(km) ** 2
        return (1 - returned) / (1 + returned)

    def _impedance_at(self, km: float) -> Spectrum:
        lengths_km = (km, self._line.length_km - km)
        near, far = (self._admittance(self._reflection, each) for each in lengths_km)
        return self._surge / (near + far)

    def _fault(self, impedance: Spectrum, ohms: Sequence[float]) -> Spectrum:
        source = self._line.pole_voltage_kv / self._s * impedance
        return source / (impedance + np.asarray(ohms)[:, None])

    def _received(self, fall: Spectrum, km: float, travelled_km: float) -> Waves:
        """The terminal's answer to a `fall` of voltage `km` away, less its travel time."""
        travel = self._travel(km)
        early = np.exp(self._s * self._s_per_km * travelled_km)
        reflection = self._own_reflection
        incoming = travel * early / (1 + reflection * travel**2)
        voltage = incoming * (1 + reflection) * self._sensors[0]
        current = incoming * (1 - reflection) * self._sensors[1] / self._surge
        fall_kv, rise_kv = (
            np.fft.irfft(fall * each, self._points)[:, : self._kept] * self._undamp
            for each in (voltage, current)
        )
        return Waves(fall_kv, rise_kv)
