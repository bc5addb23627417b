"""The settings of the agreement check. It takes one step for each span of samples."""

import math
from collections.abc import Callable

from ....common.errors import InputError
from ...dsp.fixed import Word
from ...framework.config import BaseConfig
from ...framework.settings import BaseSettings, Setting, flag, level, optional

POINT = "agreement.level"
LONGEST_SPAN_US = 160
LONGEST_SETTLE_US = 1000
SURGE_FRACTION_BITS = 6
INDUCTANCE_WORD = Word(16)
SURGE_WORD = Word(16)

_AREA_GROWTH_BITS = 8


def span_bits(span_us: float, config: BaseConfig) -> int:
    """A span is the nearest power of two in samples, so that its mean is a shift."""
    return round(math.log2(max(1.0, span_us * 1e-6 * config.sample_rate_hz)))


def step_s(settings: BaseSettings, config: BaseConfig) -> float:
    """The time from one step to the next."""
    return config.sample_s * 2 ** span_bits(settings["agreement.span_us"], config)


def area_word(config: BaseConfig) -> Word:
    """Holds the sum of a voltage's fall over the steps of a trial, which saturates."""
    return Word(config.format(POINT).width + _AREA_GROWTH_BITS, signed=True)


def _span(value: float, settings: BaseSettings, config: BaseConfig) -> float:
    if not 0 <= value <= LONGEST_SPAN_US:
        raise InputError(f"setting agreement.span_us = {value} must be 0 to {LONGEST_SPAN_US}")
    return span_bits(value, config)


def _time(key: str, default: float, doc: str, longest: float) -> Setting:
    """A time, held as a count of at least one step."""
    register, unit = key.rsplit("_", 1)
    unit_s = {"us": 1e-6, "ms": 1e-3}[unit]

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if not 0 <= value <= longest:
            raise InputError(f"setting agreement.{key} = {value} must be 0 to {longest:g}")
        return max(1, int(value * unit_s / step_s(settings, config) + 0.5 + 1e-9))

    def word(config: BaseConfig) -> Word:
        return Word.holding(config.samples(longest * unit_s, 1))

    return Setting(key, register, default, doc, word, convert)


def _level(key: str, register: str, doc: str) -> Setting:
    return level(key, register, 0.0, doc, point=POINT, scale="kV" if key.endswith("kv") else "kA")


def _scaled(
    key: str,
    register: str,
    doc: str,
    word: Callable[[BaseConfig], Word],
    code_size: Callable[[BaseSettings, BaseConfig], float],
) -> Setting:
    return Setting(key, register, 0.0, doc, word, lambda value, *at: value / code_size(*at))


def _inductance_step_mh(settings: BaseSettings, config: BaseConfig) -> float:
    return settings.base("ohm") * step_s(settings, config) * 1e3


_SETTINGS = (
    flag("enabled", False, "Hold the one-ended mains until the current bears the voltage out"),
    Setting(
        "span_us",
        "span",
        5.0,
        "Each step takes the mean of this long; the register holds log2 of the samples",
        lambda config: Word.holding(span_bits(LONGEST_SPAN_US, config)),
        _span,
    ),
    _time("baseline_us", 400.0, "A quiet line's baseline is one to two times this old", 2000),
    _time("settle_us", 15.0, "A jump has passed the filters by then", LONGEST_SETTLE_US),
    _time("prove_ms", 0.5, "With no agreement by then, the channels are in doubt", 4),
    _time("convict_ms", 3.0, "With none by then, a channel is lost", 40),
    _time("clear_ms", 5.0, "A lost channel must read right for this long", 40),
    _time("hold_ms", 20.0, "After a real disturbance, the quiet needed before the next check", 40),
    _level("rated_kv", "rated", "The pole voltage; a pole below half of it is out of service"),
    _level("onset_kv", "onset_u", "A voltage this far from its baseline starts a check"),
    _level("still_kv", "still", "A voltage within this of its baseline has not moved"),
    _level("back_kv", "back", "A lost voltage is back within this of its baseline or its rating"),
    _level("onset_ka", "onset_i", "A current this far from its baseline starts a check"),
    _level("floor_ka", "floor", "The least growth of current that bears a voltage out"),
    _level("jump_ka", "jump", "The reactor allows no larger change in one step; 0 is no reactor"),
    _scaled(
        "proof_kv_ms",
        "proof",
        "A voltage is lost once its unanswered change has this area",
        lambda config: Word(area_word(config).width - 1),
        lambda at, config: at.base("kV") * config.format(POINT).step * step_s(at, config) * 1e3,
    ),
    _scaled(
        "inductance_mh",
        "inductance",
        "The current must grow as it would through this, or faster",
        lambda _: INDUCTANCE_WORD,
        _inductance_step_mh,
    ),
    _scaled(
        "surge_ohm",
        "surge",
        "A wave from behind changes the voltage by at most this times the current",
        lambda _: SURGE_WORD,
        lambda at, _: at.base("ohm") / 2**SURGE_FRACTION_BITS,
    ),
    _scaled(
        "least_inductance_mh",
        "least_inductance",
        "A current that moves faster than through this is interference; 0 turns the test off",
        lambda _: INDUCTANCE_WORD,
        _inductance_step_mh,
    ),
)
SETTINGS = tuple(map(optional, _SETTINGS))
