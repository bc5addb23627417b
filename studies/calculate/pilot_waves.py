"""Simulated and modelled waves, as the pilot element's transform sees them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.frontend.wavelet import IdealWavelet, Level, span_samples
from ...golden.protection.pilot.element import FIRM_SHIFT, OUTGOING_SHIFT
from ...golden.protection.pilot.settings import pace
from ...golden.relay import adc_inputs
from ...grid.events import Event, Lightning
from ...grid.line import Arresters, Line
from . import tolerances
from .skew import skewed
from .study import LineStudy

Values = NDArray[np.float64]

EVENT_S = 1.5e-3
"""The coarsest scale has filled by then."""

_AFTER_S = 1.5e-3
_ECHO_LAGS_US = (130, 200, 250, 290, 330, 380, 450)
"""A stroke lasts longest when its echo from the next joint or reactor comes just as it ends."""

_VETO_MARGIN = 1.15
"""A wave from behind must pass the element's test of direction by this factor."""
_REVERSE_STEPS = 512
_PULSE_S = 20e-6
"""The shortest stroke that can come from a neighbouring line."""


class Waves:
    """One event's incoming waves at end A of `built`, through the study's chain."""

    def __init__(self, study: LineStudy, event: Event, built: Line, voltage_pu: float = 1) -> None:
        from ...grid.simulate import simulate  # numba is slow to import

        own = pace(study.config)
        duration_s = event.arrivals_s(built)[0] + _AFTER_S
        terminal = simulate(built, event, duration_s=duration_s, voltage_pu=voltage_pu).a
        codes = study.chain.measure(terminal, quantise=False).codes
        signals = study.extend(adc_inputs(codes), ("calibration", "modes", "waves"))
        b1, b0 = (
            signals[name][len(codes) % own.group :].reshape(-1, own.group).mean(axis=1)
            for name in ("b1", "b0")
        )
        self._incoming = _transform(b1, own.levels)
        self._earth = _transform(b0, own.levels)[own.levels].detail

    def front_kv(self, level: int) -> float:
        """The first modulus maximum."""
        fall_kv = -self._incoming[level].detail
        return float(fall_kv[self._start(level, fall_kv.max() / 4) :][: 2**level].max())

    def earth_kv(self, level: int, steps: int) -> float:
        """The 0-mode's modulus maximum within `steps` of the earliest start."""
        return float(self._earth_fall(level)[:steps].max())

    def earth_steps(self, level: int, share: float) -> int:
        """The steps from that start until the 0-mode has this share of its first maximum."""
        fall_kv = self._earth_fall(level)
        peak_kv = np.maximum.accumulate(fall_kv)
        past = (fall_kv < share * peak_kv) & (peak_kv > peak_kv[-1] / 4)
        first_kv = peak_kv[past.argmax() if past.any() else -1]
        return int((fall_kv >= share * first_kv).argmax())

    def down(self, level: int, start_kv: float) -> int:
        """The steps from the start until the wave first fails the firm hold."""
        now, before, detail = self._incoming[level]
        start = self._start(level, min(start_kv, self.front_kv(level) / 4))
        least_kv = np.maximum.accumulate(np.abs(detail[start:])) / 2**FIRM_SHIFT
        # A later start, as of a smaller stroke, begins the test later too.
        risen = self._start(level, self.front_kv(level) / 2) - start + 2**level
        fails = np.append(before[start] - now[start:] < least_kv, True)
        return risen + int(fails[risen:].argmax())

    def _earth_fall(self, level: int) -> Values:
        start = self._start(level, self.front_kv(level) / 8)
        return -self._earth[start:]

    def _start(self, level: int, start_kv: float) -> int:
        return int((self._incoming[level].detail < -start_kv).argmax())


def _transform(values: Values, levels: int) -> dict[int, Level]:
    steady = np.full(span_samples(levels), values[0])
    return IdealWavelet(levels).step(np.concatenate((steady, values)), tuple(range(1, levels + 1)))


def strokes(study: LineStudy) -> Iterator[Waves]:
    """The longest and largest strokes on each overhead section, flattened by arresters."""
    line = study.line
    slowest = tolerances.dullest(line)
    variants = [replace(slowest, arresters=line.arresters or Arresters())]
    variants += [slowest] * line.is_mixed  # arresters also drain the charge that a cable holds
    return (Waves(study, each, built) for each in _longest(slowest) for built in variants)


