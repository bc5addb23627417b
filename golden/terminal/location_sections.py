"""A line's cable sections, as fault location sees them.

A wave is slower in a cable, so the times give a place on a longer, *stretched* line that is crossed
at one speed throughout. Each cable that lies before that place then gives back its extra length.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ..dsp.fixed import Word
from ..dsp.timers import Flags
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting

CABLES = 3
SHRINK_BITS = 12
_SLOWEST_RATIO = 0.05


class Stretch(NamedTuple):
    """A cable on the stretched line, and the share of its `span` there that is not real."""

    start: Any
    span: Any
    shrink: Any


def stretches(settings: BaseSettings) -> list[Stretch]:
    """Each cable's, in km. One that is not used has no span."""
    found, extra_km, reached_km = [], 0.0, 0.0
    for name in (f"location.cable{number}" for number in range(1, CABLES + 1)):
        from_km, to_km = settings[f"{name}_from_km"], settings[f"{name}_to_km"]
        ratio = settings[f"{name}_speed_ratio"]
        if not _SLOWEST_RATIO <= ratio <= 1:
            raise InputError(f"setting {name}_speed_ratio = {ratio} must be {_SLOWEST_RATIO} to 1")
        if from_km == to_km:
            found.append(Stretch(0.0, 0.0, 0.0))
            continue
        if not reached_km <= from_km < to_km <= settings["location.length_km"]:
            raise InputError(
                f"setting {name}_from_km = {from_km} and {name}_to_km = {to_km} must lie in order "
                "along the line, beyond any earlier cable"
            )
        found.append(Stretch(from_km + extra_km, (to_km - from_km) / ratio, 1 - ratio))
        extra_km, reached_km = extra_km + found[-1].span * (1 - ratio), to_km
    return found


def stretched_km(settings: BaseSettings) -> float:
    """The length of the stretched line."""
    extra_km = sum(each.span * each.shrink for each in stretches(settings))
    return settings["location.length_km"] + extra_km


def held_stretches(registers: Any) -> list[Stretch]:
    """The same from the registers, or from the ports that carry them."""
    return [
        Stretch(*(registers[f"cable{number}_{part}"] for part in Stretch._fields))
        for number in range(1, CABLES + 1)
    ]


def overhead(place: NDArray[Any], length: Any, margin: Any, cables: list[Stretch]) -> Flags:
    """Whether each place is `margin` clear of the cables, and of the line's ends.

    Whatever happens beyond an end is located at that end, so a result there may not be the fault's.
    """
    clear = (place >= margin) & (place <= length - margin)
    for start, span, _ in (each for each in cables if each.span):
        clear &= (place < start - margin) | (place > start + span + margin)
    return np.asarray(clear)


def cable_settings(number: int) -> tuple[Setting, ...]:
    """Three settings in real km and three registers on the stretched line."""

    def km_word(config: BaseConfig) -> Word:
        return Word(config.format("location.km").width - 1)

    def setting(key: str, part: str, default: float, doc: str) -> Setting:
        def convert(_: float, settings: BaseSettings, config: BaseConfig) -> float:
            step = 2.0**-SHRINK_BITS if part == "shrink" else config.format("location.km").step
            return getattr(stretches(settings)[number - 1], part) / step

        word = (lambda _: Word(SHRINK_BITS)) if part == "shrink" else km_word
        name = f"cable{number}_"
        return Setting(name + key, name + part, default, f"Cable {number} {doc}", word, convert)

    return (
        setting("from_km", "start", 0.0, "starts this far from this end"),
        setting("to_km", "span", 0.0, "ends here; where it starts, if there is none"),
        setting("speed_ratio", "shrink", 1.0, "carries a front at this share of speed_km_per_ms"),
    )
