"""Pei et al.: Tables 1 to 5, read from the pilot's own wavelet."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from ...grid.events import Fault
from ...grid.line import Line
from ...grid.simulate import simulate
from ..calculate.relay import calculate_settings
from ..replay import Replay
from .pei_grid import ASSUMED, CONFIG, FITTED, PHASE, cut_off_hz, grid, propagation
from .pei_tables import OHMS, TABLE_1, TABLE_2, TABLE_3, TABLE_4, TABLE_5
from .results import Both, Plot, Reproduction, Row, compare, run, signal

CITATION = (
    "Pei, Tang and Zhang, A Novel Pilot Protection Principle Based on Modulus Traveling-Wave "
    "Currents for Voltage-Sourced Converter Based High Voltage Direct Current (VSC-HVDC) "
    "Transmission Lines"
)

_FAULT_S = 1e-3
# The wave, the window and the fibre.
_DURATION_S = _FAULT_S + 3.2e-3
_WINDOW = CONFIG.samples(1e-3)
# Amperes in the paper's modes, for 1 kA in the relay's.
_AMPERES = 1e3 * math.sqrt(2)
# The paper calls its own values of this size zero.
_ZERO_WITHIN_A = 0.5
_KINDS = {"P": "P-G", "N": "N-G", "PN": "P-P"}

_RIPPLE = (
    "before the front the paper's converters ripple; our averaged ones do not, so this sample "
    "holds nothing, or the foot of the front"
)
_SAMPLING = (
    "the front rises within a sample or two, so this gradient depends on where it falls between "
    "samples, and on the solver's step, which the paper does not give"
)
_REACTOR = (
    "these two values need a reactor of about 160 mH, while the rest of Tables 2 and 3 need "
    "500 mH from the line to the sources; no likely station gives both"
)
_STATIONS = "the paper's two stations differ, in ways that it does not give, and ours are alike"
_EARTH = (
    "the 0-mode's front in this band depends on the earth and the shield wires, which are fitted "
    "only to Table 1's cut-offs, below 1.4 kHz"
)

Floats = NDArray[np.float64]


def _current_a(result: Replay, name: str = "pilot_incoming") -> Floats:
    """A detail of the 1-mode current. The element holds it as -2 Z1 i1."""
    return -signal(result, name) / (2 * result.settings["waves.z1_ohm"]) * _AMPERES


def _earth_a(result: Replay) -> Floats:
    """The detail of the 0-mode reverse current wave."""
    return signal(result, "pilot_earth") / result.settings["waves.z0_ohm"] * _AMPERES


def _start(result: Replay) -> int:
    """The first of the two samples that started the element: the paper's k."""
    gradient = np.abs(signal(result, "wavelet_1"))
    return int((gradient >= result.settings["pilot.start_kv"]).argmax())


def _first_maximum(result: Replay, detail: Floats) -> float:
    """The first modulus maximum of the window that is no mere ripple on the way to its largest."""
    window = detail[_start(result) :][:_WINDOW]
    size = np.abs(window)
    first = int((size >= size.max() / 4).argmax())
    receded = size[first:] < 0.9 * np.maximum.accumulate(size[first:])
    return float(window[size[: first + int(np.append(receded, True).argmax())].argmax()])


def _current_maximum(result: Replay) -> float:
    return _first_maximum(result, _current_a(result))


def _earth_maximum(result: Replay) -> float:
    return _first_maximum(result, _earth_a(result))


def _gradient_a_per_ms(offset: int, result: Replay) -> float:
    """Equation 17. The finest detail is twice the change over one sample."""
    change_a = _current_a(result, "wavelet_1")[_start(result) + offset] / 2
    return abs(change_a) / (CONFIG.sample_s * 1e3)


class _Bench:
    """Both relays of DL34, joined by the link."""

    def __init__(self, line: Line) -> None:
        self.line, self._settings = line, calculate_settings(line, CONFIG).settings
        self._records = cache(partial(simulate, line, duration_s=_DURATION_S, step_s=1e-6))
        self.at = cache(self._at)

    def _at(self, place: float | str, kind: str, ohm: float, end: str = "a") -> Both[Replay]:
        """The relay at `end`, for a fault on a bus or at so many km from S3."""
        where = (place, 0.0) if isinstance(place, str) else ("line", place)
        ends = self._records(Fault(*where, kind, max(ohm, 0.01), _FAULT_S))
        near, far = (ends.a, ends.b) if end == "a" else (ends.b, ends.a)
        return run(near, self.line, CONFIG, self._settings, remote=far, phase=PHASE)


