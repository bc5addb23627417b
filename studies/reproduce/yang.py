"""Yang et al.: Tables 3, 4 and 5, and the comparison by equation 29."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...golden.config import Config
from ...golden.frontend.increments import span_ms
from ...golden.settings import Settings
from ...grid.events import Fault
from ...grid.line import Line
from ...grid.simulate import simulate
from ...records.terminal import Terminal
from ..calculate.relay import calculate_settings
from ..replay import Replay
from .results import Both, Plot, Reproduction, Row, compare, run, signal
from .yang_grid import ASSUMED, FITTED, LAG_S, LOAD_KA, grid, lagged, phase_margin_deg

CITATION = (
    "Yang, Xiang, Zhou, Zuo and Wen, A Single-end Protection Scheme for Hybrid MMC HVDC Grids "
    "Considering the Impacts of the Active Fault Current-limiting Control"
)
CONFIG = Config(elements=("rocov", "forward-wave"), published=True)

_FAULT_S, _FIRST_WAVE_S = 1e-3, 0.7e-3
_THRESHOLDS = {
    "rocov.fall_kv_per_ms": 1640.0,
    "forward_wave.start_kv_per_ms": 625.0,
    "forward_wave.earth_kv_ms": -45.0,
    "forward_wave.pole_to_pole_kv_ms": 184.0,
}
# By per cent of the line: kV/ms.
_TABLE_3 = {0: -1038, 25: -1067, 50: -920, 75: -780, 100: -912}
# By K_FF: degrees.
_TABLE_4 = {0.1: 53.9, 0.3: 49.0, 0.5: 46.3, 0.7: 44.1}
# Per cent of the line, or None for the remote bus; ohms; kV/ms; kV ms; the stage that trips.
# The first four rates are printed without their minus signs.
_TABLE_5 = (
    (0, 0.01, -2297, None, "Stage I"),
    (0, 200, -1771, None, "Stage I"),
    (0, 300, -1590, 153, "Stage II"),
    (0, 500, -1319, 59, "Stage II"),
    (50, 0.01, -3828, None, "Stage I"),
    (50, 200, -2487, None, "Stage I"),
    (50, 300, -2116, None, "Stage I"),
    (50, 500, -1627, 53, "Stage II"),
    (100, 0.01, -3473, None, "Stage I"),
    (100, 200, -2645, None, "Stage I"),
    (100, 300, -2363, None, "Stage I"),
    (100, 500, -1947, None, "Stage I"),
    (None, 0.01, -1004, 503, "none"),
    (None, 50, -834, 379, "none"),
    (None, 150, -641, 300, "none"),
    (None, 200, -577, None, "none"),
)
_DISCRIMINATION_S = 100e-6
# The paper's "20 dB" makes rates of almost 400 kV/ms on a healthy line: 3.5 deviations of this.
_NOISE_KV = 400 / 3.5 * LAG_S * 1e3
_MARGIN_WITHIN_DEG = 2.0

_FAR_EARTH = (
    "from the far end, the front of a fault to earth depends on how the line wears the 0-mode "
    "down and on the fault's distance from the reactor; the paper gives neither"
)
_CONTROL = (
    "the integral is taken 5 ms after the front, when it depends on the converters' current "
    "control, whose gains the paper does not give; ours are fitted to Table 4"
)
_NEAR_LIMIT = "the printed rate is within 3 % of a threshold, and ours falls on its other side"
_LATE_VOLTAGE = (
    "the voltage moves by about 1 kV a microsecond here, and the paper does not say how long "
    "its start element takes or whether this voltage is filtered"
)


class _Case(NamedTuple):
    """A fault's primary record, and the relay's response to it through the paper's lag."""

    fault: Fault
    arrival_s: float
    terminal: Terminal
    results: Both[Replay]

    @property
    def rate(self) -> Both[float]:
        """The steepest fall of the first wave, before the converters act."""
        until = CONFIG.samples(self.arrival_s + _FIRST_WAVE_S)
        return self.results.map(lambda each: _rates(each)[:until].min())


def _rates(result: Replay) -> np.ndarray:
    return signal(result, "du_p") / span_ms(result.settings, CONFIG)


def _integral(result: Replay) -> float | None:
    started = signal(result, "forward_wave_started").any()
    return signal(result, "forward_wave_integral_p")[-1] if started else None