def strokes_over_wet_earth(study: LineStudy) -> Iterator[Waves]:
    """Both modes reach the arresters together, and on a short line ring between them."""
    line = study.line
    wet = tolerances.built(
        line, reactor=tolerances.REACTOR[1], earth_ohm_m=tolerances.EARTH_OHM_M[0]
    )
    wet = replace(wet, arresters=line.arresters or Arresters())
    return (Waves(study, each, wet, tolerances.VOLTAGE_PU[0]) for each in _longest(wet))


def _longest(line: Line) -> Iterator[Lightning]:
    for section, end_km in zip(line.sections, line.joints_km[1:], strict=True):
        if section.kind != "overhead":
            continue
        (z0_ohm, _), (z1_ohm, km_per_ms) = section.wave(0), section.wave(1)
        peak_ka = -4 * tolerances.STROKE_PU * line.pole_voltage_kv / (z0_ohm + z1_ohm)
        shares = {lag_us * km_per_ms / 2e3 / section.length_km for lag_us in _ECHO_LAGS_US}
        shares |= {0.0, 0.5, 1.0} if line.is_mixed else set()
        for share in sorted({min(max(each, 0.002), 0.998) for each in shares}):
            km = end_km - share * section.length_km
            yield Lightning("line", km, "P", peak_ka, EVENT_S, 8.0, tolerances.STROKE_TAIL_US)


def safe_levels(study: LineStudy) -> set[int]:
    """The levels at which no wave from behind passes for one from the line.

    Such a wave shows in the incoming one through the transducers' skew, an error of the surge
    impedance, and the echo from a joint close by.
    """
    line, own = study.line, pace(study.config)
    damping = 8 * own.rate_hz / _REVERSE_STEPS
    frequency_hz = np.fft.rfftfreq(_REVERSE_STEPS, 1 / own.rate_hz)
    s = damping + 2j * np.pi * frequency_hz
    undamp = np.exp(damping * np.arange(_REVERSE_STEPS) / own.rate_hz)
    # A reactor turns a short pulse into a step. The taper and the lead keep the FFT from ringing.
    shapes = [-1 / s] if line.reactor_mh else [-1 / s, -1 / (s + math.log(2) / _PULSE_S)]
    taper = np.cos(np.pi * frequency_hz / own.rate_hz) ** 2 * np.exp(-s * 8 / own.rate_hz)
    levels = set(range(1, own.levels + 1))
    for built in (tolerances.sharpest(line), tolerances.dullest(line)):
        zi_over_u = study.settings["waves.z1_ohm"] / _input_ohm(built, s)
        for voltage, current in skewed(study, s):
            for shape in shapes:
                incoming, outgoing = (
                    _transform(
                        (np.fft.irfft(shape * taper * each) * undamp)[: _REVERSE_STEPS // 2],
                        own.levels,
                    )
                    for each in (voltage - current * zi_over_u, voltage + current * zi_over_u)
                )
                levels = {n for n in levels if _vetoed(incoming[n].detail, outgoing[n].detail, n)}
    return levels


def _input_ohm(line: Line, s: NDArray[Any]) -> NDArray[Any]:
    """The 1-mode impedance that end A looks into, until the far end's echo comes."""
    ohm = None
    for section in reversed(line.sections):
        series, shunt = section.per_km(1, s)
        surge = np.sqrt(series / shunt)
        if ohm is None:
            ohm = surge
        else:
            echo = (ohm - surge) / (ohm + surge) * np.exp(-2 * surge * shunt * section.length_km)
            ohm = surge * (1 + echo) / (1 - echo)
    assert ohm is not None
    return ohm


def _vetoed(incoming: Values, outgoing: Values, level: int) -> bool:
    """At any threshold, either no falling front comes in time or the outgoing wave vetoes it."""
    size, largest = np.maximum(np.abs(incoming), np.abs(outgoing)), np.abs(incoming).max()
    for front in largest * np.geomspace(0.05, 1, 12):
        start = int((size >= front / 1.5).argmax())
        if (-incoming[start : start + 2**level + 1] >= front).any():
            maximum = np.maximum.accumulate(np.maximum(np.abs(incoming), front))
            if not (np.abs(outgoing) >= _VETO_MARGIN * 2**OUTGOING_SHIFT * maximum).any():
                return False
    return True
