"""The follow-up element's levels: between strokes and external events, and the weakest fault."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...golden.framework.block import Signals
from ...golden.protection.follow_up import FRAME_S, REFERENCE_SHIFT, frame_samples
from ...grid.events import Event, Fault
from ...grid.line import Line
from .first_wave import first_wave_design
from .first_wave_batch import Values, Waves
from .reference import stroke_at, views
from .study import EVENT_S, NOISE_SIGMAS, Calculation, LineStudy
from .worst_cases import scaled, worst_cases

_SOLID_OHM = 10.0
_LONGEST_S = 4.75e-3
"""The element must have operated by then, to trip within 5 ms on any phase of its frames."""

_STROKE_DELAY_S, _CABLE_DELAY_S = 3.5e-3, 0.5e-3
"""Overhead it outlasts half a cycle of the ringing. A cable's poles are not coupled, or struck."""

_FRONT_OF_EXTERNAL = 1.5
"""An external event's later fronts, and those of the breakers that clear it, exceed its first."""

_FRONT_OF_RINGING = 2.0
"""A breaker, a converter that blocks, or a fault on the next line may act in step with it."""

_FRONT_OF_WEAKEST = 0.5
"""A fault may strike a pole at half its voltage. Lower, the first fault's echoes would still count
when its breaker clears, and that pulls the healthy pole's wave down."""

_FALL_OF_WEAKEST = 0.55
_MOST_FALL_PU = 0.2
"""Leaves room for low voltage, and for the lift that a fault on the other pole gives."""

_CABLE_FALL_PU = 0.1
"""On a cable the front is proof enough, and a near fault's wave rings down to this."""

_FALL_OF_STROKE = 1.5
"""Strokes come in twos and threes."""

_FALL_OF_FLASH = 1.3
"""On an unearthed line their charge adds up, and holds down the pole that was not struck."""

_RISE_MS = 2.5
"""The current must rise as a far fault's does in this time. At the lowest voltage that takes little
over the delay, and a blocked converter, which keeps 0.73 of its voltage, drives it too slowly."""

_SAG_MS = 1.0
"""The voltage must have driven this much of that rise through this end's own inductance."""

_RISE_SIGMAS = 3.0
"""The rise is one test of several, so noise need not be ruled out."""

_RAMP_HZ = 200.0


def _far_ka_per_ms(line: Line) -> float:
    """How fast a solid fault to earth at the far end draws current."""
    omega = 2 * math.pi * _RAMP_HZ
    ohm_per_km = (line.per_km(1, 1j * omega)[0] + line.per_km(0, 1j * omega)[0]) / 2
    line_mh = float(ohm_per_km.imag) / omega * line.length_km * 1e3
    return line.pole_voltage_kv / (line.converter.inductance_mh + line.reactor_mh + line_mh)


def _pole_fronts_kv(events: list[Signals], span: int) -> Values:
    return Waves([each | {"b1": each["b1"] + each["b0"]} for each in events], span).fronts_kv


def _falls_kv(study: LineStudy, event: Event) -> Values:
    """The positive pole's fall in each frame from the event's wave on."""
    signals, frame = study.signals(study.terminal(event, _LONGEST_S)), frame_samples(study.config)
    wave = (signals["b1"] + signals["b0"])[signals["time_s"] >= event.arrivals_s(study.line)[0]]
    falls = signals["b1"][0] + signals["b0"][0] - wave[: len(wave) // frame * frame]
    falls = falls.reshape(-1, frame).mean(axis=1)
    for index in range(len(falls)):
        falls[index + 1 :] -= falls[index] / 2**REFERENCE_SHIFT
    return falls


def _held_kv(falls: Values, frames: int) -> float:
    """The highest level that the count reaches `frames` on, with one frame below it at most."""
    return float(np.sort(sliding_window_view(falls, frames + 2), axis=1)[:, 1].max())


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    if not min(line.reactors_mh) or line.kind == "lumped":
        return Calculation(off="it needs a reactor and a travelling wave to mark the line's end")
    design, worst = first_wave_design(study), worst_cases(study)
    places_km = [0.02 * line.length_km, *(0.99 * km for km in line.joints_km[1:])]
    faults = [Fault("line", km, "P", _SOLID_OHM, EVENT_S) for km in places_km]

    # What enters through this end's reactor comes back from the far end as steep as it left.
    beyond = [*worst.outside("P"), *worst.outside("PN"), *worst.resonating()]
    external_kv = _pole_fronts_kv(beyond, design.span).max()
    external_kv *= max(1, line.reactors_mh[1] / line.reactor_mh)
    secure_kv = _FRONT_OF_EXTERNAL * external_kv
    if ringing := worst.ringing():
        # A rising front may as well be a falling one.
        either_way = [*ringing, *(scaled(each, -1) for each in ringing)]
        secure_kv = max(
            secure_kv, _FRONT_OF_RINGING * _pole_fronts_kv(either_way, design.span).max()
        )
    fronts_kv = _pole_fronts_kv(views(study, faults), design.span)
    noise_kv = math.hypot(study.wave_noise_kv(1), study.wave_noise_kv(0))
    front_kv = max(
        secure_kv + NOISE_SIGMAS * noise_kv * math.sqrt(2 / design.span),
        _FRONT_OF_WEAKEST * fronts_kv.min(),
    )

    delay_s = _STROKE_DELAY_S if design.long_tails else _CABLE_DELAY_S
    frames, falls = round(delay_s / FRAME_S), [_falls_kv(study, each) for each in faults]
    weakest_kv = min(_held_kv(each, frames) for each in falls)
    dull, stroke_kv = worst.dull, 0.0
    for share in (0.05, 0.5) if design.long_tails else ():
        km = dull.line.nearest_overhead_km(share * dull.line.length_km) or 0.0
        after = _falls_kv(dull, stroke_at(dull.line, "line", km))
        stroke_kv = max(stroke_kv, _held_kv(after, frames), _held_kv(-after, frames))
    most_pu = _MOST_FALL_PU if design.long_tails else _CABLE_FALL_PU
    wanted_kv = min(_FALL_OF_WEAKEST * weakest_kv, most_pu * line.pole_voltage_kv)
    fall_kv = max(
        max(wanted_kv, _FALL_OF_STROKE * stroke_kv) * (_FALL_OF_FLASH if design.long_tails else 1),
        NOISE_SIGMAS * noise_kv * math.sqrt(2 / frame_samples(study.config)),
    )
    ka_per_ms, noise_ka = _far_ka_per_ms(line) * design.long_tails, _RISE_SIGMAS * study.noise_ka
    margin = fronts_kv.max() / front_kv
    return Calculation(
        {
            "front_kv": front_kv,
            "fall_kv": fall_kv,
            "rise_ka": min(_RISE_MS * ka_per_ms + noise_ka, 0.9 * study.settings.base("kA")),
            "delay_ms": delay_s * 1e3,
            "sag_kv_ms": _SAG_MS * ka_per_ms * (line.converter.inductance_mh + line.reactor_mh),
        },
        {
            "front_kv": f"at least {_FRONT_OF_EXTERNAL:g} x any external front; the weakest "
            f"{_SOLID_OHM:g} ohm fault reaches {fronts_kv.min() / front_kv:.2f} x",
            "fall_kv": f"that fault holds {weakest_kv:.3g} kV, and a stroke {stroke_kv:.3g} kV",
            "rise_ka": f"what a far solid fault draws in {_RISE_MS:g} ms"
            if design.long_tails
            else "on a cable the front is proof enough",
        },
        None if margin > 1 else "noise or external events are as steep as a solid fault",
    )
