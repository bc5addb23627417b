"""The ways to describe a line's conductors, and their impedance and admittance per km.

Mode 1 is pole against pole and mode 0 is both poles against earth, each per pole.
`per_km(mode, s)` gives ohm/km and S/km at the complex frequencies `s`.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.errors import InputError
from .quantities import Checked, quantity

__all__ = ["LIGHT_KM_PER_MS", "Cable", "Conductors", "Lumped", "Overhead", "Surge"]

Spectrum = np.ndarray

LIGHT_KM_PER_MS = 299.792458
_MU0_H_PER_M = 4e-7 * math.pi
_EPSILON0_F_PER_M = 8.8541878128e-12


def _skin_effect(ohm_at_1khz: float, s: Spectrum) -> Spectrum:
    """k·√s, with k such that the real part at 1 kHz is `ohm_at_1khz`."""
    return ohm_at_1khz * np.sqrt(s / (math.pi * 1e3))


@dataclass(frozen=True)
class Overhead(Checked):
    """Two bundles at one height over uniform earth, with no shield wires."""

    height_m: float = quantity(2, 300)
    pole_spacing_m: float = quantity(0.5, 300)
    conductors_per_bundle: int = quantity(1, 24, whole=True)
    bundle_radius_m: float = quantity(0, 3)
    conductor_radius_mm: float = quantity(1, 100)
    conductor_ohm_per_km: float = quantity(1e-4, 10)
    earth_ohm_m: float = quantity(0.01, 1e5)

    def __post_init__(self) -> None:
        super().__post_init__()
        radius_m = self.conductor_radius_mm * 1e-3
        if self.conductors_per_bundle > 1 and self.bundle_radius_m <= radius_m:
            raise InputError("bundle_radius_m must exceed the radius of one conductor")
        if self.bundle_radius_m + radius_m >= min(self.pole_spacing_m / 2, self.height_m):
            raise InputError("bundle_radius_m makes the bundles touch each other or the earth")

    def per_km(self, mode: int, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """Bessel skin effect and complex-depth earth return."""
        depth_m = np.sqrt(self.earth_ohm_m / (s * _MU0_H_PER_M))
        outside = s * _MU0_H_PER_M / (2 * math.pi) * self._linkage(mode, self.height_m + depth_m)
        farad_per_m = 2 * math.pi * _EPSILON0_F_PER_M / self._linkage(mode, self.height_m)
        return 1e3 * (self._inside_ohm_per_m(s) + outside), 1e3 * s * farad_per_m

    def _linkage(self, mode: int, height_m: Spectrum | float) -> Spectrum:
        count, spacing_m = self.conductors_per_bundle, self.pole_spacing_m
        radius_m = count * self.conductor_radius_mm * 1e-3 * self.bundle_radius_m ** (count - 1)
        own = np.log(2 * height_m / radius_m ** (1 / count))
        mutual = np.log(np.sqrt(spacing_m**2 + 4 * height_m**2) / spacing_m)
        return own - mutual if mode == 1 else own + mutual

    def _inside_ohm_per_m(self, s: Spectrum) -> Spectrum:
        from scipy.special import ive  # Slow to import, and cables do not need it.

        direct_ohm_per_m = self.conductor_ohm_per_km * 1e-3
        x = np.sqrt(s * _MU0_H_PER_M / (math.pi * direct_ohm_per_m))
        return direct_ohm_per_m * x / 2 * ive(0, x) / ive(1, x) / self.conductors_per_bundle


@dataclass(frozen=True)
class Cable(Checked):
    """Two screened cables, which do not couple."""

    resistance_ohm_per_km: float = quantity(0, 10)
    inductance_mh_per_km: float = quantity(0.01, 20)
    capacitance_uf_per_km: float = quantity(1e-3, 5)
    skin_ohm_per_km_at_1khz: float = quantity(0, 10)

    def per_km(self, mode: int, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """r + k·√s + s·l and s·c, the same in both modes."""
        loss = self.resistance_ohm_per_km + _skin_effect(self.skin_ohm_per_km_at_1khz, s)
        return loss + s * self.inductance_mh_per_km * 1e-3, s * self.capacitance_uf_per_km * 1e-6


@dataclass(frozen=True)
class Surge(Checked):
    """A line known by the surge impedance and speed of each mode."""

    z1_ohm: float = quantity(1, 2000)
    z0_ohm: float = quantity(1, 2000)
    speed1_km_per_ms: float = quantity(20, 300)
    speed0_km_per_ms: float = quantity(20, 300)
    resistance_ohm_per_km: float = quantity(0, 10, default=0.01)
    skin1_ohm_per_km_at_1khz: float = quantity(0, 10, default=0.0)
    skin0_ohm_per_km_at_1khz: float = quantity(0, 10, default=0.0)

    def wave(self, mode: int) -> tuple[float, float]:
        """The surge impedance in ohms and the speed in km/ms, as given."""
        if mode == 1:
            return self.z1_ohm, self.speed1_km_per_ms
        return self.z0_ohm, self.speed0_km_per_ms

    def per_km(self, mode: int, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """Constant inductance and capacitance, with the losses that the file gives."""
        ohm, km_per_ms = self.wave(mode)
        skin_ohm = self.skin1_ohm_per_km_at_1khz if mode == 1 else self.skin0_ohm_per_km_at_1khz
        delay = s * 1e-3 / km_per_ms
        return self.resistance_ohm_per_km + _skin_effect(skin_ohm, s) + delay * ohm, delay / ohm


@dataclass(frozen=True)
class Lumped(Checked):
    """Resistance and inductance with no capacitance, so no travelling waves."""

    resistance1_ohm_per_km: float = quantity(0, 10)
    inductance1_mh_per_km: float = quantity(0.01, 50)
    resistance0_ohm_per_km: float = quantity(0, 10)
    inductance0_mh_per_km: float = quantity(0.01, 50)

    def wave(self, mode: int) -> tuple[float, float]:
        """The surge impedance and speed of an overhead line with this inductance."""
        mh_per_km = self.inductance1_mh_per_km if mode == 1 else self.inductance0_mh_per_km
        return mh_per_km * LIGHT_KM_PER_MS, LIGHT_KM_PER_MS

    def per_km(self, mode: int, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """r + s·l, and no admittance."""
        if mode == 1:
            return self.resistance1_ohm_per_km + s * self.inductance1_mh_per_km * 1e-3, 0 * s
        return self.resistance0_ohm_per_km + s * self.inductance0_mh_per_km * 1e-3, 0 * s


Conductors = Overhead | Cable | Surge | Lumped
