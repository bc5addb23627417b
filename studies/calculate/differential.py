"""The differential's line model, thresholds and hold time."""

import math
from typing import NamedTuple

import numpy as np

from ...golden.comms.link import MESSAGE_FRAMES, frame_samples, longest_fibre_s
from ...golden.protection.differential.element import SENDING_STEPS
from ...golden.protection.differential.logic import BRIEF_S
from ...golden.protection.differential.settings import HISTORY, LONGEST_SPAN, WINDOW, Pace, pace
from ...golden.protection.differential.shares import QUICK_BITS, RISE_STEPS
from ...grid.events import Fault
from ...grid.line import Arresters, Line
from ...grid.sections import Section
from .differential_line import Stretch, changes_km, meeting_km, stretches
from .study import Calculation, LineStudy

_OVERHEAD_OHM, _CABLE_OHM = 1000.0, 100.0
_LOWEST_VOLTAGE_PU = 0.8
# The rest is for the restraint, and for an unearthed line, whose fault current decays.
_PICKUP_PART = 0.3
# What gain errors leave of a change of load before it has been learnt.
_LEAST_PICKUP_PU = 0.015
# The noise must stay above the threshold for several of its own time constants, and also restrains.
_PICKUP_SIGMAS = 4.0
# Stirring alone trips nothing, so a rare false one does no harm.
_STIR_SIGMAS = 4.5
# For a slow arc, a low voltage and twice the losses.
_STIR_PART = 0.2
# Above the ripple of a healthy line.
_USUAL_STIR_PU = 0.02
# A capacitance 15 % below the file's, on a line 2 % shorter, needs 0.2.
_SLOPE = 0.25
# A fitted model rests on the 0-mode's inductance too, and so on the unknown earth.
_FITTED_SLOPE = 0.42
# The running mean joins the strokes of a flash into one current. That mostly charges the line, so
# this parts them again. More would hide a weak fault that follows another disturbance.
_STRUCK_SLOPE = 0.5
# A cable's waves may be 17 % slower than filed. That error grows with its travel time, and shows
# most when it rings between a bus fault and a stiff bus, with little voltage to restrain on.
_SLOPE_PER_CABLE_MS, _MOST_SLOPE = 0.12, 0.75
_OVERLOAD_PU = 1.25
# Offsets and noise fit in this, and a stroke's charge seldom leaves an unearthed pole there.
_COLLAPSE_PU = 0.04
# An arrester conducts for long only while the mean voltage is above this part of its level.
_ARRESTER_PART = 0.83
# The largest wave that a stroke sends without flashover, and the longest time to half.
_STROKE_PU, _TAIL_S = 2.5, 300e-6
# Tails that it takes a stroke's current to fall below its own restraint.
_STROKE_TAILS = 3.0
# This outlasts three strokes a millisecond apart, and still leaves a trip within 5 ms.
_FLASH_S = 3.36e-3
_HEARD_S = 3e-3
_DIPPING_BEND = 0.8
# The weights' format holds no more.
_LARGEST_BEND = 3.5


class _Mode(NamedTuple):
    """One mode's model at one end, with its span in steps, and what it makes of a signal."""

    span: int
    bend: float
    capacitance_f: float
    siemens: float

    def of_current(self, values: np.ndarray) -> np.ndarray:
        outer = np.roll(values, self.span) + np.roll(values, -self.span)
        return values + self.bend * (outer - 2 * values)

    def of_voltage(self, values: np.ndarray) -> np.ndarray:
        return self.siemens * (np.roll(values, self.span) - np.roll(values, -self.span))


