"""The thresholds of Yang et al., Section V-A."""

from ....golden.frontend.increments import span_ms
from ....golden.protection.forward_wave import INTEGRAL_S
from ....grid.events import Fault
from ..study import EVENT_S, Calculation, LineStudy
from .first_waves import NO_REACTOR, changes, remote_bus_faults

_RAISED, _LOWERED = 1.5, 0.8
_WEAK_OHM = 500.0
_PLACES = (0.0, 0.25, 0.5, 0.75, 1.0)
_WAIT_S = 5e-3
_FRONT_S = 1e-3


def _steepest_kv_per_ms(study: LineStudy, faults: list[Fault]) -> float:
    fall_kv = changes(study, faults, _FRONT_S).fall_kv.max()
    return float(fall_kv) / span_ms(study.settings, study.config)


def rocov(study: LineStudy) -> Calculation:
    """Stage I."""
    if study.line.reactors_mh[1] == 0:
        return Calculation(off=NO_REACTOR)
    external = _steepest_kv_per_ms(study, remote_bus_faults())
    return Calculation(
        {"fall_kv_per_ms": _RAISED * external},
        {"fall_kv_per_ms": f"{_RAISED} x a solid fault on the remote bus ({external:.4g} kV/ms)"},
    )


def forward_wave(study: LineStudy) -> Calculation:
    """Stage II."""
    line = study.line
    if line.converter.limiting is None:
        return Calculation(off="it needs a converter that limits current: [converter.limiting]")
    if line.reactors_mh[1] == 0:
        return Calculation(off=NO_REACTOR)
    faults = (Fault("line", place * line.length_km, "P", _WEAK_OHM, EVENT_S) for place in _PLACES)
    weakest = min(_steepest_kv_per_ms(study, [each]) for each in faults)
    values = {"start_kv_per_ms": _LOWERED * weakest, "wait_ms": _WAIT_S * 1e3}
    notes = {
        "start_kv_per_ms": f"{_LOWERED} x the weakest {_WEAK_OHM:g} ohm fault on the line "
        f"({weakest:.4g} kV/ms)"
    }
    for key, kind in (("earth_kv_ms", "P"), ("pole_to_pole_kv_ms", "PN")):
        external = _integral_kv_ms(study, Fault("bus-b", 0, kind, _WEAK_OHM, EVENT_S))
        factor = _RAISED if external < 0 else _LOWERED  # either moves the limit down
        values[key] = factor * external
        notes[key] = f"{factor} x a {_WEAK_OHM:g} ohm fault on the remote bus ({external:.4g})"
    return Calculation(values, notes)


def _integral_kv_ms(study: LineStudy, fault: Fault) -> float:
    """Equation 28 for the positive pole, timed from the wave's arrival."""
    signals = study.signals(study.terminal(fault, _WAIT_S + INTEGRAL_S))
    summed = signals["time_s"] >= fault.arrivals_s(study.line)[0] + _WAIT_S
    return float((signals["f1"] + signals["f0"])[summed].mean()) * INTEGRAL_S * 1e3
