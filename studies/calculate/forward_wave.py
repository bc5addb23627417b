"""The Stage II thresholds, by the procedure of Yang et al., Section V-A."""

import numpy as np
from numpy.typing import NDArray

from ...golden.protection.forward_wave import INTEGRAL_S
from ...grid.events import Event, Fault
from .first_wave import EXTERNAL_FACTOR
from .increments import RELIABILITY, Increments
from .reference import highest_ohm, line_faults, on_next_lines, views
from .study import EVENT_S, NOISE_SIGMAS, Calculation, LineStudy

__all__ = ["calculate"]

_WAIT_S = 5e-3
_START_FACTOR = 0.8
_LIMITING_FACTOR = 1.25
_WEAK_OHM = 400.0
_BUSES = ("bus-a", "bus-b")
_BUS_OHMS = (0.01, 10, 25, 50, 100, 200, 400, 1000, 3000)
_PLACES = (0.01, 0.5, 0.75, 0.99)
# The paper multiplies a negative integral by 1.5. Ours lie on either side of zero, so the margin
# is a share of the integral, and at least a share of the pole voltage.
_MARGIN = 0.2
_LEAST_MARGIN = 0.06


def calculate(study: LineStudy) -> Calculation:
    """Start on every internal fault; stay below the integral of every external one that starts."""
    line = study.line
    if line.converter.limiting is None:
        return Calculation(off="it needs a converter that limits current: [converter.limiting]")
    if line.reactor_mh == 0 or line.kind == "lumped":
        return Calculation(off="it needs a reactor and a travelling wave to mark the line's end")
    increments, ohm = Increments(study), highest_ohm(line)
    span = round(increments.span_ms * 1e-3 * study.config.sample_rate_hz)
    noise_kv = NOISE_SIGMAS * increments.noise_kv

    def fall_kv(u_kv: NDArray[np.float64]) -> float:
        return float((u_kv[:-span] - u_kv[span:]).max())

    def falls_kv(event: Event) -> list[float]:
        return [fall_kv(each["u_p"]) for each in views(study, [event])]

    weakest_kv = min(min(falls_kv(each)) for each in line_faults(line, "P", ohm, _PLACES))
    beyond = on_next_lines(line, "PN")
    beyond_kv = max([increments.unnoticed_kv(), *(max(falls_kv(each)) for each in beyond)])
    # A bus fault too weak to lock the selector still makes the converters limit. Their fronts
    # then pass for a first wave, and the integral that follows is as low as for any fault.
    acted_s = 2 * line.travel1_s + 2e-3 * line.converter.limiting.delay_ms + 1e-3
    weak = (Fault(bus, 0, kind, _WEAK_OHM, EVENT_S) for bus in _BUSES for kind in ("P", "PN"))
    acted = (study.signals(study.terminal(each, acted_s)) for each in weak)
    limiting_kv = max(max(fall_kv(each["u_p"]), fall_kv(-each["u_n"])) for each in acted)
    # At reduced voltage the integral is low whatever happens, so it cannot be the only defence.
    steepest_kv = EXTERNAL_FACTOR * increments.external(lambda fall, _: fall)
    external_kv = max(RELIABILITY * beyond_kv, _LIMITING_FACTOR * limiting_kv, steepest_kv)
    start_kv = max(_START_FACTOR * weakest_kv, external_kv + noise_kv)

    values = {"start_kv_per_ms": start_kv / increments.span_ms, "wait_ms": _WAIT_S * 1e3}
    notes = {
        "start_kv_per_ms": f"{_START_FACTOR} x the weakest {ohm:g} ohm fault on the line "
        f"({weakest_kv / increments.span_ms:.4g} kV/ms), or clear of noise, external events "
        f"and the converters' limiting ({limiting_kv / increments.span_ms:.4g} kV/ms)"
    }
    samples = study.config.samples(INTEGRAL_S)
    noise_kv_ms = np.hypot(study.wave_noise_kv(1), study.wave_noise_kv(0)) / np.sqrt(samples)
    least_kv_ms = _LEAST_MARGIN * line.pole_voltage_kv * INTEGRAL_S * 1e3
    sees = False
    for key, kind in (("earth_kv_ms", "P"), ("pole_to_pole_kv_ms", "PN")):
        # Up to the first resistance that is sure not to start it, as in the paper's Fig. 14.
        external = []
        for bus_ohm in _BUS_OHMS:
            fault = Fault("bus-b", 0, kind, bus_ohm, EVENT_S)
            external += _integrals_kv_ms(study, fault)
            if 1.2 * max(falls_kv(fault)) + noise_kv < start_kv:
                break
        (middle,) = line_faults(line, kind, ohm, (0.5,))
        internal = max(_integrals_kv_ms(study, middle))
        margin_kv_ms = max(_MARGIN * abs(min(external)), least_kv_ms)
        values[key] = min(external) - margin_kv_ms - NOISE_SIGMAS * noise_kv_ms
        notes[key] = (
            f"remote bus faults that may start it give at least {min(external):.0f}; "
            f"{ohm:g} ohm at mid-line gives at most {internal:.0f}"
        )
        sees |= internal < values[key] and min(falls_kv(middle)) > start_kv
    off = f"it cannot tell {ohm:g} ohm at mid-line from noise and faults on the remote bus"
    return Calculation(values, notes, None if sees else off)


def _integrals_kv_ms(study: LineStudy, event: Event) -> list[float]:
    """The positive pole's integral, at rated load in each direction."""
    line, result = study.line, []
    from_s = event.arrivals_s(line)[0] + _WAIT_S
    for load_ka in (line.rated_current_ka, -line.rated_current_ka):
        signals = study.signals(study.terminal(event, _WAIT_S + INTEGRAL_S, load_ka))
        wave_kv = (signals["f1"] + signals["f0"])[signals["time_s"] >= from_s]
        result.append(float(wave_kv.mean()) * INTEGRAL_S * 1e3)
    return result
