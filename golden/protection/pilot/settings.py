"""The pilot element's own sample rate, and its settings."""

import math
from typing import NamedTuple

from ....common.errors import InputError
from ...dsp.fixed import Word
from ...framework.config import BaseConfig
from ...framework.settings import BaseSettings, Setting, count, flag, optional
from ..messages import FIELDS

MOST_LEVELS = 6
LONGEST_US = 1250
MEMORY_S = 12e-3
"""A verdict stands this long. Then the line must be quiet for as long before the next start."""

_PAPER_RATE_HZ = 200_000


class Pace(NamedTuple):
    """The element takes one step for every `group` samples, and has scales 2**1 to 2**`levels`."""

    group: int
    rate_hz: float
    levels: int

    def steps(self, time_s: float) -> int:
        return int(time_s * self.rate_hz + 0.5 + 1e-9)

    def band_khz(self, level: int) -> float:
        """The top of a level's octave."""
        return self.rate_hz / 2**level / 1e3


def pace(config: BaseConfig) -> Pace:
    """Keeps the paper's bands: faster samples are averaged, and slower ones need fewer levels."""
    octaves = round(math.log2(config.sample_rate_hz / _PAPER_RATE_HZ))
    group = 1 << max(0, octaves)
    return Pace(group, config.sample_rate_hz / group, MOST_LEVELS + min(0, octaves))


def _scale(band_khz: float, settings: BaseSettings, config: BaseConfig) -> float:
    own = pace(config)
    level = round(math.log2(own.band_khz(0) / band_khz)) if band_khz > 1e-9 else 0
    if not 1 <= level <= own.levels:
        raise InputError(
            f"setting pilot.band_khz = {band_khz} must lie between {own.band_khz(own.levels):g} "
            f"and {own.band_khz(1):g} at this sample rate"
        )
    return level


def _height(register: str, default: float, doc: str) -> Setting:
    """A height of the detail, up to half of full scale."""

    def word(config: BaseConfig) -> Word:
        detail = config.format("pilot.detail")
        return Word(max(1, min(detail.fraction_bits, detail.width) - 1))

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        return value / settings.base("kV") / config.format("pilot.detail").step

    return Setting(f"{register}_kv", register, default, doc, word, convert)


def _time(register: str, default: float, doc: str, least: int = 0) -> Setting:
    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if not 0 <= value <= LONGEST_US:
            raise InputError(f"setting pilot.{register}_us = {value} must be 0 to {LONGEST_US}")
        return max(least, pace(config).steps(value * 1e-6))

    def word(config: BaseConfig) -> Word:
        return Word.holding(pace(config).steps(LONGEST_US * 1e-6))

    return Setting(f"{register}_us", register, default, doc, word, convert)


SETTINGS = (
    count(
        "station",
        0,
        "This end's number on the link. The two ends must be a pair: 0 and 1, 2 and 3, and so on",
        largest=2 ** FIELDS["station"] - 1,
    ),
    flag("published", False, "Use the paper's rule, on the 1-mode current, in place of the waves"),
    Setting(
        "band_khz",
        "scale",
        12.5,
        "The top of the octave in which fronts are judged; the register holds the nearest level",
        lambda _: Word.holding(MOST_LEVELS),
        _scale,
    ),
    _height("start", 0.0, "Starts when the detail of either wave reaches this twice in a row"),
    _height("front", 0.0, "The incoming wave's first modulus maximum must reach this"),
    _height("earth", 0.0, "A 0-mode modulus maximum of this height names one pole"),
    _height("both", 0.0, "With no 0-mode, a modulus maximum of this height names both poles"),
    _time("rise", 100.0, "The front must come within this time of the start"),
    _time(
        "hold", 400.0, "The wave must stay down until this time, as lightning does not; 0 is off"
    ),
    _time("window", 1000.0, "The verdict is given this long after the start", least=1),
    optional(
        flag("firm", False, "After rise_us the wave must hold two thirds of its step, not a third")
    ),
    optional(flag("vouches", True, "This end can tell a lasting wave from lightning, and says so")),
)
