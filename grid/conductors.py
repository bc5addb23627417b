"""The ways to describe a line's conductors, and their impedance and admittance per km.

Mode 1 is pole against pole and mode 0 is both poles against earth, each per pole.
`per_km(mode, s)` gives ohm/km and S/km at the complex frequencies `s`.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from .quantities import Checked, part, quantity

__all__ = [
    "LIGHT_KM_PER_MS",
    "Cable",
    "Conductors",
    "Lumped",
    "MetallicReturn",
    "Overhead",
    "ShieldWires",
    "Surge",
]

Spectrum = np.ndarray

LIGHT_KM_PER_MS = 299.792458
_MU0_H_PER_M = 4e-7 * math.pi
_EPSILON0_F_PER_M = 8.8541878128e-12
_SHIELD_SPACING_SHARE = 0.9


def _skin_effect(ohm_at_1khz: float, s: Spectrum) -> Spectrum:
    """k·√s, with k such that the real part at 1 kHz is `ohm_at_1khz`."""
    return ohm_at_1khz * np.sqrt(s / (math.pi * 1e3))


def _inside_ohm_per_m(direct_ohm_per_km: float, s: Spectrum) -> Spectrum:
    """The internal impedance of one round conductor."""
    from scipy.special import ive  # Slow to import, and cables do not need it.

    direct_ohm_per_m = direct_ohm_per_km * 1e-3
    x = np.sqrt(s * _MU0_H_PER_M / (math.pi * direct_ohm_per_m))
    return direct_ohm_per_m * x / 2 * ive(0, x) / ive(1, x)


def _earthed(matrix: Spectrum, kept: int) -> Spectrum:
    """Kron's reduction: what the first `kept` conductors see while the rest stay at 0 V."""
    while matrix.shape[-1] > kept:
        through_last = matrix[..., :-1, -1:] * matrix[..., -1:, :-1] / matrix[..., -1:, -1:]
        matrix = matrix[..., :-1, :-1] - through_last
    return matrix


class _Wire(NamedTuple):
    across_m: float
    height_m: float
    radius_m: float
    conductor_ohm_per_km: float
    conductors: int


@dataclass(frozen=True)
class ShieldWires(Checked):
    """One or two wires above the poles, earthed at every tower."""

    count: int = quantity(1, 2, default=2, whole=True)
    radius_mm: float = quantity(1, 100, default=7.0)
    ohm_per_km: float = quantity(1e-3, 100, default=0.6)
    above_poles_m: float = quantity(0.5, 100, default=12.0)
    spacing_m: float | None = quantity(0.5, 300, default=None)


@dataclass(frozen=True)
class MetallicReturn(Checked):
    """An insulated bundle midway between the poles, by default of the poles' own conductor."""

    equivalent_radius_mm: float = quantity(1, 1000, default=80.0)
    conductors_per_bundle: int = quantity(1, 24, default=2, whole=True)
    conductor_ohm_per_km: float | None = quantity(1e-4, 10, default=None)
    above_poles_m: float = quantity(-100, 100, default=7.0)


