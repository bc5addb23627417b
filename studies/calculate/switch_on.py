"""What a healthy line takes when it is energised from one end, and so what it must not."""

import math

from ...golden.protection.switch_on import LONGEST_WINDOW_MS
from ...grid.line import Line
from . import tolerances
from .study import NOISE_SIGMAS, Calculation, LineStudy

_RINGING_HZ = 200.0
_HIGHEST_OHM = {"overhead": 500.0, "lumped": 500.0, "cable": 100.0}

_LASTING_SHARE = 0.35
"""Of the weakest fault's current. It leaves room for low voltage, and for ringing on top."""

_PERIOD_SHARE = 0.65
"""Ringing current is positive for half of its period; the rest is margin for L and C."""

_INRUSH_FACTOR = 1.25
"""Covers L, C and the voltage. The inrush is that of a line with no loss and a stiff converter."""

_DELAYS_A_WINDOW = 1.5
_DAMPINGS = 2
"""The weakest fault damps the ringing with a time constant of 2RC."""

_SETTLING_MS = 8.0
"""If both ends close together, one may see the fault only once the other's breaker has opened."""

_TRIPS_APART_MS = 5.0


def capacitance_uf(line: Line) -> float:
    """Of one pole, while the other moves the opposite way."""
    omega = 2 * math.pi * _RINGING_HZ
    return float(line.per_km(1, 1j * omega)[1].imag) / omega * line.length_km * 1e6


def _inductance_mh(line: Line, mode: int) -> float:
    """From the converter to where the line's charge sits, with the far end open."""
    omega = 2 * math.pi * _RINGING_HZ
    line_mh = float(line.per_km(mode, 1j * omega)[0].imag) / omega * line.length_km * 1e3
    # A quarter wave weighs it by 4/pi**2, unless a cable at the far end holds most of the charge.
    share = 1.0 if line.is_mixed else 4 / math.pi**2
    return line.converter.inductance_mh + line.reactor_mh + share * line_mh


def inrush_ka(line: Line) -> float:
    """The largest current that charges the line with no resistor."""
    behind_mh = line.converter.inductance_mh + line.reactor_mh
    # Behind a small reactor the surge impedance limits it, and the echo adds as much again.
    ringing_ohm = math.sqrt(1e3 * behind_mh / max(capacitance_uf(line), 1e-9))
    least_ohm = min(section.wave(1)[0] for section in line.sections) / 2
    return line.pole_voltage_kv / max(ringing_ohm, least_ohm)


def calculate(study: LineStudy) -> Calculation:
    line, farad = study.line, capacitance_uf(study.line) * 1e-6 * tolerances.CAPACITANCE[1]
    ohm = min(_HIGHEST_OHM[line.kind], _HIGHEST_OHM["cable"] if farad > 20e-6 else math.inf)
    noise_ka = tolerances.OFFSET_PU * line.rated_current_ka + study.noise_ka
    lasting_ka = max(_LASTING_SHARE * line.pole_voltage_kv / ohm, 2 * noise_ka)
    henry = _inductance_mh(line, 0) * 1e-3 * tolerances.REACTOR[1]
    period_ms = 2e3 * math.pi * math.sqrt(henry * farad)
    # Through the worst resistor the current decays so that it passes the level after Q/(e I).
    charge_c = farad * line.pole_voltage_kv * tolerances.VOLTAGE_PU[1] * 1e3
    delay_ms = max(_PERIOD_SHARE * period_ms + charge_c / (math.e * lasting_ka), 1.0)
    window_ms = _DELAYS_A_WINDOW * delay_ms + _DAMPINGS * 2e3 * ohm * farad + _SETTLING_MS
    largest_ka = 0.999 * study.settings.base("kA")
    instant_ka = _INRUSH_FACTOR * inrush_ka(line) + NOISE_SIGMAS * study.noise_ka
    instant_ka = max(instant_ka, study.settings["levels.heavy_ka"])
    off = None
    if line.kind == "lumped":
        off = "a lumped line has no capacitance to set it from"
    elif delay_ms > LONGEST_WINDOW_MS / _DELAYS_A_WINDOW:
        off = "this line takes too long to charge"
    return Calculation(
        {
            "lasting_ka": min(lasting_ka, largest_ka),
            # No current passes the highest code.
            "inrush_ka": instant_ka if instant_ka < largest_ka else _top_ka(study),
            "delay_ms": min(delay_ms, LONGEST_WINDOW_MS),
            "window_ms": min(window_ms, LONGEST_WINDOW_MS),
            "unearthed": line.earthing.kind == "none",
            "stagger_ms": min(window_ms, LONGEST_WINDOW_MS) + _TRIPS_APART_MS,
        },
        {
            "lasting_ka": f"{_LASTING_SHARE:g} x the current of a {ohm:g} ohm fault to earth",
            "inrush_ka": f"{_INRUSH_FACTOR:g} x the inrush with no resistor, or the ADC's end",
            "delay_ms": f"{_PERIOD_SHARE:g} x the line's ringing ({period_ms:.3g} ms), plus its "
            "charging through any resistor",
            "window_ms": "until that fault has damped the ringing, and a breaker has opened",
            "stagger_ms": "the window, and the most by which the two ends' trips differ",
        },
        off,
    )


def _top_ka(study: LineStudy) -> float:
    current = study.config.format("current")
    return (current.word.high - 0.1) * current.step * study.settings.base("kA")
