"""Pan et al., Section 3: seven events, each followed for 30 ms."""

from dataclasses import replace

import numpy as np

from ...golden.config import Config
from ...golden.protection.distance.element import LOOPS
from ...golden.settings import Settings
from ...grid.conductors import LIGHT_KM_PER_MS, Lumped, Surge
from ...grid.events import Fault
from ...grid.examples import example_line
from ...grid.line import Line, Measurement
from ...grid.simulate import simulate
from ..calculate.relay import calculate_settings
from ..replay import Replay
from .results import Both, Plot, Reproduction, Row, compare, run, signal

CITATION = (
    "Pan, Liu, Wang and Zheng, Distance Protection on MMC-HVDC Transmission Lines with "
    "Single-Ended Measurements"
)
CONFIG = Config(elements=("distance",), published=True)

_FAULT_S, _FOLLOWED_S = 3e-3, 30e-3
_PRINTED_TRIP_MS = 2.0
# The paper gives its times to the millisecond.
_TIME_WITHIN_MS = 0.5
_PLOTTED_S = 5e-3

# Each event, and the loops that the paper finds inside the region when it decides.
_EVENTS = {
    "F1, P-G at 50 km": (Fault("line", 50, "P", 0.01, _FAULT_S), "P"),
    "F2, N-G at 100 km": (Fault("line", 100, "N", 0.01, _FAULT_S), "N"),
    "F3, P-N at 150 km": (Fault("line", 150, "PN", 0.01, _FAULT_S), "P, N, mode 1"),
    "F4, PNG at 80 km": (Fault("line", 80, "PNG", 0.01, _FAULT_S), "P, N, mode 1"),
    "F5, N-G at 100 km, 300 ohm": (Fault("line", 100, "N", 300, _FAULT_S), "N"),
    "F6, P-G on the local bus": (Fault("bus-a", 0, "P", 0.01, _FAULT_S), "none"),
    "F7, P-N on the remote bus": (Fault("bus-b", 0, "PN", 0.01, _FAULT_S), "none"),
}
_LOOP_NAMES = dict(zip(LOOPS, ("P", "N", "mode 1"), strict=True))


def grid() -> Line:
    """The line of Table 3, with no filter ahead of the samples."""
    return replace(example_line("lumped-320"), measurement=Measurement(bandwidth_hz=1e6))


def reproduce() -> Reproduction:
    line = grid()
    settings = calculate_settings(line, CONFIG).settings
    runs = {case: _run(line, fault, settings) for case, (fault, _) in _EVENTS.items()}
    return Reproduction(
        "pan",
        CITATION,
        CONFIG.sample_rate_hz,
        [row for case, results in runs.items() for row in _rows(case, results)],
        fitted=[],
        assumed=[
            "Table 3's inductances are divided by 2 pi: as printed, no line has them.",
            "The line is lumped, as Table 3 gives no capacitance.",
            "A nearly singular window gives no estimate; the paper does not say what happens then. "
            "Solved anyway, a healthy loop that has settled shows R = U/I, inside the region.",
            "The grid is a ring of four such lines, with 1 kA of load and converters of 33 mH "
            "and 450 uF that never block.",
        ],
        findings=[_with_capacitance(line, settings)],
        plots=[_trajectories(case, results.ideal) for case, results in runs.items()],
    )


def _run(line: Line, fault: Fault, settings: Settings) -> Both[Replay]:
    terminal = simulate(line, fault, duration_s=_FAULT_S + _FOLLOWED_S).a
    return run(terminal, line, CONFIG, settings)


def _rows(case: str, results: Both[Replay]) -> list[Row]:
    fault, loops = _EVENTS[case]
    rows = [
        compare("Table 2", f"{case}: poles tripped in 30 ms", fault.trip, results.map(_poles)),
        compare("Figures 4 to 10", f"{case}: loops inside", loops, results.map(_inside)),
    ]
    if fault.trip != "none":
        times = results.map(lambda each: each.trip_s and (each.trip_s - _FAULT_S) * 1e3)
        case = f"{case}: trip time"
        rows.append(
            compare("Section 3", case, _PRINTED_TRIP_MS, times, "ms", within=_TIME_WITHIN_MS)
        )
    return rows


def _poles(result: Replay) -> str:
    return result.trip


def _inside(result: Replay) -> str:
    """The loops in the region at the paper's time of decision, or at ours if that is later."""
    decided_s = max(result.trip_s or 0.0, _FAULT_S + _PRINTED_TRIP_MS * 1e-3)
    at = np.searchsorted(signal(result, "time_s"), decided_s)
    inside = (
        name for key, name in _LOOP_NAMES.items() if signal(result, f"distance_inside_{key}")[at]
    )
    return ", ".join(inside) or "none"


def _with_capacitance(line: Line, settings: Settings) -> str:
    """The same events, where the same inductance carries waves."""
    assert isinstance(line.conductors, Lumped)
    speed = LIGHT_KM_PER_MS
    waves = Surge(line.z1_ohm, line.z0_ohm, speed, speed, line.conductors.resistance1_ohm_per_km)
    distributed = replace(line, conductors=waves)
    right = sum(
        _run(distributed, fault, settings).ideal.trip == fault.trip for fault, _ in _EVENTS.values()
    )
    return (
        "The rule is exact only on a lumped line. With the capacitance that carries waves at the "
        f"speed of light, the same settings decide {right} of the {len(_EVENTS)} events as the "
        "paper does."
    )


def _trajectories(case: str, result: Replay) -> Plot:
    value = {key: result.settings[f"distance.{key}"] for key in ("r_margin_ohm", "r_max_ohm")}
    left, right = -value["r_margin_ohm"], value["r_max_ohm"]
    low, high = -result.settings["distance.l_margin_mh"], result.settings["distance.l_max_mh"]
    after = signal(result, "time_s") > _FAULT_S
    curves = {}
    for key, name in _LOOP_NAMES.items():
        r_ohm, l_mh = (signal(result, f"distance_{each}_{key}")[after] for each in "rl")
        near = (abs(r_ohm) < 2 * right) & (abs(l_mh) < 3 * high)
        curves[name] = np.where(near, r_ohm, np.nan), np.where(near, l_mh, np.nan)
    region = [left, right, right, left, left], [low, low, high, high, low]
    return Plot(f"{case}: trips {result.trip}", "R, ohm", "L, mH", curves, region=region)
