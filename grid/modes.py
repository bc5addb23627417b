"""The modes in which waves travel on a section's two or three conductors."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .conductors import Conductors, Overhead, Spectrum
from .sections import Section, wave_of
from .state import Floats

# A return's modes are separated for fronts. Below a few kHz they couple, and the fits follow that.
_SEPARATED_HZ = 100e3


@dataclass(frozen=True)
class Medium:
    """Conductors, perhaps with a return. Mode 1 is between the poles; 0 and 2 share the rest."""

    conductors: Conductors
    has_return: bool = False

    @property
    def modes(self) -> range:
        """Its modes' numbers."""
        return range(3 if self.has_return else 2)

    @property
    def shares(self) -> Floats:
        """[mode, conductor]: each one's share of the mode's current.

        The mode's voltage is half the sum of theirs, weighted alike.
        """
        if self._towers:
            return _coupled_shares(self._towers)
        shares = np.array([[1, 1, 0], [1, -1, 0], [0, 0, math.sqrt(2)]])
        return shares[: len(self.modes), : len(self.modes)]

    @property
    def _towers(self) -> Overhead | None:
        """The towers, if they carry the return; elsewhere it is an uncoupled third pole."""
        towers = self.conductors
        return towers if isinstance(towers, Overhead) and towers.metallic_return else None

    def is_coupled(self, mode: int) -> bool:
        """Whether this mode and another feed each other at low frequency."""
        return mode != 1 and self._towers is not None

    def coupled_per_km(self, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """The 2 × 2 series and shunt matrices of the coupled modes, 0 and 2, at each `s`."""
        assert self._towers
        ohm, per_farad = self._towers.matrices(s)
        shares = self.shares[::2]
        farad = np.linalg.inv(shares @ per_farad @ shares.T / 2)
        return shares @ ohm @ shares.T / 2, s[:, None, None] * farad

    def per_km(self, mode: int, s: ArrayLike) -> tuple[Spectrum, Spectrum]:
        """A mode's series ohm/km and shunt S/km."""
        s = np.asarray(s, dtype=np.complex128)
        if not self._towers:
            return self.conductors.per_km(min(mode, 1), s)
        ohm, per_farad = self._towers.matrices(s)
        share = self.shares[mode]
        return ohm @ share @ share / 2, 2 * s / (per_farad @ share @ share)

    def wave(self, mode: int, frequency_hz: float) -> tuple[float, float]:
        """A mode's surge impedance in ohms and its speed in km/ms."""
        if self._towers:
            return _coupled_wave(self, mode, frequency_hz)
        return Section(1, self.conductors).wave(min(mode, 1), frequency_hz)


@lru_cache(maxsize=256)
def _coupled_wave(medium: Medium, mode: int, frequency_hz: float) -> tuple[float, float]:
    return wave_of(*medium.per_km(mode, 2j * math.pi * frequency_hz), frequency_hz)


@lru_cache(maxsize=64)
def _coupled_shares(towers: Overhead) -> Floats:
    """Symmetry sets mode 1 apart. The other two make both capacitance and inductance diagonal."""
    ohm, per_farad = towers.matrices(np.asarray(2j * math.pi * _SEPARATED_HZ))
    even = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    slowness, vectors = np.linalg.eig(
        np.linalg.solve(even @ per_farad @ even.T, even @ np.imag(ohm) @ even.T)
    )
    with_return, with_earth = (np.real(vectors).T @ even)[np.argsort(np.real(slowness))]
    return np.array([with_earth, [1.0, -1.0, 0.0], with_return])
