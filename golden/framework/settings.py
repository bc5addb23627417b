"""Settings in engineering units, and the one place where they become register values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import InputError
from ..dsp.fixed import Word
from .config import BaseConfig

__all__ = [
    "BaseSettings",
    "Scale",
    "Setting",
    "Value",
    "choice",
    "count",
    "duration",
    "flag",
    "level",
]

Value = float | int | bool | str
Scale = Callable[["BaseSettings", BaseConfig], float]
"""Engineering units per unit of full scale."""

_SIX_FIGURES = 1 + 5e-6
"""How far a calculated value may have been rounded up."""


@dataclass(frozen=True)
class Setting:
    """One run-time register. `key` carries the unit; `register` names the port that holds it."""

    key: str
    register: str
    default: Value
    doc: str
    word: Callable[[BaseConfig], Word]
    convert: Callable[[Any, BaseSettings, BaseConfig], float]
    choices: tuple[str, ...] = ()
    optional: bool = False

    def check(self, value: object, name: str) -> None:
        """Refuse a value of the wrong kind."""
        if self.choices:
            valid, wanted = value in self.choices, "one of " + ", ".join(self.choices)
        elif isinstance(self.default, bool):
            valid, wanted = isinstance(value, bool), "true or false"
        else:
            number = isinstance(value, int | float) and not isinstance(value, bool)
            valid, wanted = number and abs(value) < 1e18, "a finite number"  # type: ignore[arg-type]
        if not valid:
            raise InputError(f"setting {name} = {value!r} must be {wanted}")

    def code(self, name: str, settings: BaseSettings, config: BaseConfig) -> int:
        """The register value. One that does not fit is an error, never a wrap."""
        value, word = settings[name], self.word(config)
        try:
            exact = self.convert(value, settings, config)
        except ZeroDivisionError:
            exact = math.inf
        if not (math.isfinite(exact) and word.low <= round(exact) <= word.high):
            raise InputError(
                f"setting {name} = {value} does not fit its register: "
                f"it needs {exact:.6g}, and the range is {word.low} to {word.high}"
            )
        return round(exact)


class BaseSettings(Mapping[str, Any]):
    """Values by "block.key". `golden.settings.Settings` holds those of this relay's blocks."""

    def base(self, unit: str) -> float:
        """One per unit, in `unit`."""
        raise NotImplementedError


def level(
    key: str,
    register: str,
    default: float,
    doc: str,
    *,
    point: str,
    scale: str | Scale = "",
    signed: bool = False,
) -> Setting:
    """A value in the format of `point`. `scale` is a unit for `BaseSettings.base`, or a function.

    An unsigned level holds a magnitude, in one bit less than the format.
    """

    def word(config: BaseConfig) -> Word:
        return Word(config.format(point).width - (not signed), signed)

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        base = settings.base(scale) if isinstance(scale, str) else scale(settings, config)
        return value / base / config.format(point).step

    return Setting(key, register, default, doc, word, convert)


def duration(
    key: str, register: str, default: float, doc: str, *, longest: float, least_samples: int = 0
) -> Setting:
    """A time, held as a count of samples. `key` ends in its unit: _us, _ms or _s."""
    unit_s = {"us": 1e-6, "ms": 1e-3, "s": 1.0}[key.rsplit("_", 1)[1]]

    def word(config: BaseConfig) -> Word:
        return Word.holding(config.samples(longest * unit_s, least_samples))

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        # At a low rate the whole number of samples nearest to `longest` may last longer.
        whole = config.samples(longest * unit_s, least_samples) * config.sample_s / unit_s
        most = max(longest, whole)
        if not 0 <= value <= most * _SIX_FIGURES:
            raise InputError(f"setting {key} = {value} must lie between 0 and {most:g}")
        return config.samples(value * unit_s, least_samples)

    return Setting(key, register, default, doc, word, convert)


def count(key: str, default: int, doc: str, *, largest: int) -> Setting:
    """A whole number from 0 to `largest`."""

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if value != int(value) or not 0 <= value <= largest:
            raise InputError(f"setting {key} = {value} must be a whole number, 0 to {largest}")
        return value

    return Setting(key, key, default, doc, lambda _: Word.holding(largest), convert)


def flag(key: str, default: bool, doc: str) -> Setting:
    """True or false."""
    return Setting(key, key, default, doc, lambda _: Word(1), lambda value, *_: int(value))


def choice(key: str, choices: tuple[str, ...], default: str, doc: str) -> Setting:
    """One of `choices`, held as its position."""
    word = Word.holding(len(choices) - 1)
    return Setting(key, key, default, doc, lambda _: word, lambda v, *_: choices.index(v), choices)


def optional(setting: Setting) -> Setting:
    """A setting whose default is safe, so that a file written before it existed may lack it."""
    return replace(setting, optional=True)
