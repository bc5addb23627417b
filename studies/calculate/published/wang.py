"""The thresholds of Wang et al., Sections 3.2 and 3.3: beyond what a remote bus fault gives."""

from ....golden.frontend.increments import span_ms
from ..study import Calculation, LineStudy
from .first_waves import NO_REACTOR, Changes, changes, remote_bus_faults

# The paper gives no margin. Much more than this, and R2 would miss a solid fault beside the relay:
# it drives the current only 1.36 times as fast as the first wave from the remote bus can.
_MARGIN = 1.2
_SHORTEST_WAVE_S = 1e-3


def _external(study: LineStudy) -> Changes:
    """The first wave lasts until its echo returns."""
    return changes(study, remote_bus_faults(), max(_SHORTEST_WAVE_S, 2 * study.line.travel1_s))


def _note(value: float, unit: str) -> str:
    return f"{_MARGIN} x the first wave of a solid fault on the remote bus ({value:.4g} {unit})"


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
    fall, rise = (float(each.max()) / dt_ms for each in _external(study))
    return Calculation(
        {
            "di_operate_ka_per_ms": _MARGIN * rise,
            "dv_operate_kv_per_ms": -_MARGIN * fall,
            "di_reset_ka_per_ms": 0.0,
            "dv_reset_kv_per_ms": _MARGIN * fall,
        },
        {
            "di_operate_ka_per_ms": _note(rise, "kA/ms"),
            "dv_operate_kv_per_ms": _note(-fall, "kV/ms"),
            "di_reset_ka_per_ms": "the current has stopped rising",
            "dv_reset_kv_per_ms": "the voltage comes back as fast as it had to fall",
        },
    )