def calculate(study: LineStudy) -> Calculation:
    """Each end's own part of the line, and thresholds that are the same at both."""
    line, own = study.line, pace(study.config)
    meet_km = meeting_km(line)
    models = [_model(modes, own) for modes in stretches(line, meet_km).values()]
    centre = max(each.span for model in models for each in model)
    fitted = len(changes_km(line)) > 1
    # A larger bend makes a fault's current dip on its way up, and multiplies the noise.
    long_mean = fitted and max(model[0].bend for model in models) > _DIPPING_BEND
    window = WINDOW << long_mean
    if off := _too_long(study, centre, window):
        return Calculation(off=off)

    weakest_ka = min(_fault_ka(line, each) for each in line.sections)
    noise_ka = _noise_ka(study, models, window)
    least_ka = max(_PICKUP_SIGMAS * noise_ka, _LEAST_PICKUP_PU * line.rated_current_ka)
    pickup_ka = max(_PICKUP_PART * weakest_ka, least_ka)
    stroke_ka = max(_stroke_ka(line, each) for each in line.sections)
    # The shares show a stroke twice, early and late by its way to the meeting point.
    lasts_s = 2 * _farthest_stroke_s(line, meet_km) + window * own.step_s
    hold_s = max(lasts_s + _STROKE_TAILS * _TAIL_S, _FLASH_S) if stroke_ka else BRIEF_S
    high_ka = pickup_ka + stroke_ka * _stroke_part(models, window, own)
    full_scale_ka = max(line.seen_from(end).current_full_scale_ka for end in "ab")
    siemens = max(each.siemens for model in models for each in model)
    range_ka = max(2 * full_scale_ka, 4 * siemens * line.pole_voltage_kv)
    arrester_kv = (line.arresters or Arresters()).level_pu * line.pole_voltage_kv
    stir_kv, stir_ka = _stirring(study, pickup_ka, window)
    values = {
        "range_ka": range_ka,
        "pickup_ka": pickup_ka,
        "hold_ms": hold_s * 1e3,
        "high_ka": min(high_ka, 0.99 * range_ka),
        "slope": _slope(line, fitted=fitted, struck=bool(stroke_ka)),
        "load_ka": _OVERLOAD_PU * line.rated_current_ka,
        "centre_us": centre * own.step_s * 1e6,
        "stir_kv": stir_kv,
        "stir_ka": stir_ka,
        "collapse_kv": _COLLAPSE_PU * line.pole_voltage_kv,
        "overvoltage_kv": min(_ARRESTER_PART * arrester_kv, 0.99 * study.settings.base("kV")),
        "long_mean": long_mean,
    }
    for mode, each in zip("10", models[0], strict=True):
        values[f"span{mode}_us"] = each.span * own.step_s * 1e6
        values[f"capacitance{mode}_uf"] = each.capacitance_f * 1e6
        values[f"bend{mode}"] = each.bend
    notes = {
        "pickup_ka": f"the weakest fault draws {weakest_ka:.3g} kA; rms noise is {noise_ka:.3g} kA",
        "high_ka": f"the largest stroke without flashover is {stroke_ka:.3g} kA",
        "slope": "the line's capacitance may be 20 % off, and a cable's travel time 17 %",
        "stir_kv": "the weakest fault passes it from anywhere; keep it above the line's ripple",
    }
    return Calculation(values, notes)


def _slope(line: Line, *, fitted: bool, struck: bool) -> float:
    cable_ms = 1e3 * sum(each.travel_s(1) for each in line.sections if each.kind == "cable")
    for_data = min(_SLOPE + _SLOPE_PER_CABLE_MS * cable_ms, _MOST_SLOPE)
    return max(for_data, _FITTED_SLOPE * fitted, _STRUCK_SLOPE * struck)


def _too_long(study: LineStudy, centre: int, window: int) -> str | None:
    config, fibre_s = study.config, study.line.fibre_delay_s
    if fibre_s > longest_fibre_s(config.sample_rate_hz):
        return "the fibre is too long for frames to be fresh"
    message_s = (MESSAGE_FRAMES + 1) * frame_samples(config.sample_rate_hz) * config.sample_s
    age = pace(config).steps(fibre_s + message_s) + SENDING_STEPS
    if centre > LONGEST_SPAN or 2 * centre + window + age >= HISTORY:
        return "the line's travel time and the fibre's delay outlast the element's memory"
    return None


def _model(modes: list[Stretch], own: Pace) -> list[_Mode]:
    model = []
    for stretch in modes:
        span = max(1, own.steps(stretch.span_s))
        span_s, farads = span * own.step_s, stretch.capacitance_f
        bend = min(stretch.moment_s2 / span_s**2, _LARGEST_BEND)
        model.append(_Mode(span, bend, farads, farads / (2 * span_s)))
    return model