def _stage(result: Replay) -> str:
    return {"rocov": "Stage I", "forward-wave": "Stage II", None: "none"}[result.element]


class _Bench:
    """The paper's grid, and the relay with its printed thresholds."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.settings: Settings = calculate_settings(line, CONFIG).settings.updated(_THRESHOLDS)

    def case(self, percent: float | None, kind: str, ohm: float, noise_kv: float = 0.0) -> _Case:
        place, km = (
            ("bus-b", 0) if percent is None else ("line", percent / 100 * self.line.length_km)
        )
        fault = Fault(place, km, kind, ohm, _FAULT_S)
        terminal = simulate(
            self.line, fault, duration_s=8.5e-3, step_s=CONFIG.sample_s, load_ka=LOAD_KA
        ).a
        noise = noise_kv * np.random.default_rng(0).standard_normal(len(terminal))
        terminal = replace(terminal, up_kv=terminal.up_kv + noise * (terminal.time_s > 0))
        results = run(lagged(terminal), self.line, CONFIG, self.settings)
        return _Case(fault, fault.arrivals_s(self.line)[0], terminal, results)


def _place(percent: float | None) -> str:
    return "remote bus" if percent is None else f"{percent} % of the line"


def reproduce() -> Reproduction:
    bench = _Bench(grid())
    earth = {percent: bench.case(percent, "P", 500) for percent in _TABLE_3}
    poles = [bench.case(percent, "PN", ohm) for percent, ohm, *_ in _TABLE_5]
    compared = {"F2": bench.case(None, "P", 0.01, _NOISE_KV), "F12": bench.case(100, "P", 300)}
    rows = [
        compare(
            "Table 3", f"P-G, 500 ohm, {_place(x)}", rate, earth[x].rate, "kV/ms", why=_FAR_EARTH
        )
        for x, rate in _TABLE_3.items()
    ]
    rows += [
        compare(
            "Table 4",
            f"phase margin at K_FF = {gain}",
            degrees,
            phase_margin_deg(gain),
            "degrees",
            within=_MARGIN_WITHIN_DEG,
        )
        for gain, degrees in _TABLE_4.items()
    ]
    rows += [row for pair in zip(_TABLE_5, poles, strict=True) for row in _table_5(*pair)]
    rows += _equation_29(compared)
    printed = [*_TABLE_3.values(), *(row[2] for row in _TABLE_5)]
    cases = [*earth.values(), *poles]
    return Reproduction(
        "yang",
        CITATION,
        CONFIG.sample_rate_hz,
        rows,
        FITTED,
        ASSUMED,
        [_why_the_rates_differ(bench.line, printed, cases), _own_thresholds(bench, earth)],
        _plots(bench, compared),
    )


def _table_5(printed: tuple, case: _Case) -> list[Row]:
    percent, ohm, rate, integral, stage = printed
    name = f"P-P, {ohm:g} ohm, {_place(percent)}"
    limits = (_THRESHOLDS["rocov.fall_kv_per_ms"], _THRESHOLDS["forward_wave.start_kv_per_ms"])
    near = any(abs(rate / limit + 1) < 0.031 for limit in limits)
    rows = [compare("Table 5", f"{name}: rate", rate, case.rate, "kV/ms")]
    if integral is not None:
        found = case.results.map(_integral)
        rows.append(compare("Table 5", f"{name}: integral", integral, found, "kV ms", why=_CONTROL))
    why = _NEAR_LIMIT if near and percent is not None else _CONTROL
    return [
        *rows,
        compare("Table 5", f"{name}: trips by", stage, case.results.map(_stage), why=why),
    ]


def _equation_29(cases: dict[str, _Case]) -> list[Row]:
    """The undervoltage rule of the paper's reference 21, which the paper shows to fail."""

    def voltage_kv(case: _Case) -> Both[float]:
        def after_start(result: Replay) -> float:
            start_s = signal(result, "time_s")[signal(result, "forward_wave_started").argmax()]
            record = case.terminal
            return float(np.interp(start_s + _DISCRIMINATION_S, record.time_s, record.up_kv))

        return case.results.map(after_start)

    table, external, internal = "Equation 29", cases["F2"], cases["F12"]
    outside, inside = voltage_kv(external), voltage_kv(internal)
    apart = Both(inside.ideal < outside.ideal, inside.golden < outside.golden)
    f2, f12 = "F2, solid P-G on the remote bus, with noise", "F12, P-G, 300 ohm, at the line's end"
    return [
        compare(table, f"{f2}: rate", -1140, external.rate, "kV/ms"),
        compare(table, f"{f12}: rate", -1206, internal.rate, "kV/ms", why=_FAR_EARTH),
        compare(table, f"{f2}: voltage", 133, outside, "kV", why=_LATE_VOLTAGE),
        compare(table, f"{f12}: voltage", 161, inside, "kV", why=_LATE_VOLTAGE),
        compare(
            table,
            "a voltage threshold tells F12 from F2",
            "no",
            apart.map(lambda each: "yes" if each else "no"),
            why=_LATE_VOLTAGE,
        ),
    ]


