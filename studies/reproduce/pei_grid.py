"""The grid of Pei et al., and how its line wears a wave down."""

import math

import numpy as np
from numpy.typing import NDArray

from ...golden.config import Config
from ...golden.dsp.fixed import Format
from ...grid.conductors import Overhead, ShieldWires
from ...grid.line import Converter, Line, Measurement

# Table 2's gradients are a step or two of the shipped words.
_FORMATS = {
    "adc": Format(1, 17),
    "current": Format(1, 17),
    "wave": Format(3, 19),
    "pilot.approximation": Format(3, 19),
    "pilot.detail": Format(2, 18),
}
CONFIG = Config(elements=("pilot",), formats=tuple(_FORMATS.items()), published=True)

_TOWER = Overhead(27.7, 9.2, 4, 0.318, 18.1, 0.0343, 244, ShieldWires(ohm_per_km=3.36))
_REACTOR_MH, _CONVERTER_MH = 300.0, 367.0
_CUT_OFF_SHARE = 0.7
PHASE = 0.7

FITTED = (
    f"The tower, to Table 1 and to the 637 ohm of Table 4: poles {_TOWER.height_m} m high and "
    f"{_TOWER.pole_spacing_m} m apart, {_TOWER.conductor_ohm_per_km} ohm/km a conductor, earth of "
    f"{_TOWER.earth_ohm_m:g} ohm m, and steel shield wires. That is five numbers for eleven.",
    f"Reactors of {_REACTOR_MH:g} mH and converters of {_CONVERTER_MH:g} mH, to Table 3's faults "
    "on the line.",
    f"Samples {PHASE} of a period after the fault, to Table 2.",
)
ASSUMED = (
    "DL34 is 206 km long, in a ring of four such lines. f1 and f2 are on its buses.",
    "Table 2 gives no unit. It is read as A/ms, which Table 3 bears out.",
    "The paper gives no thresholds, so they are those of --published.",
    "Golden has an 18-bit ADC and 22-bit waves here: Table 2's gradients are only a step or two "
    "of the shipped words.",
)


def grid() -> Line:
    """DL34 of Figure 14, from S3 to S4, with no filter ahead of the samples."""
    return Line(
        length_km=206,
        pole_voltage_kv=500,
        rated_current_ka=1.5,
        reactor_mh=_REACTOR_MH,
        conductors=_TOWER,
        converter=Converter(0.33, _CONVERTER_MH, 200),
        measurement=Measurement(current_full_scale_ka=8, bandwidth_hz=1e7),
    )


def propagation(line: Line, mode: int, km: float, hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The size of equation 16."""
    series, shunt = line.per_km(mode, 2j * math.pi * hz)
    return np.abs(np.exp(-np.sqrt(series * shunt) * km))


def cut_off_hz(line: Line, mode: int, km: float) -> float:
    """Where a wave has fallen to 0.7 after `km`."""
    hz = np.geomspace(1, 1e6, 400)
    return float(np.interp(-_CUT_OFF_SHARE, -propagation(line, mode, km, hz), hz))
