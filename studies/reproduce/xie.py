"""Xie et al.: Tables I and II at 20 kHz. In the ideal model Levenberg-Marquardt decides."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...golden.config import Config
from ...golden.protection.backward_wave.window import Window
from ...golden.settings import Settings
from ...grid.conductors import Cable
from ...grid.events import Fault
from ...grid.examples import example_line
from ...grid.line import Converter, Line, Measurement
from ...grid.simulate import simulate
from ...records.terminal import Terminal
from ..calculate.published.xie import MODE_SCALE
from ..calculate.relay import calculate_settings
from ..replay import Replay, replay
from .results import Both, Plot, Reproduction, Row, compare, run, signal

CITATION = (
    "Xie, Liu, Hao, Lekić and Popov, Non-Unit DC Line Protection Method for Multi-Terminal "
    "MMC-HVDC System Based on Normalized Backward Traveling Waves"
)
CONFIG = Config(elements=("backward-wave",), published=True)

_FAULT_S, _DURATION_S = 2e-3, 5e-3
_POLE_KV = 320.0
_UNIT_KV = _POLE_KV / MODE_SCALE
"""One per unit of the paper's modes, in the relay's."""
_SKIN_OHM_PER_KM, _PHASE = 0.17, 0.24
_PHASES = np.arange(10) / 10
_NOISE_DB, _DRAWS = 35.0, 9
_ZERO_WITHIN = 0.05
_THRESHOLDS = {
    "backward_wave.start_kv": 0.04 * _UNIT_KV,
    "backward_wave.sum_limit": 3.0,
    "backward_wave.pole_limit_kv": 0.2 * _UNIT_KV,
}

# The name, place, km, kind and ohms of each fault; then |du1|, and the sums of u*b1 and of u0.
_TABLE_I = (
    ("F1 PPTG 10 %", "line", 20, "P", 0.01, 0.46, 4.55, -2.83),
    ("F1 PPTG 50 %", "line", 100, "P", 0.01, 0.23, 4.27, -1.72),
    ("F1 PPTG 90 %", "line", 180, "P", 0.01, 0.10, 3.42, -0.98),
    ("F1 PTP 10 %", "line", 20, "PN", 0.01, 0.93, 4.28, -0.02),
    ("F1 PTP 50 %", "line", 100, "PN", 0.01, 0.46, 4.10, 0.01),
    ("F1 PTP 90 %", "line", 180, "PN", 0.01, 0.19, 3.43, -0.01),
    ("F1 PPTG 10 %", "line", 20, "P", 10, 0.23, 4.03, -1.53),
    ("F1 PPTG 50 %", "line", 100, "P", 10, 0.11, 3.57, -0.94),
    ("F1 PPTG 90 %", "line", 180, "P", 10, 0.05, 3.22, -0.60),
    ("F1 PTP 10 %", "line", 20, "PN", 10, 0.61, 3.89, -0.01),
    ("F1 PTP 50 %", "line", 100, "PN", 10, 0.30, 3.83, -0.01),
    ("F1 PTP 90 %", "line", 180, "PN", 10, 0.12, 3.14, 0.01),
    ("F2 PTP", "bus-b", 0, "PN", 0.01, 0.15, 2.92, None),
    ("F3 PTP 10 %", "behind-b", 20, "PN", 0.01, 0.11, 2.80, None),
    ("F4 PTP", "bus-a", 0, "PN", 0.01, 0.97, 0.0, None),
)
_FAULTS = {f"{row[0]}, {row[4]:g} ohm": Fault(*row[1:5], _FAULT_S) for row in _TABLE_I}

_SAMPLING = (
    "this depends on where the first sample falls on the front, and on the front's shape in the "
    "paper's cable, which it does not describe"
)
_BEYOND = (
    "the remote converter's inductance passes the front and then drains the wave, so the fitted "
    "amplitude is small and the sum large; the paper takes the amplitude to be unchanged"
)
_REVERSE = (
    "the paper takes the backward wave of a reverse fault as zero, but a cable's impedance varies "
    "with frequency, so a constant Z leaves a small one, which is normalised like any other"
)
_MODES = "our cables have one impedance for both modes, and the paper does not give its own"
_WHY = {"behind-b": _BEYOND, "bus-a": _REVERSE}


def grid() -> Line:
    """Cable MN of Figure 1. A pole has two thirds of a 5 mH, 0.5 ohm arm of 200 x 15 mF."""
    return Line(
        length_km=200,
        pole_voltage_kv=_POLE_KV,
        rated_current_ka=1000 / (2 * _POLE_KV),
        reactor_mh=0,
        conductors=Cable(0.011, 0.1036, 0.2732, _SKIN_OHM_PER_KM),
        converter=Converter(0.33, 3.33, 450),
        measurement=Measurement(bandwidth_hz=1e6),
    )


def _records(line: Line) -> dict[str, Terminal]:
    return {name: simulate(line, x, duration_s=_DURATION_S).a for name, x in _FAULTS.items()}


def _start(result: Replay) -> int:
    return int(signal(result, "backward_wave_started").argmax())


def _change_pu(result: Replay) -> float:
    u1 = signal(result, "u1")
    return abs(u1[_start(result)] - u1[0]) / _UNIT_KV


def _sum(result: Replay) -> float | None:
    at = _start(result) + Window(result.config).fitted
    amplitude_kv = signal(result, "backward_wave_amplitude")[at]
    return signal(result, "backward_wave_sum")[at] / amplitude_kv if amplitude_kv else None


def _earth_pu(result: Replay) -> float:
    return signal(result, "u0")[np.add(_start(result), Window(CONFIG).instants)].sum() / _UNIT_KV


def reproduce() -> Reproduction:
    line = grid()
    settings, records = (
        calculate_settings(line, CONFIG).settings.updated(_THRESHOLDS),
        _records(line),
    )
    runs = {name: run(x, line, CONFIG, settings, phase=_PHASE) for name, x in records.items()}
    swept = {name: _at_each_phase(x, line, CONFIG, settings) for name, x in records.items()}
    return Reproduction(
        "xie",
        CITATION,
        CONFIG.sample_rate_hz,
        [*_table_i(runs), *_table_ii(records, line, settings)],
        fitted=[
            "A surge impedance of 20 ohm, from how Table I falls with 10 ohm in the fault.",
            f"A skin loss of {_SKIN_OHM_PER_KM} ohm/km at 1 kHz, a speed of 188 km/ms, and "
            f"samples {_PHASE:g} of a period after the fault, to Table I. The last two decide "
            "where the samples fall on each front.",
        ],
        assumed=[
            "A ring of four cables. One per unit is 320 kV, and |du1| is read at the start.",
            "The thresholds are the printed 0.04, 3.00 and 0.20.",
            "Our copy lacks Table II's numbers, so its rows are the decisions that the text "
            f"states. Ours are the commonest of {_DRAWS} draws, with noise {_NOISE_DB:g} dB below "
            "each channel's disturbance.",
        ],
        findings=[_over_the_phases(swept), _on_the_example(), _noise_at_rating(records, settings)],
        plots=_plots(runs, swept),
    )


def _table_i(runs: dict[str, Both[Replay]]) -> Iterator[Row]:
    for (case, fault), (*_, change, total, earth) in zip(_FAULTS.items(), _TABLE_I, strict=True):
        results, why = runs[case], _WHY.get(fault.place, _SAMPLING)
        yield compare(
            "Table I", f"{case}: |du1|", change, results.map(_change_pu), "pu", why=_SAMPLING
        )
        yield compare("Table I", f"{case}: sum of u*b1", total, results.map(_sum), "pu", why=why)
        if earth is not None:
            within, found = _ZERO_WITHIN if fault.kind == "PN" else None, results.map(_earth_pu)
            name = f"{case}: sum of u0"
            yield compare("Table I", name, earth, found, "pu", why=_MODES, within=within)
        yield compare(
            "Table I", f"{case}: trips", fault.trip, results.map(lambda x: x.trip), why=why
        )


def _table_ii(records: dict[str, Terminal], line: Line, settings: Settings) -> Iterator[Row]:
    for case, terminal in records.items():
        draws = [
            run(_noisy(terminal, seed), line, CONFIG, settings, phase=_PHASE)
            for seed in range(_DRAWS)
        ]
        trips = Both(Counter(x.ideal.trip for x in draws), Counter(x.golden.trip for x in draws))
        fault, found = _FAULTS[case], trips.map(lambda each: each.most_common(1)[0][0])
        why = _WHY.get(fault.place, _SAMPLING)
        yield compare("Table II", f"{case}: trips at 35 dB", fault.trip, found, why=why)


def _noisy(terminal: Terminal, seed: int) -> Terminal:
    random, channels = np.random.default_rng(seed), {}
    for name in ("up_kv", "un_kv", "ip_ka", "in_ka"):
        values = getattr(terminal, name)
        rms = np.sqrt(np.mean((values - values[0]) ** 2)) * 10 ** (-_NOISE_DB / 20)
        channels[name] = values + rms * random.standard_normal(len(values))
    return replace(terminal, **channels)


def _at_each_phase(
    terminal: Terminal, line: Line, config: Config, settings: Settings | None = None
) -> list[Replay]:
    options = {"config": config, "settings": settings, "engine": "ideal", "keep_signals": True}
    return [replay(terminal, line, phase=phase, **options) for phase in _PHASES]


def _tally(swept: dict[str, list[Replay]]) -> str:
    inside = [x.trip == f.trip for k, f in _FAULTS.items() if f.place == "line" for x in swept[k]]
    outside = [x.trip != "none" for k, f in _FAULTS.items() if f.place != "line" for x in swept[k]]
    return (
        f"{sum(inside)} of {len(inside)} internal faults and {sum(outside)} of {len(outside)} "
        "external ones"
    )


def _over_the_phases(swept: dict[str, list[Replay]]) -> str:
    spread = np.median([np.ptp([_sum(x) or 0.0 for x in each]) for each in swept.values()])
    return (
        f"At 20 kHz a sum moves by {spread:.1f} (the median range) with where the samples fall; "
        "the paper's own margin between its weakest internal fault and F2 is 0.22. Over "
        f"{len(_PHASES)} sampling phases the printed limit trips {_tally(swept)}."
    )


def _on_the_example() -> str:
    line, tallies = example_line("cable-320-no-reactor"), []
    records = _records(line)
    for config in (CONFIG, replace(CONFIG, sample_rate_hz=200_000)):
        limit = calculate_settings(line, config).settings["backward_wave.sum_limit"]
        swept = {name: _at_each_phase(each, line, config) for name, each in records.items()}
        tallies.append(
            f"at {config.sample_rate_hz / 1e3:g} kHz ({limit:.2f}) trips {_tally(swept)}"
        )
    return (
        "On cable-320-no-reactor, over the same phases, the paper's procedure for the limit "
        f"{'; '.join(tallies)}."
    )


def _noise_at_rating(records: dict[str, Terminal], settings: Settings) -> str:
    options = {"config": CONFIG, "settings": settings, "noise_db": _NOISE_DB, "keep_signals": True}
    results = [replay(x, grid(), seed=seed, **options) for seed, x in enumerate(records.values())]
    early = sum(signal(each, "time_s")[_start(each)] < _FAULT_S for each in results)
    return (
        f"Noise {_NOISE_DB:g} dB below the rated voltage cannot be what Table II has: it passes "
        f"the start level before the fault in {early} of the {len(results)} records."
    )


def _plots(runs: dict[str, Both[Replay]], swept: dict[str, list[Replay]]) -> list[Plot]:
    shown = [k for k, x in _FAULTS.items() if x.ohm < 1 and x.place != "bus-a"]
    shown = [name for name in shown if not name.startswith("F1 PTP")]
    waves = {}
    for name in shown:
        result = runs[name].ideal
        start, b1 = _start(result), signal(result, "b1")
        amplitude_kv = signal(result, "backward_wave_amplitude")[start + Window(CONFIG).fitted]
        part = slice(start - 2, start + 8)
        time_ms = (signal(result, "time_s")[part] - _FAULT_S) * 1e3
        waves[name] = time_ms, (b1[0] - b1[part]) / amplitude_kv
    sums = {name: (_PHASES, [_sum(each) or np.nan for each in swept[name]]) for name in shown}
    return [
        Plot("Normalised backward waves (Figure 4)", "ms after the fault", "u*b1", waves),
        Plot("Their sums, as the samples fall", "sampling phase", "sum", sums, {"limit": 3.0}),
    ]