def _plain_rate(line: Line, case: _Case) -> float:
    """Over one sample, with no lag, on a record fine enough to keep the front."""
    step_s = CONFIG.sample_s / 10
    u_kv = simulate(
        line, case.fault, duration_s=case.arrival_s + _FIRST_WAVE_S, step_s=step_s
    ).a.up_kv
    return float((u_kv[10:] - u_kv[:-10]).min()) / (CONFIG.sample_s * 1e3)


def _why_the_rates_differ(line: Line, printed: list[int], cases: list[_Case]) -> str:
    raw = [_plain_rate(line, each) for each in cases]
    plain, smoothed = (np.divide(each, printed) for each in (raw, [x.rate.ideal for x in cases]))
    return (
        f"The paper's rates are smoothed. Plain 20 us differences are {plain.min():.1f} to "
        f"{plain.max():.1f} times the {len(printed)} printed rates: most for a steep front, least "
        "for a bus fault, which the reactor has smoothed already. A solid fault at the terminal "
        "drops 500 kV at once and is printed as 2297 kV/ms, so that step was spread over 0.22 ms. "
        f"Through a first-order lag of {LAG_S * 1e3:g} ms, ours are {smoothed.min():.2f} to "
        f"{smoothed.max():.2f} times the printed ones."
    )


def _own_thresholds(bench: _Bench, earth: dict[int, _Case]) -> str:
    stage_1 = 1.5 * bench.case(None, "P", 0.01).rate.ideal
    start = 0.8 * max(each.rate.ideal for each in earth.values())
    return (
        f"On these rates the paper's procedure gives {stage_1:.0f} kV/ms for Stage I and "
        f"{start:.0f} for the start. The rows use its printed -1640 and -625."
    )


def _plots(bench: _Bench, compared: dict[str, _Case]) -> list[Plot]:
    cases = {
        "solid, 25 %": bench.case(25, "P", 0.01),
        "400 ohm, 25 %": bench.case(25, "P", 400),
        "solid, remote bus": bench.case(None, "P", 0.01),
    }
    results = {name: case.results.ideal for name, case in cases.items()}
    time_ms = (signal(results["solid, 25 %"], "time_s") - _FAULT_S) * 1e3

    def voltages(chosen: dict[str, _Case], until_s: float) -> dict:
        records = {k: x.terminal.rows(0, CONFIG.samples(until_s)) for k, x in chosen.items()}
        return {k: ((x.time_s - _FAULT_S) * 1e3, x.up_kv) for k, x in records.items()}

    ohms = (0.01, 50, 100, 200, 300, 400, 500)
    by_ohm = {
        _place(percent): (ohms, [bench.case(percent, "P", ohm).rate.ideal for ohm in ohms])
        for percent in (100, None)
    }
    limits = {"Stage I": -1640.0, "start": -625.0}
    after = "ms after the fault"
    waves = {k: (time_ms, signal(x, "f1") + signal(x, "f0")) for k, x in results.items()}
    rates = {name: (time_ms, _rates(each)) for name, each in results.items()}
    return [
        Plot("P-G faults: line voltage (Figures 15 to 17)", after, "kV", voltages(cases, 8e-3)),
        Plot("P-G faults: ROCOV", after, "kV/ms", rates, limits),
        Plot("P-G faults: forward wave", after, "kV", waves),
        Plot("ROCOV against resistance (Figures 14 and 20)", "ohm", "kV/ms", by_ohm, limits),
        Plot("Equation 29 (Figures 22 and 23)", after, "kV", voltages(compared, 2.5e-3)),
    ]
