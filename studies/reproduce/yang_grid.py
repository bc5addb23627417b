"""The grid of Yang et al., its measurement, and its converters' current loop."""

import math
from dataclasses import replace

import numpy as np

from ...grid.conductors import Overhead
from ...grid.line import RING, Converter, Earthing, Limiting, Line, Measurement, Station
from ...records.terminal import Terminal

LAG_S = 0.21e-3
LOAD_KA = 0.75

_POLE_KV, _REACTOR_MH = 500.0, 100.0
# One pole's half of a converter: 50 mH arms, each of 200 sub-modules of 4 or 8 mF.
_CONVERTER_OHM, _CONVERTER_MH, _SMALL_UF = 0.33, 16.7, 240.0
_CONTROL = Limiting(proportional_gain=0.01, integral_gain_per_s=7.6, loop_delay_ms=0.01)
_FAULT_LOOP_OHM = 18.0

FITTED = (
    f"A first-order lag of {LAG_S * 1e3:g} ms on everything measured, to the rates.",
    "One conductor a pole, 10 m apart: a surge impedance of 371 ohm, which the fall of Table 5's "
    "mid-line rates with resistance gives.",
    f"The current loop's gains, {_CONTROL.proportional_gain} and {_CONTROL.integral_gain_per_s}/s, "
    f"and {_FAULT_LOOP_OHM:g} ohm in the faulted circuit, to Table 4. That is three numbers for "
    "four, so Table 4 checks little.",
)
ASSUMED = (
    "50 kS/s, the most that its Table 6 allows, which is also the simulator's step.",
    "A ring of four lines of 200 km, 23 m above earth of 100 ohm m, with MMC1 at rated power.",
    "The control takes over 0.75 ms after the voltage falls: the middle of the paper's range.",
    "A printed rate is that of the first wave, before the control acts.",
    "Its 20 dB is the white noise that makes rates of 400 kV/ms on a healthy line; one draw.",
)


def grid() -> Line:
    """OHL12 in the symmetric monopole of Figure 13, with the converters of Table 2."""
    small, large = (
        Converter(_CONVERTER_OHM, _CONVERTER_MH, size * _SMALL_UF, _CONTROL) for size in (1, 2)
    )
    stations = (
        *(Station(name, small, LOAD_KA) for name in "ab"),
        *(Station(name, large, 2 * LOAD_KA) for name in "cd"),
    )
    return Line(
        length_km=200,
        pole_voltage_kv=_POLE_KV,
        rated_current_ka=0.9,
        reactor_mh=_REACTOR_MH,
        conductors=Overhead(23, 10, 1, 0, 20.3, 0.032, 100),
        converter=small,
        measurement=Measurement(bandwidth_hz=1e6),
        earthing=Earthing("none"),
        grid=replace(RING, stations=stations),
    )


def lagged(terminal: Terminal) -> Terminal:
    """A record of even steps, through the lag that the paper's rates imply."""
    from scipy.signal import lfilter  # slow to import

    kept = math.exp(-1 / (terminal.rate_hz * LAG_S))
    channels = {name: getattr(terminal, name) for name in ("up_kv", "un_kv", "ip_ka", "in_ka")}
    return replace(
        terminal,
        **{k: x[0] + lfilter([1 - kept], [1, -kept], x - x[0]) for k, x in channels.items()},
    )


def phase_margin_deg(feed_forward: float) -> float:
    """Of equations 9, 12 and 13, with the loop opened at the current's measurement."""
    s = 1j * np.geomspace(10, 1e5, 4000)
    delay = np.exp(-s * _CONTROL.loop_delay_ms * 1e-3)
    beyond_ohm = s * _REACTOR_MH * 1e-3 + _FAULT_LOOP_OHM
    plant_ohm = s * _CONVERTER_MH * 1e-3 + _CONVERTER_OHM + (1 - feed_forward * delay) * beyond_ohm
    controller = _CONTROL.proportional_gain + _CONTROL.integral_gain_per_s / s
    loop = controller * _POLE_KV / LOAD_KA * delay / plant_ohm
    return 180 + float(np.degrees(np.angle(loop[np.abs(np.abs(loop) - 1).argmin()])))