@dataclass(frozen=True)
class Overhead(Checked):
    """Two bundles at one height over uniform earth, perhaps with shield wires and a return."""

    height_m: float = quantity(2, 300)
    pole_spacing_m: float = quantity(0.5, 300)
    conductors_per_bundle: int = quantity(1, 24, whole=True)
    bundle_radius_m: float = quantity(0, 3)
    conductor_radius_mm: float = quantity(1, 100)
    conductor_ohm_per_km: float = quantity(1e-4, 10)
    earth_ohm_m: float = quantity(0.01, 1e5)
    shield_wires: ShieldWires | None = part(ShieldWires)
    metallic_return: MetallicReturn | None = part(MetallicReturn)

    def __post_init__(self) -> None:
        super().__post_init__()
        radius_m = self.conductor_radius_mm * 1e-3
        if self.conductors_per_bundle > 1 and self.bundle_radius_m <= radius_m:
            raise InputError("bundle_radius_m must exceed the radius of one conductor")
        if self.bundle_radius_m + radius_m >= min(self.pole_spacing_m / 2, self.height_m):
            raise InputError("bundle_radius_m makes the bundles touch each other or the earth")
        wires = self._wires()
        if any(wire.height_m <= wire.radius_m for wire in wires) or any(
            math.dist(one[:2], other[:2]) <= one.radius_m + other.radius_m
            for one, other in combinations(wires, 2)
        ):
            raise InputError("a shield wire or the return touches another conductor or the earth")

    def per_km(self, mode: int, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """Bessel skin effect and complex-depth earth return. A metallic return is taken at 0 V."""
        ohm, per_farad = (_earthed(matrix, 2) for matrix in self.matrices(s))
        sign = -1 if mode == 1 else 1
        series = ohm[..., 0, 0] + sign * ohm[..., 0, 1]
        return series, s / (per_farad[0, 0] + sign * per_farad[0, 1])

    def matrices(self, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """Series ohm/km at each `s`, and potential coefficients in km/F, of P, N and any return."""
        wires = self._wires()
        depth_m = np.sqrt(self.earth_ohm_m / (s * _MU0_H_PER_M))
        henry_per_m = _MU0_H_PER_M / (2 * math.pi) * _linkages(wires, depth_m)
        ohm_per_m = np.asarray(s)[..., None, None] * henry_per_m
        metals = {wire.conductor_ohm_per_km for wire in wires}
        inside = {ohm_per_km: _inside_ohm_per_m(ohm_per_km, s) for ohm_per_km in metals}
        for k, wire in enumerate(wires):
            ohm_per_m[..., k, k] += inside[wire.conductor_ohm_per_km] / wire.conductors
        m_per_farad = _linkages(wires, 0.0) / (2 * math.pi * _EPSILON0_F_PER_M)
        insulated = 3 if self.metallic_return else 2
        return 1e3 * _earthed(ohm_per_m, insulated), 1e-3 * _earthed(m_per_farad, insulated)

    def _wires(self) -> list[_Wire]:
        """The poles, the return and the shield wires, each bundle as one equivalent conductor."""
        count, ohm_per_km = self.conductors_per_bundle, self.conductor_ohm_per_km
        product = count * self.conductor_radius_mm * 1e-3 * self.bundle_radius_m ** (count - 1)
        pole = self.height_m, product ** (1 / count), ohm_per_km, count
        wires = [_Wire(side * self.pole_spacing_m, *pole) for side in (-0.5, 0.5)]
        if back := self.metallic_return:
            place = 0.0, self.height_m + back.above_poles_m, back.equivalent_radius_mm * 1e-3
            metal = back.conductor_ohm_per_km or ohm_per_km, back.conductors_per_bundle
            wires.append(_Wire(*place, *metal))
        if shield := self.shield_wires:
            spacing_m = shield.spacing_m or _SHIELD_SPACING_SHARE * self.pole_spacing_m
            wire = self.height_m + shield.above_poles_m, shield.radius_mm * 1e-3, shield.ohm_per_km
            sides = (-0.5, 0.5) if shield.count == 2 else (0.0,)
            wires += [_Wire(side * spacing_m, *wire, 1) for side in sides]
        return wires


def _linkages(wires: list[_Wire], depth_m: Spectrum | float) -> Spectrum:
    """ln(distance to the image / distance) for each pair, with the mirror `depth_m` down."""
    rows = np.empty((*np.shape(depth_m), len(wires), len(wires)), np.result_type(depth_m))
    known: dict[tuple[float, float], Spectrum] = {}  # A tower is symmetric, so most pairs repeat.
    for j, one in enumerate(wires):
        for k, other in enumerate(wires):
            key = abs(one.across_m - other.across_m), one.height_m + other.height_m
            if key not in known:
                known[key] = np.log(key[0] ** 2 + (key[1] + 2 * depth_m) ** 2) / 2
            rows[..., j, k] = known[key] - math.log(math.dist(one[:2], other[:2]) or one.radius_m)
    return rows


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
