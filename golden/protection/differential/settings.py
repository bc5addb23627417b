"""The differential element's own sample rate, and its settings."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ....common.errors import InputError
from ...dsp.fixed import Format, Word
from ...framework.config import BaseConfig
from ...framework.settings import BaseSettings, Setting, count, flag
from ..messages import FIELDS, SHARE_BITS

STEP_S = 60e-6
"""A whole number of samples at the usual rates, so that ends with different rates agree."""
WINDOW_BITS = 4
WINDOW = 2**WINDOW_BITS
"""Steps in the running mean, about 1 ms. `long_mean` doubles it."""
HISTORY = 256
"""Steps of means that are kept. They must cover the line's travel time and the link's delay."""
LONGEST_SPAN = 63
SLOPE_BITS = 6
SHARE_FORMAT = Format(1, SHARE_BITS - 1)
"""A share on the link, in per unit of `range_ka`. The frame fixes it."""


class Pace(NamedTuple):
    """The element takes one step of `step_s` for every `group` samples."""

    group: int
    step_s: float

    def steps(self, time_s: float) -> int:
        return int(time_s / self.step_s + 0.5 + 1e-9)

    @property
    def shift(self) -> int:
        """Golden divides a group's sum by this power of two. The weights make up the rest."""
        return (self.group - 1).bit_length()

    @property
    def gain(self) -> float:
        """Golden's mean, as a part of the true one."""
        return self.group / 2**self.shift


def pace(config: BaseConfig) -> Pace:
    group = config.samples(STEP_S, least=1)
    return Pace(group, group * config.sample_s)


def share_ka(settings: BaseSettings, config: BaseConfig) -> float:
    """What one code of a share is worth."""
    return settings["differential.range_ka"] * SHARE_FORMAT.step


def _current(register: str, default: float, doc: str) -> Setting:
    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        return value / share_ka(settings, config)

    return Setting(
        f"{register}_ka", register, default, doc, lambda _: Word(SHARE_BITS - 1), convert
    )


def _voltage(register: str, default: float, doc: str) -> Setting:
    def word(config: BaseConfig) -> Word:
        return Word(config.format("differential.mean").width - 1)

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        step_kv = settings.base("kV") * config.format("differential.mean").step
        return value * pace(config).gain / step_kv

    return Setting(f"{register}_kv", register, default, doc, word, convert)


def _time(register: str, unit: str, default: float, doc: str, longest: float) -> Setting:
    unit_s, key = {"ms": 1e-3, "s": 1.0}[unit], f"{register}_{unit}"

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if not 0 <= value <= longest:
            raise InputError(f"setting differential.{key} = {value} must be 0 to {longest:g}")
        return pace(config).steps(value * unit_s)

    def word(config: BaseConfig) -> Word:
        return Word.holding(pace(config).steps(longest * unit_s))

    return Setting(key, register, default, doc, word, convert)


def _span_steps(time_us: float, config: BaseConfig) -> int:
    return max(1, pace(config).steps(time_us * 1e-6))


def _span(register: str, default: float, doc: str) -> Setting:
    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if not 0 <= value <= settings["differential.centre_us"]:
            raise InputError(
                f"setting differential.{register}_us = {value} must be 0 to differential.centre_us"
            )
        return _span_steps(value, config)

    return Setting(
        f"{register}_us", register, default, doc, lambda _: Word.holding(LONGEST_SPAN), convert
    )


def _weight(
    key: str,
    register: str,
    default: float,
    doc: str,
    full_scale_ka: Callable[[float, BaseSettings, BaseConfig], float],
) -> Setting:
    """A multiplier, given as the current that it makes of a channel's full scale."""

    def word(config: BaseConfig) -> Word:
        return Word(config.format("differential.weight").width - 1)

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        weight = full_scale_ka(value, settings, config) / settings["differential.range_ka"]
        return weight / pace(config).gain / config.format("differential.weight").step

    return Setting(key, register, default, doc, word, convert)


def _section(mode: str) -> tuple[Setting, ...]:
    """One mode's model of the line from this end to the point where the shares meet."""

    def charging_ka(capacitance_uf: float, settings: BaseSettings, config: BaseConfig) -> float:
        span = _span_steps(settings[f"differential.span{mode}_us"], config)
        return capacitance_uf * 1e-6 * settings.base("kV") / (2 * span * pace(config).step_s)

    return (
        _span(f"span{mode}", 0.0, f"The {mode}-mode's travel time to the meeting point"),
        _weight(
            f"capacitance{mode}_uf",
            f"admittance{mode}",
            0.0,
            f"The {mode}-mode's capacitance up to the meeting point",
            charging_ka,
        ),
        _weight(
            f"bend{mode}",
            f"bend{mode}",
            0.5,
            f"The weight of the {mode}-mode current's second difference: 0.5 on a uniform line",
            lambda value, settings, _: value * settings.base("kA"),
        ),
    )


SETTINGS = (
    _weight(
        "range_ka",
        "gain",
        1e5,  # until it is set: the gain then fits its register with any ADC
        "The full scale of a share on the link, the same at both ends; the register holds a gain",
        lambda _, settings, __: settings.base("kA"),
    ),
    _current("pickup", 0.0, "The least differential current; 0 turns it off at both ends"),
    _time("hold", "ms", 3.0, "It must last this long, as lightning does not", longest=15),
    _current("high", 0.0, "A differential current of this size need not last"),
    Setting(
        "slope",
        "slope",
        0.25,
        "The part of the charging current that restrains",
        lambda _: Word(SLOPE_BITS),
        lambda value, *_: value * 2**SLOPE_BITS,
    ),
    _current("load", 0.0, "The largest load. A standing error of up to 1/32 of it is learnt"),
    _span("centre", 0.0, "The shares' delay, the same at both ends and no less than any span"),
    *_section("1"),
    *_section("0"),
    _voltage("stir", 0.0, "A quick change of voltage above this stirs this end"),
    Setting(
        "stir_ka",
        "stir_current",
        0.0,
        "So does a change of current above this in 2 ms",
        lambda _: Word(SHARE_BITS - 1),
        lambda value, settings, config: value / share_ka(settings, config),
    ),
    _voltage("collapse", 0.0, "A brief current trips a pole that then stays within this of zero"),
    _voltage("overvoltage", 0.0, "A pole is blocked above this, where arresters may draw current"),
    _time("distrust", "s", 10.0, "Blocked for this long after the ends disagree", longest=60),
    count(
        "station",
        0,
        "In a build with no pilot, this takes the place of pilot.station",
        largest=2 ** FIELDS["station"] - 1,
    ),
    flag("long_mean", False, "Average over 2 ms in place of 1; the same at both ends"),
)