def reproduce() -> Reproduction:
    bench = _Bench(grid())
    rows = [*_table_1(bench.line), *_table_2(bench), *_table_3(bench)]
    for kind, values in TABLE_4.items():
        for ohm, printed in zip(OHMS, values, strict=True):
            rows += _pole_rows("Table 4", bench, 150.0, kind, ohm, printed)
    for kind, values in TABLE_5.items():
        for km, printed in zip(TABLE_2, values, strict=True):
            rows += _pole_rows("Table 5", bench, km, kind, 300, printed)
    solid, weak = (bench.at(150.0, "P", ohm).map(_earth_maximum).ideal for ohm in (0, 300))
    finding = (
        "Table 4 falls with resistance as 1/(Z0 + Z1 + 4 Rf), with Z0 + Z1 = 637 ohm. Through the "
        f"wavelet, ours gives {1200 / (solid / weak - 1):.0f} ohm."
    )
    return Reproduction(
        "pei", CITATION, CONFIG.sample_rate_hz, rows, FITTED, ASSUMED, [finding], _plots(bench)
    )


def _table_1(line: Line) -> Iterator[Row]:
    for km, printed in TABLE_1.items():
        for mode, hz in zip((1, 0), printed, strict=True):
            case = f"{mode}-mode cut-off at {km} km"
            yield compare("Table 1", case, hz, cut_off_hz(line, mode, km), "Hz")


def _table_2(bench: _Bench) -> Iterator[Row]:
    for km, by_ohm in TABLE_2.items():
        for ohm, printed in zip(OHMS, by_ohm, strict=True):
            results, case = bench.at(km, "P", ohm), f"{km:g} km, {ohm} ohm"
            for offset, name, value in zip((-1, 0, 1), ("k-1", "k", "k+1"), printed, strict=True):
                found = results.map(partial(_gradient_a_per_ms, offset))
                why = _RIPPLE if offset < 0 else _SAMPLING
                yield compare("Table 2", f"{case}: di1({name})", value, found, "A/ms", why=why)
            started = results.map(lambda x: "yes" if signal(x, "pilot_started").any() else "no")
            yield compare("Table 2", f"{case}: starts", "yes", started)


def _table_3(bench: _Bench) -> Iterator[Row]:
    for name, place, ohm, *printed in TABLE_3:
        case = f"{name}, {ohm} ohm"
        for end, station, value in zip("ab", ("S3", "S4"), printed, strict=True):
            found = bench.at(place, "P", ohm, end).map(_current_maximum)
            why = _REACTOR if place == f"bus-{end}" else _STATIONS
            yield compare("Table 3", f"{case}: WTMM(i1) at {station}", value, found, "A", why=why)
        section = bench.at(place, "P", ohm).map(lambda x: "internal" if x.trip_s else "external")
        wanted = "external" if isinstance(place, str) else "internal"
        yield compare("Table 3", f"{case}: section", wanted, section)


def _pole_rows(
    table: str, bench: _Bench, km: float, kind: str, ohm: float, printed: float
) -> list[Row]:
    results, case = bench.at(km, kind, ohm), f"{_KINDS[kind]}, {km:g} km, {ohm} ohm"
    within = _ZERO_WITHIN_A if kind == "PN" else None
    found = results.map(_earth_maximum)
    return [
        compare(table, f"{case}: WTMM(ir0)", printed, found, "A", why=_EARTH, within=within),
        compare(table, f"{case}: poles", kind, results.map(lambda each: each.trip)),
    ]


def _plots(bench: _Bench) -> list[Plot]:
    hz = np.geomspace(1, 1e6, 200)
    plots = [
        Plot(
            f"{mode}-mode propagation (Figure 9)",
            "Hz",
            "share that arrives",
            {f"{km} km": (hz, propagation(bench.line, mode, km, hz)) for km in TABLE_1},
            {"cut-off": 0.7},
            log_x=True,
        )
        for mode in (1, 0)
    ]
    weak = bench.at(205.5, "P", 300).ideal
    time_ms, after = (signal(weak, "time_s") - _FAULT_S) * 1e3, "ms after the fault"
    current = {"R34": (time_ms, signal(weak, "i1") * _AMPERES)}
    plots.append(Plot("1-mode current, 300 ohm at 205.5 km (Figure 15)", after, "A", current))
    for title, place in (
        ("internal fault (Figure 16a)", 205.5),
        ("fault f1 (Figure 16b)", "bus-a"),
    ):
        ends = {"S3": bench.at(place, "P", 0), "S4": bench.at(place, "P", 0, "b")}
        curves = {name: (time_ms, _current_a(each.ideal)) for name, each in ends.items()}
        plots.append(Plot(f"Detail of i1, {title}", after, "A", curves))
    kinds = {x: (time_ms, _earth_a(bench.at(150.0, k, 200).ideal)) for k, x in _KINDS.items()}
    return [*plots, Plot("Detail of the 0-mode reverse wave (Figure 17)", after, "A", kinds)]
