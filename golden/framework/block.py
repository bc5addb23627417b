"""How a block declares its signals, formats and settings, once, for every model and tool."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ..dsp.fixed import Codes, Format, Word
from .config import BaseConfig
from .settings import BaseSettings, Scale, Setting

__all__ = ["Block", "Context", "Model", "Probe", "Signals", "Tap"]

Signals = dict[str, NDArray[Any]]
"""Arrays by signal name, one value a sample. One-bit signals are Boolean."""

Probe = Callable[[str, Codes], None]
"""Called with a quantisation point's name and its codes, rounded but not yet limited."""


@dataclass(frozen=True)
class Tap:
    """A named signal: a number in the format of `point`, an integer of `word`, or else one bit.

    The ideal model gives it in `unit`. Golden and hdl give it in per unit of `scale`, which
    defaults to the unit's full scale. `threshold` names the setting it is compared with, or gives
    that level in `unit`, for plots. A `readable` tap has a register too.
    """

    name: str
    doc: str
    point: str | None = None
    unit: str = ""
    word: Word | Callable[[BaseConfig], Word] | None = None
    scale: Scale | None = None
    threshold: str | Scale | None = None
    readable: bool = False

    @property
    def is_flag(self) -> bool:
        return self.point is None and self.word is None

    def size(self, config: BaseConfig) -> Word:
        """The word that carries this signal."""
        if callable(self.word):
            return self.word(config)
        return self.word or (config.format(self.point).word if self.point else Word(1))

    def step(self, settings: BaseSettings, config: BaseConfig) -> float:
        """What one golden code is worth, in `unit`."""
        step = config.format(self.point).step if self.point else 1.0
        if self.scale:
            return step * self.scale(settings, config)
        return step * settings.base(self.unit) if self.point else step


@dataclass(frozen=True)
class Context:
    """What a block's models are built from."""

    block: Block
    config: BaseConfig
    settings: BaseSettings
    probe: Probe | None = None

    def value(self, key: str) -> Any:
        """One of this block's settings, in engineering units."""
        return self.settings[f"{self.block.name}.{key}"]

    @cached_property
    def registers(self) -> dict[str, int]:
        """This block's settings as the gateware holds them, by register name."""
        return {
            each.register: each.code(f"{self.block.name}.{each.key}", self.settings, self.config)
            for each in self.block.settings
        }

    @property
    def port_codes(self) -> dict[str, int]:
        """`registers`, and the settings that the block borrows."""
        ports = self.block.ports.items()
        return {port: each.code(name, self.settings, self.config) for port, (name, each) in ports}

    def fraction_bits(self, point: str) -> int:
        return self.config.format(point).fraction_bits

    def quantise(self, point: str, codes: Codes, fraction_bits: int) -> Codes:
        """Bring codes that have `fraction_bits` to the format of `point`."""
        target = self.config.format(point)
        rounded = target.round(codes, fraction_bits)
        if self.probe:
            self.probe(point, np.atleast_1d(rounded))
        return target.limit(rounded)


class Model:
    """A streaming model: any split of the input into chunks gives the same output."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def step(self, signals: Signals) -> Signals:
        """Take one chunk, of at least one sample, and give every tap of the block."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Block:
    """One link of the signal path.

    `reads` are taps of earlier blocks, or inputs of the relay; those of a block that is not built
    in read as zero.
    `external` are inputs of the relay that this block brings, and reads without listing them.
    `borrows` are settings of other blocks, by "block.key", that it follows too.
    A block that `restarts` is reset by a change of settings. One that does not keeps its
    state, and finds the new settings in `context`.
    """

    name: str
    doc: str
    reads: tuple[str, ...]
    taps: tuple[Tap, ...]
    ideal: Callable[[Context], Model]
    golden: Callable[[Context], Model]
    settings: tuple[Setting, ...] = ()
    points: Mapping[str, Format] = field(default_factory=dict)
    external: tuple[Tap, ...] = ()
    restarts: bool = True
    borrows: Mapping[str, Setting] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for kind in ("ideal", "golden"):
            if not callable(getattr(self, kind)):
                raise InputError(f"block {self.name} has no {kind} model")

    @property
    def ports(self) -> dict[str, tuple[str, Setting]]:
        """For each member of the gateware's `settings` port: the full name, and the setting."""
        own = {each.register: (f"{self.name}.{each.key}", each) for each in self.settings}
        return own | {name.replace(".", "_"): (name, each) for name, each in self.borrows.items()}

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.reads, *(tap.name for tap in self.external))
