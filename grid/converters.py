"""Each converter pole's control, blocking and current limiting, in the step loop's units."""

import math
from typing import NamedTuple

import numpy as np

from .state import CONVERTER, Floats, Limiters, Records
from .stations import Blocking, Converter

AC_X_OVER_R = 20.0
_SOFT_START_S = 20e-3
_DERIVATIVE_SPAN_S = 1e-4
_NEVER = 1e30


class Terminals(NamedTuple):
    """One pole of one converter: its data, its steady state as if it were P, and its rows."""

    converter: Converter
    rated_ka: float
    sign: float
    steady_kv: float
    load_ka: float
    bus: int
    neutral: int
    branch: int
    capacitor: int


def converter_records(poles: list[Terminals], rated_kv: float, step_s: float) -> Records:
    """The poles at rest. The k-th one's bridge is the k-th guard."""
    rows = [_values(pole, rated_kv, step_s) for pole in poles]
    records = np.zeros(len(poles), CONVERTER)
    for name in rows[0]:
        records[name] = [row[name] for row in rows]
    records["bridge"] = range(len(poles))
    return records


def _values(pole: Terminals, rated_kv: float, step_s: float) -> dict[str, float]:
    converter, live = pole.converter, pole.steady_kv > 0
    control, blocking = converter.control if live else None, converter.blocking or Blocking()
    watches = live and converter.blocking is not None
    power = control if control and control.holds == "power" else None
    ac_henry, ac_rad_per_s = (
        blocking.ac_inductance_mh * 1e-3,
        2 * math.pi * blocking.ac_frequency_hz,
    )
    return {
        **{name: getattr(pole, name) for name in Terminals._fields[2:]},
        "ohm": converter.resistance_ohm,
        "farad_per_step": converter.capacitance_uf * 1e-6 / step_s,
        "response": step_s / (control.response_ms * 1e-3) if control else 0.0,
        "droop_ohm": control.droop_ohm if control else _NEVER,
        "limit_ka": max(control.limit_pu * pole.rated_ka, abs(pole.load_ka)) if control else 0.0,
        "margin_kv": power.margin_pu * rated_kv if power else 0.0,
        "power_ka": pole.load_ka if power else 0.0,
        "overcurrent_ka": blocking.overcurrent_pu * pole.rated_ka if watches else _NEVER,
        "undervoltage_kv": blocking.undervoltage_pu * pole.steady_kv if watches else -_NEVER,
        "delay_steps": round(blocking.delay_ms * 1e-3 / step_s),
        "restart_steps": round(blocking.restart_ms * 1e-3 / step_s) if watches else 0,
        "soft_decay": math.exp(-step_s / _SOFT_START_S),
        "ac_kv": blocking.ac_peak_pu * rated_kv if live else 0.0,
        "ac_rad_per_step": ac_rad_per_s * step_s,
        "ac_henry_per_step": ac_henry / step_s,
        "ac_ohm": ac_henry * (1.5 / step_s + ac_rad_per_s / AC_X_OVER_R),
    }


def limiter_arrays(poles: list[Terminals], step_s: float) -> Limiters:
    """The current controls of those poles that are hybrid and live, at rest."""
    rows = [k for k, pole in enumerate(poles) if pole.converter.limiting and pole.steady_kv]

    def of_pole(name: str) -> Floats:
        return np.array([getattr(poles[k], name) for k in rows], np.float64)

    def of_control(name: str) -> Floats:
        return np.array([getattr(poles[k].converter.limiting, name) for k in rows], np.float64)

    def steps(name: str) -> Floats:
        return np.rint(of_control(name) * 1e-3 / step_s)

    span = max(round(_DERIVATIVE_SPAN_S / step_s), 1)
    delay = np.maximum(steps("loop_delay_ms"), 1).astype(np.int64)
    return Limiters(
        rows=np.array(rows, np.int64),
        volt_kv=of_pole("sign") * of_pole("steady_kv"),
        amp_ka=of_pole("sign") * of_pole("rated_ka"),
        load_pu=of_pole("load_ka") / of_pole("rated_ka"),
        voltages=np.zeros((len(rows), span)),
        orders=np.ones((len(rows), delay.max(initial=1))),
        integral=np.zeros(len(rows)),
        steps_active=np.zeros(len(rows), np.int64),
        takeover_steps=np.maximum(steps("delay_ms"), delay).astype(np.int64),
        entry_drop_pu=of_control("entry_kv_per_ms") * span * step_s * 1e3 / of_pole("steady_kv"),
        feed_forward=of_control("feed_forward"),
        proportional=of_control("proportional_gain"),
        integral_per_step=of_control("integral_gain_per_s") * step_s,
        floor=of_control("min_modulation"),
        delay_steps=delay,
    )
