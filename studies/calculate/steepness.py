"""The boundary between waves from the line and waves from beyond its far reactor."""

from ...golden.frontend.fronts import largest_level_kv
from .first_wave import EXTERNAL_FACTOR, first_wave_design
from .reference import highest_ohm
from .second_look import second_look
from .study import Calculation, LineStudy

__all__ = ["calculate"]

_HOPELESS = 0.5
"""If a far solid fault reaches only this share of the boundary, a near one barely passes it."""


def calculate(study: LineStudy) -> Calculation:
    line, design = study.line, first_wave_design(study)
    boundary, largest_kv = design.boundary, largest_level_kv(study.settings, study.config)
    off = None
    if line.kind == "lumped":
        off = "a lumped line carries no travelling waves"
    elif not min(line.reactors_mh):
        off = "with no reactor, a fault on the far bus is as steep as one at the end of the line"
    elif boundary.coverage == 0 if line.is_mixed else boundary.solid_margin < _HOPELESS:
        off = "on this line, noise or external faults are as steep as a solid fault far along it"
    above = f"{EXTERNAL_FACTOR:g} x the steepest harmless wave of each size, plus noise"
    look = second_look(study)
    return Calculation(
        {
            "one_pole_offset_kv": boundary.one_pole_kv,
            "two_pole_offset_kv": boundary.two_pole_kv,
            "slope": boundary.slope,
            "delay_us": boundary.delay * study.config.sample_s * 1e6,
            "instant_kv": min(boundary.instant_kv, largest_kv),
            **look.values,
        },
        {
            "one_pole_offset_kv": above,
            "two_pole_offset_kv": above,
            "slope": f"the weakest {highest_ohm(line):g} ohm fault reaches {boundary.margin:.2f} x "
            f"the boundary, and the weakest solid one {boundary.solid_margin:.2f} x",
            "instant_kv": f"{EXTERNAL_FACTOR:g} x the steepest harmless wave, plus noise",
            **look.notes,
        },
        off,
    )
