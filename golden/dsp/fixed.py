"""Fixed-point formats with named rounding and saturation."""

import re
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.tables import check_keys

__all__ = ["Codes", "Format", "Overflow", "Rounding", "Word"]

Codes = NDArray[np.int64]


class Rounding(StrEnum):
    """What happens to the bits below the last one kept."""

    FLOOR = "floor"
    TO_ZERO = "to-zero"
    HALF_UP = "half-up"
    HALF_EVEN = "half-even"


class Overflow(StrEnum):
    """What happens to a value beyond the range."""

    SATURATE = "saturate"
    SYMMETRIC = "symmetric"  # saturates one step short of the most negative code
    WRAP = "wrap"


@dataclass(frozen=True)
class Word:
    """The size of an integer signal or register."""

    width: int
    signed: bool = False

    @classmethod
    def holding(cls, largest: int) -> "Word":
        """The narrowest unsigned word that counts from 0 to `largest`."""
        return cls(max(1, int(largest).bit_length()))

    @property
    def low(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return (1 << (self.width - self.signed)) - 1


@dataclass(frozen=True)
class Format:
    """A signed Qm.n number. `integer_bits` includes the sign: Q1.15 spans [-1, 1) in 16 bits."""

    integer_bits: int
    fraction_bits: int
    rounding: Rounding = Rounding.FLOOR
    overflow: Overflow = Overflow.SATURATE

    def __post_init__(self) -> None:
        if not 2 <= self.width <= 63:
            raise InputError(f"format {self} has {self.width} bits; use 2 to 63")

    def __str__(self) -> str:
        return f"Q{self.integer_bits}.{self.fraction_bits} {self.rounding} {self.overflow}"

    @classmethod
    def parse(cls, text: str) -> "Format":
        """Read the form that `str` gives, such as "Q2.14 half-up saturate" or just "Q2.14"."""
        found = re.fullmatch(r"q(-?\d{1,3})\.(-?\d{1,3})((?:\s+\S+)*)", text.strip().lower())
        if not found:
            raise InputError(f"{text!r} is not a format; write it like 'Q2.14 half-up saturate'")
        modes = found[3].split()
        check_keys(modes, [mode.value for mode in (*Rounding, *Overflow)], repr(text), "mode")
        return cls(
            int(found[1]),
            int(found[2]),
            next((mode for mode in Rounding if mode in modes), Rounding.FLOOR),
            next((mode for mode in Overflow if mode in modes), Overflow.SATURATE),
        )

    @property
    def width(self) -> int:
        return self.integer_bits + self.fraction_bits

    @property
    def word(self) -> Word:
        return Word(self.width, signed=True)

    @property
    def low(self) -> int:
        """The smallest code that `limit` gives."""
        return self.word.low + (self.overflow == Overflow.SYMMETRIC)

    @property
    def high(self) -> int:
        return self.word.high

    @property
    def step(self) -> float:
        """The value of one code."""
        return 2.0**-self.fraction_bits

    def round(self, codes: Codes, fraction_bits: int) -> Codes:
        """Move codes that have `fraction_bits` to this format's step, with no limit on range."""
        dropped = fraction_bits - self.fraction_bits
        if dropped == 0:
            return codes
        if dropped < 0:
            return codes << -dropped
        half = 1 << (dropped - 1)
        match self.rounding:
            case Rounding.FLOOR:
                return codes >> dropped
            case Rounding.TO_ZERO:
                return (codes + (codes < 0) * (2 * half - 1)) >> dropped
            case Rounding.HALF_UP:
                return (codes + half) >> dropped
            case Rounding.HALF_EVEN:
                return (codes + (half - 1) + ((codes >> dropped) & 1)) >> dropped

    def limit(self, codes: Codes) -> Codes:
        """Bring rounded codes into this format's range."""
        if self.overflow == Overflow.WRAP:
            return ((codes - self.low) & ((1 << self.width) - 1)) + self.low
        return np.minimum(np.maximum(codes, self.low), self.high)

    def quantise(self, codes: Codes, fraction_bits: int) -> Codes:
        """Round, then limit."""
        return self.limit(self.round(codes, fraction_bits))
