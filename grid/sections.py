"""The stretches of cable and overhead line that a line is made of."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .conductors import Conductors, Lumped, MetallicReturn, Overhead, Spectrum, Surge
from .quantities import Checked, quantity

Kind = Literal["overhead", "cable", "lumped"]

# The middle of the band that a relay sees in a wave front.
FRONT_HZ = 15e3
# No cable's insulation lets a wave go this fast, and no overhead line's 1-mode is this slow.
_OVERHEAD_KM_PER_MS = 250.0
_MOST_SECTIONS = 32
_ROUNDING_KM = 1e-3


@dataclass(frozen=True)
class Section(Checked):
    """A stretch with the same conductors throughout."""

    length_km: float = quantity(0.01, 5000)
    conductors: Conductors  # pyright: ignore[reportGeneralTypeIssues]

    @property
    def kind(self) -> Kind:
        """A section given by surge impedances counts as overhead if its waves are fast enough."""
        match self.conductors:
            case Lumped():
                return "lumped"
            case Overhead():
                return "overhead"
            case Surge(speed1_km_per_ms=speed) if speed > _OVERHEAD_KM_PER_MS:
                return "overhead"
        return "cable"

    def per_km(self, mode: int, s: ArrayLike) -> tuple[Spectrum, Spectrum]:
        """Series ohm/km and shunt S/km of mode 1 or 0, at non-zero complex frequencies `s`."""
        if mode not in (0, 1):
            raise ValueError(f"mode must be 1 or 0, not {mode!r}")
        return self.conductors.per_km(mode, np.asarray(s, dtype=np.complex128))

    def wave(self, mode: int, frequency_hz: float = FRONT_HZ) -> tuple[float, float]:
        """A mode's surge impedance in ohms and its speed in km/ms, at one frequency."""
        return _wave(self.conductors, mode, frequency_hz)

    def travel_s(self, mode: int = 1, frequency_hz: float = FRONT_HZ) -> float:
        """The time that a front takes to cross it."""
        return self.length_km / self.wave(mode, frequency_hz)[1] * 1e-3

    def with_return(self, usual: MetallicReturn | None) -> "Section":
        """With the `usual` return conductor on its towers, unless they have their own."""
        towers = self.conductors
        if not isinstance(towers, Overhead) or towers.metallic_return:
            return self
        return replace(self, conductors=replace(towers, metallic_return=usual or MetallicReturn()))


@lru_cache(maxsize=256)
def _wave(conductors: Conductors, mode: int, frequency_hz: float) -> tuple[float, float]:
    if isinstance(conductors, Surge | Lumped):
        return conductors.wave(mode)
    return wave_of(*Section(1, conductors).per_km(mode, 2j * math.pi * frequency_hz), frequency_hz)


def wave_of(series: Spectrum, shunt: Spectrum, frequency_hz: float) -> tuple[float, float]:
    """Surge impedance in ohms and speed in km/ms, from ohm/km and S/km at one frequency."""
    z, y = complex(series), complex(shunt)
    return cmath.sqrt(z / y).real, 2 * math.pi * frequency_hz / cmath.sqrt(z * y).imag * 1e-3


def sections_of(
    conductors: Conductors | tuple[Section, ...], length_km: float
) -> tuple[Section, ...]:
    """The sections, of which a plain line has one."""
    return conductors if isinstance(conductors, tuple) else (Section(length_km, conductors),)


def main_section(sections: tuple[Section, ...]) -> Section:
    """The longest section of the kind that there is most of, from whichever end they are listed."""

    def rank(section: Section) -> tuple[float, str, float, str]:
        kind_km = math.fsum(other.length_km for other in sections if other.kind == section.kind)
        return kind_km, section.kind, section.length_km, repr(section)

    return max(sections, key=rank)


def checked_conductors(
    conductors: Conductors | tuple[Section, ...], length_km: float
) -> Conductors | tuple[Section, ...]:
    """Refuse sections that do not make a line this long. A single one makes a plain line."""
    if isinstance(conductors, Conductors):
        return conductors
    sections = list(conductors)
    if not 1 <= len(sections) <= _MOST_SECTIONS:
        raise InputError(f"a line has 1 to {_MOST_SECTIONS} sections, not {len(sections)}")
    total_km = sum(section.length_km for section in sections)
    if abs(total_km - length_km) > _ROUNDING_KM:
        raise InputError(f"the sections add up to {total_km:g} km, but length_km is {length_km:g}")
    if len(sections) > 1 and any(section.kind == "lumped" for section in sections):
        raise InputError("a section must be overhead, cable or surge, not lumped")
    return tuple(sections) if len(sections) > 1 else sections[0].conductors
