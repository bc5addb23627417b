"""Fitting A (1 - exp(-t/tau)) to a backward wave: Xie et al., equations 17 and 18."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...dsp.fixed import Codes, Format
from .window import FIT_STEPS

Floats = NDArray[np.float64]

# Below the shortest the five samples are equal; above the longest they lie on a straight line.
_TAU_S = (2e-6, 500e-6)
_ITERATIONS = 10
_LEAST_GRADIENT = 1e-5


def levenberg_marquardt(time_s: Sequence[float], wave: Floats) -> tuple[float, float]:
    """The amplitude, in the unit of `wave`, and the time constant in seconds.

    The damping is ||F||^2, so units matter: the wave is scaled to its largest sample, and time
    to the best of a few time constants, which is where the search begins.
    """
    scale = wave[np.argmax(np.abs(wave))]
    if scale == 0:
        return 0.0, _TAU_S[0]
    y, tau = wave / scale, 1.0

    def misfit(tau_s: float) -> float:
        t = np.asarray(time_s) / tau_s
        return float(np.linalg.norm(y - _amplitude(t, y, 1.0) * (1 - np.exp(-t))))

    unit_s = min(np.geomspace(*_TAU_S, 12), key=misfit)
    t, (shortest, longest) = np.asarray(time_s) / unit_s, np.array(_TAU_S) / unit_s
    amplitude = _amplitude(t, y, tau)
    for _ in range(_ITERATIONS):
        decay = np.exp(-t / tau)
        error = y - amplitude * (1 - decay)
        jacobian = np.column_stack((decay - 1, amplitude * decay * t / tau**2))
        gradient = jacobian.T @ error
        if np.linalg.norm(gradient) <= _LEAST_GRADIENT:
            break
        step = np.linalg.solve(jacobian.T @ jacobian + error @ error * np.eye(2), -gradient)
        amplitude, tau = amplitude + step[0], tau + step[1]
        if not shortest <= tau <= longest:
            tau = min(max(tau, shortest), longest)
            amplitude = _amplitude(t, y, tau)
    return float(amplitude * scale), float(tau * unit_s)


def _amplitude(t: Floats, y: Floats, tau: float) -> float:
    shape = 1 - np.exp(-t / tau)
    return float(y @ shape / (shape @ shape))


@cache
def fit_tables(time_s: tuple[float, ...], entry: Format) -> tuple[Codes, Codes]:
    """The gateware's ROM: a row of `slopes` and one of `gains` for each time constant.

    A wave times `gains[j]` is its least-squares amplitude for time constant j. Times `slopes[j]`
    it has the wave's own sign if the fit still improves between time constants j - 1 and j.
    The time constants are spaced so that neighbouring amplitudes differ by about 1 %.
    """
    t = np.asarray(time_s)
    dense = np.geomspace(*_TAU_S, 2000)
    log_norm = np.log(np.linalg.norm(1 - np.exp(-t / dense[:, None]), axis=1))
    wanted = np.linspace(log_norm[0], log_norm[-1], 2 << FIT_STEPS, endpoint=False)
    tau = np.interp(-wanted, -log_norm, dense)[:, None]  # boundaries and centres, in turn

    shape, change = 1 - np.exp(-t / tau), -t / tau * np.exp(-t / tau)
    gains = shape / np.sum(shape**2, axis=1, keepdims=True)
    slopes = change - gains * np.sum(change * shape, axis=1, keepdims=True)
    slopes /= np.abs(slopes).max(axis=1, keepdims=True)
    return (
        entry.limit(np.rint(slopes[0::2] / entry.step).astype(np.int64)),
        entry.limit(np.rint(gains[1::2] / entry.step).astype(np.int64)),
    )


def search_amplitude(wave: Codes, slopes: Codes, gains: Codes) -> Codes:
    """The amplitude by bisection, with the fraction bits of `wave` plus those of the tables."""
    row, negative = 0, wave.sum() < 0
    for bit in reversed(range(FIT_STEPS)):
        trial = row | 1 << bit
        if (wave @ slopes[trial] < 0) == negative:
            row = trial
    return wave @ gains[row]