def _highest_ohm(section: Section) -> float:
    return _CABLE_OHM if section.kind == "cable" else _OVERHEAD_OHM


def _pole_ohm(section: Section) -> float:
    """What a current into one pole meets, both ways together."""
    return (section.wave(1)[0] + section.wave(0)[0]) / 4


def _fault_ka(line: Line, section: Section) -> float:
    return _LOWEST_VOLTAGE_PU * line.pole_voltage_kv / (_highest_ohm(section) + _pole_ohm(section))


def _stroke_ka(line: Line, section: Section) -> float:
    return _STROKE_PU * line.pole_voltage_kv / _pole_ohm(section) * (section.kind == "overhead")


def _farthest_stroke_s(line: Line, meet_km: float) -> float:
    places_km = (line.nearest_overhead_km(km) for km in (0, line.length_km))
    meet_s = line.travel_s(meet_km)
    return max((abs(line.travel_s(km) - meet_s) for km in places_km if km is not None), default=0)


def _stroke_part(models: list[list[_Mode]], window: int, own: Pace) -> float:
    """The part of the longest stroke's peak that shows in the differential current, at most."""
    time_s = (np.arange(HISTORY) + 0.5) * own.step_s
    stroke = _mean(2 ** -(time_s / _TAIL_S), window)
    at_ends = (np.mean([each.of_current(stroke) for each in model], axis=0) for model in models)
    return float(max(each.max() for each in (stroke, *at_ends)))


def _noise_ka(study: LineStudy, models: list[list[_Mode]], window: int) -> float:
    """Rms noise of a pole's differential current. Each mode has half of a channel's power."""
    impulse = _mean(np.eye(1, HISTORY)[0], window)
    power = sum(
        np.sum((study.noise_ka * each.of_current(impulse)) ** 2)
        + np.sum((study.noise_kv * each.of_voltage(impulse)) ** 2)
        for model in models
        for each in model
    )
    return math.sqrt(power / 2 / pace(study.config).group)


def _stirring(study: LineStudy, pickup_ka: float, window: int) -> tuple[float, float]:
    """Limits that each section's weakest fault passes at this end, from its far side."""
    line, own = study.line, pace(study.config)
    usual = np.array([_USUAL_STIR_PU * line.pole_voltage_kv, pickup_ka / 2])
    part = 1.0
    for section, km in zip(line.sections, line.joints_km[1:], strict=True):
        fault = Fault("line", km - section.length_km / 1000, "P", _highest_ohm(section), 0.2e-3)
        seen = study.terminal(fault, _HEARD_S)
        steps_s = np.arange(0, seen.time_s[-1], own.step_s / 8)
        u_kv, i_ka = (np.interp(steps_s, seen.time_s, x - x[0]) for x in (seen.up_kv, seen.ip_ka))
        quick_kv = _mean(u_kv, 8 << QUICK_BITS) - _mean(u_kv, 8 * window)
        rise_ka = _mean(np.diff(i_ka, prepend=0), 8 * RISE_STEPS) * 8 * RISE_STEPS
        changes = np.array([abs(quick_kv).max(), abs(_mean(rise_ka, 8 * window)).max()])
        part = min(part, _STIR_PART * (changes / usual).max())
    noise_kv = study.noise_kv * math.sqrt((2**-QUICK_BITS - 1 / window) / own.group)
    noise_ka = study.noise_ka * math.sqrt(2 / (window * own.group))
    # Rounding in the element itself moves its means by a code or two of the ADC.
    codes = study.chain.code_sizes[1:3] * 4
    stir_kv, stir_ka = np.maximum(
        part * usual, _STIR_SIGMAS * np.array([noise_kv, noise_ka]) + codes
    )
    return float(stir_kv), float(stir_ka)


def _mean(values: np.ndarray, length: int) -> np.ndarray:
    return np.convolve(values, np.ones(length) / length)[: len(values)]
