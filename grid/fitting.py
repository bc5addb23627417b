"""Digital filters for a line's surge admittance and propagation, fitted over frequency.

Every filter is a constant plus first-order sections on one fixed set of real poles. With the poles
fixed a fit is one linear least-squares problem, cheap enough to repeat for each fault position.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .line import Line
from .modes import Medium
from .state import FILTER_POLES, TAPS, Floats

__all__ = ["Filter", "Propagation", "fit_admittance", "fit_propagation", "section_poles"]

Spectrum = np.ndarray

_SLOWEST_RAD_PER_S = 0.1
_DELAYS_TRIED = 12


@dataclass(frozen=True)
class Filter:
    """y = direct·u + gains·q, where each state steps as q ← pole·q + u.

    Where a mode is coupled to another, `cross_gains`·q is added to that one's output.
    """

    direct: float
    gains: Floats
    cross_gains: Floats | None = None


@dataclass(frozen=True)
class Propagation:
    """A delay of `lag` whole steps, interpolation `taps` behind it, and the remaining loss."""

    lag: int
    taps: Floats
    loss: Filter


@dataclass(frozen=True)
class _Basis:
    s: Spectrum
    poles: Floats
    columns: Spectrum
    weight: Floats


@lru_cache(maxsize=8)
def _basis(step_s: float) -> _Basis:
    half_steps = np.geomspace(_SLOWEST_RAD_PER_S * step_s / 2, 1.5, FILTER_POLES)
    omega = np.concatenate(
        [
            np.geomspace(_SLOWEST_RAD_PER_S, 0.3 / step_s, 110, endpoint=False),
            np.linspace(0.3, 3.0, 16) / step_s,
        ]
    )
    poles = (1 - half_steps) / (1 + half_steps)
    sections = (1 - poles) / (np.exp(1j * omega * step_s)[:, None] - poles)
    columns = np.column_stack([np.ones(len(omega)), sections])
    # No causal filter can follow a line right up to the Nyquist frequency.
    return _Basis(1j * omega, poles, columns, 1 / (1 + (omega * step_s / 0.7) ** 4))


def section_poles(step_s: float) -> Floats:
    """The z-plane poles that all filters share."""
    return _basis(step_s).poles


@lru_cache(maxsize=64)
def _wave_constants(line: Line | Medium, mode: int, step_s: float) -> tuple[Spectrum, Spectrum]:
    """Surge admittance and propagation constant per km. Separate roots keep the right branch."""
    z, y = line.per_km(mode, _basis(step_s).s)
    return np.sqrt(y) / np.sqrt(z), np.sqrt(y) * np.sqrt(z)


@lru_cache(maxsize=16)
def _coupled_constants(medium: Medium, step_s: float) -> tuple[Spectrum, Spectrum, Spectrum]:
    """Of modes 0 and 2 together: the surge admittance, and the eigenpairs of √(YZ)."""
    series, shunt = medium.coupled_per_km(_basis(step_s).s)
    squares, vectors = np.linalg.eig(shunt @ series)
    roots = np.sqrt(squares)
    return vectors / roots[:, None, :] @ np.linalg.solve(vectors, shunt), roots, vectors


def _own_and_cross(matrix: Spectrum, mode: int) -> tuple[Spectrum, Spectrum]:
    """What mode 0 or 2 gives to itself, and to the other."""
    k = mode // 2
    return matrix[:, k, k], matrix[:, 1 - k, k]


def _cross_gains(basis: _Basis, target: Spectrum, weight: Floats) -> Floats:
    """The coupling fades at high frequency, so it needs no direct term."""
    return _solve(basis.columns[:, 1:], target[:, None], weight)[:, 0] * (1 - basis.poles)


def _solve(columns: Spectrum, targets: Spectrum, weight: Floats) -> Floats:
    """Real coefficients, one column for each column of `targets`."""
    left, right = columns * weight[:, None], targets * weight[:, None]
    stacked = np.vstack([left.real, left.imag]), np.vstack([right.real, right.imag])
    return np.asarray(np.linalg.lstsq(*stacked, rcond=1e-11)[0], np.float64)


def _filter(basis: _Basis, coefficients: Floats, cross_gains: Floats | None) -> Filter:
    return Filter(float(coefficients[0]), coefficients[1:] * (1 - basis.poles), cross_gains)


@lru_cache(maxsize=64)
def fit_admittance(line: Line | Medium, mode: int, step_s: float) -> Filter:
    """The surge admittance of one mode, in siemens."""
    basis = _basis(step_s)
    admittance, _ = _wave_constants(line, mode, step_s)
    weight, cross_gains = basis.weight / np.abs(admittance), None
    if isinstance(line, Medium) and line.is_coupled(mode):
        matrix = _coupled_constants(line, step_s)[0]
        admittance, cross = _own_and_cross(matrix, mode)
        both = np.sqrt(np.abs(matrix[:, 0, 0] * matrix[:, 1, 1]))
        cross_gains = _cross_gains(basis, cross, basis.weight / both)
    return _filter(basis, _solve(basis.columns, admittance[:, None], weight)[:, 0], cross_gains)


@lru_cache(maxsize=512)
def fit_propagation(line: Line | Medium, mode: int, km: float, step_s: float) -> Propagation:
    """exp(−γ·km) for one mode. A wave must take at least one step over `km`."""
    basis = _basis(step_s)
    exponent = _wave_constants(line, mode, step_s)[1] * km
    response, cross = np.exp(-exponent), None
    if isinstance(line, Medium) and line.is_coupled(mode):
        _, roots, vectors = _coupled_constants(line, step_s)
        matrix = vectors * np.exp(-roots * km)[:, None, :] @ np.linalg.inv(vectors)
        response, cross = _own_and_cross(matrix, mode)

    # Try delays from that of the fastest frequency to that of the body of the front.
    phase_delay_s = np.imag(exponent) / np.imag(basis.s)
    body = np.flatnonzero((np.abs(response) > 0.2) & (basis.weight > 0.5))
    earliest_s = km / line.wave(mode, 10 / step_s)[1] * 1e-3
    latest_s = phase_delay_s[body[-1]] if len(body) else earliest_s
    delays_s = np.maximum(np.linspace(earliest_s, latest_s, _DELAYS_TRIED), step_s)
    targets = response[:, None] * np.exp(basis.s[:, None] * delays_s)

    # At low frequency the line's resistance and inductance lie in 1 − response, which is small.
    weight = basis.weight / np.clip(np.abs(exponent), 1e-5, 1)
    coefficients = _solve(basis.columns, targets, weight)
    fitted = basis.columns @ coefficients
    error = np.linalg.norm((fitted - targets) * weight[:, None], axis=0)
    # A gain above 1 would make a wave grow as it bounces between a short circuit and a reactor.
    gain = np.abs(fitted).max(axis=0)
    best = int(np.argmin(error + 1e3 * np.maximum(gain - 1, 0)))
    lag, taps = _interpolator(delays_s[best] / step_s)
    if cross is not None:
        cross = _cross_gains(basis, cross * np.exp(basis.s * delays_s[best]), weight)
    return Propagation(lag, taps, _filter(basis, coefficients[:, best], cross))


def _interpolator(delay_steps: float) -> tuple[int, Floats]:
    """Centred Lagrange taps, which never amplify. Linear ones would damp a near fault's ringing."""
    whole = math.floor(delay_steps)
    count = min(TAPS, 2 * whole)
    lag = whole + 1 - count // 2
    taps = np.zeros(TAPS)
    for k in range(count):
        taps[k] = math.prod((delay_steps - lag - j) / (k - j) for j in range(count) if j != k)
    return lag, taps
