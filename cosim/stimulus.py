"""Seeded inputs and settings that visit the corners of their ranges."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.dsp.fixed import Codes, Format, Overflow, Rounding, Word
from ..golden.framework.block import Block, Context
from ..golden.settings import Setting, Settings, Value

__all__ = ["calm_codes", "random_codes", "random_formats", "random_settings"]

_LONGEST_STRETCH = 48


def random_codes(words: Mapping[str, Word], samples: int, seed: int = 0) -> dict[str, Codes]:
    """Codes for each word, in stretches of noise, levels, ramps and extremes.

    In the first 96 samples all signals sit at, and then swing between, their most negative and
    full-scale codes, together and against each other. One-bit signals come in runs.
    """
    rng = np.random.default_rng(seed)
    codes = {}
    for index, (name, word) in enumerate(words.items()):
        stretches = []
        if word.width > 1:
            ends = np.array([word.low, word.high])
            against = ends[::-1] if index % 2 else ends
            stretches = [np.repeat([*ends, *against], 16), np.tile(ends, 8), np.tile(against, 8)]
        duty = rng.choice([0.1, 0.5, 0.9])
        count = sum(map(len, stretches))
        while count <= samples:
            length = int(rng.integers(1, _LONGEST_STRETCH if rng.random() < 0.7 else 4))
            flags = np.full(length, rng.random() < duty)
            stretches.append(flags if word.width == 1 else _stretch(word, length, rng))
            count += length
        codes[name] = np.concatenate(stretches)[:samples].astype(np.int64)
    return codes


def calm_codes(words: Mapping[str, Word], samples: int, seed: int = 0) -> dict[str, Codes]:
    """Codes that rest for a quarter of the run, and then change together at a few moments.

    Elements arm only in quiet, and decide only on what lasts, which `random_codes` never gives.
    """
    rng = np.random.default_rng(seed)
    moments = np.sort(rng.integers(samples // 4, samples, rng.choice([2, 6, 20])))
    lengths: list[int] = np.diff([samples // 4, *moments, samples]).tolist()
    steady_high, restless = rng.choice([0.0, 0.25, 0.5]), rng.choice([0.15, 0.5])
    codes = {}
    for name, word in words.items():
        if word.width > 1:
            stretches = [_stretch(word, length, rng) for length in lengths]
            held = [
                each if rng.random() < 0.3 else each[:1].repeat(len(each)) for each in stretches
            ]
            values = np.concatenate([np.zeros(samples // 4, np.int64), *held])
        elif rng.random() < restless:
            values = np.repeat([0, *rng.integers(2, size=len(lengths))], [samples // 4, *lengths])
        else:
            values = np.full(samples, rng.random() < steady_high)
        codes[name] = values.astype(np.int64)
    return codes


def small_codes(words: Mapping[str, Word], samples: int, seed: int = 0) -> dict[str, Codes]:
    """Codes within a few of zero, at which signs, sums and `small_levels` tie all the time."""
    rng = np.random.default_rng(seed)
    codes = random_codes(words, samples, seed)
    longest = rng.choice([2, 6, 30])
    for name, word in words.items():
        if word.width > 1:
            values = np.rint(rng.normal(0, rng.choice([0.7, 2, 5]), samples)).astype(np.int64)
            held = values.repeat(rng.integers(1, longest, samples, endpoint=True))[:samples]
            codes[name] = np.clip(held, word.low, word.high)
    return codes


def pinned_codes(words: Mapping[str, Word], samples: int, seed: int = 0) -> dict[str, Codes]:
    """Every word at its most negative code for half the run, and then at one end or the other.

    A long sum saturates only after that long, and a mean only in the symmetric mode.
    """
    rng = np.random.default_rng(seed)
    codes = random_codes(words, samples, seed)
    for name, word in words.items():
        if word.width > 1:
            later = rng.choice([word.low, word.high])
            codes[name] = np.where(np.arange(samples) < samples // 2, word.low, later)
    return codes


def _stretch(word: Word, length: int, rng: np.random.Generator) -> Codes:
    def scaled(size: int | None = None) -> Codes:
        """Codes whose number of bits, not their value, is uniform."""
        anywhere = rng.integers(word.low, word.high, size, endpoint=True)
        return np.asarray(anywhere >> rng.integers(word.width))

    match rng.integers(6):
        case 0:
            values = rng.integers(word.low, word.high, length, endpoint=True)
        case 1:
            values = rng.choice(
                [word.low, word.low + 1, -1, 0, 1, word.high - 1, word.high], length
            )
        case 2:
            values = np.full(length, rng.choice([word.low, 0, word.high]))
        case 3:
            values = scaled() + rng.integers(-2, 3, length)
        case 4:
            values = scaled() + np.arange(length) * (scaled() >> 6)
        case _:
            values = scaled(length)
    return np.clip(values, word.low, word.high)


def random_formats(config: Config, seed: int, extra_bits: int) -> Config:
    """`config` with every format redrawn, up to `extra_bits` wider or, if negative, narrower."""
    rng = np.random.default_rng(seed)
    formats = {}
    for name, shipped in config.points.items():
        integer_bits = shipped.integer_bits + int(rng.choice([0, 0, np.sign(extra_bits)]))
        change = round(extra_bits * rng.uniform(0.5, 1))
        width = max(shipped.width + change, min(shipped.width, 6))
        if name == "adc":
            integer_bits, width = 1, min(max(width, 10), 18)
        rounding = list(Rounding)[rng.integers(len(Rounding))]
        overflow = list(Overflow)[rng.choice(len(Overflow), p=[0.6, 0.25, 0.15])]
        formats[name] = Format(integer_bits, width - integer_bits, rounding, overflow)
    return config.with_formats(formats)


def random_settings(
    block: Block, config: Config, seed: int, base: Settings | None = None
) -> Settings:
    """`base` with each of the block's settings redrawn from all that its register accepts."""
    rng = np.random.default_rng(seed)
    settings = (base or Settings()).for_plugins(config.plugins)
    for setting in block.settings:
        for _ in range(20):
            with suppress(InputError):
                value = _draw(setting, f"{block.name}.{setting.key}", settings, config, rng)
                drawn = settings.updated({f"{block.name}.{setting.key}": value})
                context = Context(block, config, drawn)
                _ = context.registers, block.golden(context)  # either may refuse the combination
                settings = drawn
                break
    return settings


