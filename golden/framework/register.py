"""A word, and a run of words, on the register bus."""

from dataclasses import dataclass
from typing import Literal

from ..dsp.fixed import Word


@dataclass(frozen=True)
class Register:
    """One 32-bit word. The value sits in its low `word.width` bits, and the rest read as zero."""

    name: str
    address: int
    word: Word
    access: Literal["r", "w", "rw"]
    doc: str
    bits: tuple[str, ...] = ()
    """For a register of flags, their names from bit 0 up."""

    def encode(self, value: int) -> int:
        return value & ((1 << self.word.width) - 1)

    def decode(self, data: int) -> int:
        value = self.encode(data)
        return value - (1 << self.word.width) if value > self.word.high else value

    def mask(self, bit: str) -> int:
        return 1 << self.bits.index(bit)


@dataclass(frozen=True)
class Region:
    """A run of words on the register bus."""

    name: str
    address: int
    words: int
    doc: str
