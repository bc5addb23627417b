"""Ways to resize a configuration's formats."""

from ...common.errors import InputError
from ...golden.config import Config
from ...golden.dsp.fixed import Format
from ...golden.registers import register_writes
from ...golden.settings import Settings
from ...golden.word_limits import check_word_lengths
from ...grid.line import Line
from ...grid.quantities import check_range
from ..calculate.relay import calculate_settings

__all__ = ["fits", "resized", "settings_for", "stored_bits", "uniform_formats"]


def resized(config: Config, point: str, *, integer: int = 0, fraction: int = 0) -> Config:
    """`config` with bits added to one point or, if negative, taken from it."""
    old = config.format(point)
    bits = old.integer_bits + integer, old.fraction_bits + fraction
    changed = config.with_formats({point: Format(*bits, old.rounding, old.overflow)})
    check_word_lengths(changed)
    return changed


def uniform_formats(config: Config, width: int) -> Config:
    """Every point but the ADC at `width` bits, or as near to that as can be built.

    The new bits go after the point. A point that is wider already keeps its bits.
    """
    check_range("--uniform", width, 4, 32)
    points = [point for point in config.points if point != "adc"]
    # A bit at a time, so that two points which meet in a product share what there is.
    for step in range(1, width + 1):
        for point in points:
            if config.format(point).width == step - 1:
                try:
                    config = resized(config, point, fraction=1)
                except InputError:
                    continue
    return config


def fits(config: Config, settings: Settings) -> bool:
    """Whether the registers of `config` can hold `settings`."""
    try:
        register_writes(config, settings)
    except InputError:
        return False
    return True


def settings_for(line: Line, config: Config) -> Settings:
    """The calculated settings. Even those of an element that is off must fit their registers."""
    settings = calculate_settings(line, config).settings
    register_writes(config, settings)
    return settings


def stored_bits(config: Config) -> int:
    """The bits of every format, tap and setting: a guide to cost that needs no synthesis."""
    taps = sum(tap.size(config).width for tap in config.taps)
    registers = sum(each.word(config).width for block in config.blocks for each in block.settings)
    return taps + registers + sum(each.width for each in config.points.values())