def small_levels(block: Block, config: Config, settings: Settings, seed: int) -> Settings:
    """`settings` with each of the block's voltages and currents at no more than a few codes."""
    rng = np.random.default_rng(seed)
    for setting in block.settings:
        name = f"{block.name}.{setting.key}"
        if {"kv", "ka"} & set(setting.key.split("_")):
            with suppress(InputError, ZeroDivisionError):
                per_code = 1 / setting.convert(1.0, settings, config)
                drawn = settings.updated({name: float(per_code * rng.integers(5))})
                context = Context(block, config, drawn)
                _ = context.registers, block.golden(context)
                settings = drawn
    return settings


def _draw(
    setting: Setting, name: str, settings: Settings, config: Config, rng: np.random.Generator
) -> Value:
    if setting.choices:
        return str(rng.choice(setting.choices))
    if isinstance(setting.default, bool):
        return bool(rng.integers(2))
    word = setting.word(config)

    def fits(value: float) -> bool:
        try:
            return word.low - 0.5 < setting.convert(value, settings, config) < word.high + 0.5
        except (InputError, ZeroDivisionError):
            return False

    # Only the conversion knows the range in engineering units, so search for its end.
    whole = isinstance(setting.default, int) and not fits(setting.default + 0.5)
    sign = -1 if rng.random() < (0.5 if word.signed else 0.1) else 1
    inside, step = float(settings[name]), 2.0**30
    while step >= (1 if whole else 2.0**-20):
        if fits(inside + sign * step):
            inside += sign * step
        step /= 2
    share = rng.choice([1.0, 0.0, rng.random(), 2 ** -rng.uniform(0, 10)], p=[0.15, 0.05, 0.2, 0.6])
    return round(inside * share) if whole else float(inside * share)
