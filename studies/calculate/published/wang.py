"""The thresholds of Wang et al., Sections 3.2 and 3.3: beyond what a remote bus fault gives."""

from ....golden.frontend.increments import span_ms
from ..study import Calculation, LineStudy
from .first_waves import NO_REACTOR, Changes, changes, remote_bus_faults

# The paper gives no margin. Much more than this, and R2 would miss a solid fault beside the relay:
# it drives the current only 1.36 times as fast as the first wave from the remote bus can.
_MARGIN = 1.2
_SHORTEST_WAVE_S = 1e-3
# A bus fault's echoes can be steeper than its first wave. It burns for about twice the 5 ms that
# the paper's breaker takes.
_BURNS_S = 10e-3


def _external(study: LineStudy, after_s: float = _BURNS_S) -> Changes:
    return changes(study, remote_bus_faults(), after_s)


def _note(value: float, unit: str) -> str:
    return f"{_MARGIN} x a solid fault on the remote bus ({value:.4g} {unit})"


def dp(study: LineStudy) -> Calculation:
    """Delta of equation 7."""
    if study.line.reactors_mh[1] == 0:
        return Calculation(off=NO_REACTOR)
    fall_kv, rise_ka = _external(study)
    external_mw = float((fall_kv * rise_ka).max())
    # The product rounds down, so a register that rounded down too would lose the margin.
    step_mw = study.config.format("dp.power").step * study.settings.base("MW")
    return Calculation(
        {"delta_mw": _MARGIN * external_mw + step_mw},
        {"delta_mw": f"{_note(external_mw, 'MW')}, and one step of the product"},
    )


def vdscd(study: LineStudy) -> Calculation:
    """R2 and R3, and resets that wait for the fault to cease."""
    if study.line.reactors_mh[1] == 0:
        return Calculation(off=NO_REACTOR)
    dt_ms = span_ms(study.settings, study.config)
    fall = float(_external(study).fall_kv.max()) / dt_ms
    # Once the line has swung, any fault drives the current as fast, so R2 is set on the first wave.
    first_wave = _external(study, max(_SHORTEST_WAVE_S, 2 * study.line.travel1_s))
    rise = float(first_wave.rise_ka.max()) / dt_ms
    return Calculation(
        {
            "di_operate_ka_per_ms": _MARGIN * rise,
            "dv_operate_kv_per_ms": -_MARGIN * fall,
            "di_reset_ka_per_ms": 0.0,
            "dv_reset_kv_per_ms": _MARGIN * fall,
        },
        {
            "di_operate_ka_per_ms": _note(rise, "kA/ms in its first wave"),
            "dv_operate_kv_per_ms": _note(-fall, "kV/ms"),
            "di_reset_ka_per_ms": "the current has stopped rising",
            "dv_reset_kv_per_ms": "the voltage comes back as fast as it had to fall",
        },
    )
