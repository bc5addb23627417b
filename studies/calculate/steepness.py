"""The boundary between waves from the line and waves from beyond its far reactor."""

from .first_wave import EXTERNAL_FACTOR, first_wave_design
from .reference import highest_ohm
from .study import Calculation, LineStudy

__all__ = ["calculate"]


def calculate(study: LineStudy) -> Calculation:
    line, boundary = study.line, first_wave_design(study).boundary
    off = None
    if line.kind == "lumped":
        off = "a lumped line carries no travelling waves"
    elif line.reactor_mh == 0:
        off = "with no reactor, a fault on the far bus is as steep as one at the end of the line"
    elif boundary.solid_margin < 0.5:
        off = "on this line, noise or external faults are as steep as a solid fault far along it"
    above = f"{EXTERNAL_FACTOR:g} x the steepest external wave of each size, plus noise"
    return Calculation(
        {
            "one_pole_offset_kv": boundary.one_pole_kv,
            "two_pole_offset_kv": boundary.two_pole_kv,
            "slope": boundary.slope,
        },
        {
            "one_pole_offset_kv": above,
            "two_pole_offset_kv": above,
            "slope": f"the weakest {highest_ohm(line):g} ohm fault reaches {boundary.margin:.2f} x "
            f"the boundary, and the weakest solid one {boundary.solid_margin:.2f} x",
        },
        off,
    )
