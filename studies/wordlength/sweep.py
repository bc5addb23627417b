"""Configurations on a grid of widths, rounding modes and sample rates."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...common.errors import InputError
from ...common.tables import check_keys
from ...golden.config import Config
from ...golden.dsp.fixed import Rounding
from ...golden.word_limits import check_word_lengths

__all__ = ["sweep_configs"]

_MOST_CONFIGS = 200


def sweep_configs(
    start: Config,
    widths: Mapping[str, Sequence[int]] | None = None,
    roundings: Sequence[str] = (),
    rates_hz: Sequence[int] = (),
) -> dict[str, Config]:
    """Every combination, by a label such as "wave=12 half-up 1000 kS/s".

    A key of `widths` is a point, or several that move together, such as "voltage+current". A
    width keeps the point's range and sets its step. `roundings` apply to the points swept, or
    to all if none is.
    """
    widths = widths or {}
    swept = [point for key in widths for point in key.split("+")]
    check_keys(swept, start.points, "--sweep", "quantisation point")
    check_keys(roundings, [mode.value for mode in Rounding], "--rounding", "mode")
    if twice := next((point for point in swept if swept.count(point) > 1), None):
        raise InputError(f"--sweep names {twice} twice")
    axes: list[Sequence[Any]] = [*widths.values(), roundings or [""], rates_hz or [0]]
    if (size := math.prod(map(len, axes))) > _MOST_CONFIGS:
        raise InputError(f"that sweep has {size} configurations; the most is {_MOST_CONFIGS}")

    configs = {}
    for values in itertools.product(*axes):
        chosen, (rounding, rate_hz) = values[:-2], values[-2:]
        formats, words = start.points.copy(), []
        for key, width in zip(widths, chosen, strict=True):
            words.append(f"{key}={width}")
            for point in key.split("+"):
                old = formats[point]
                formats[point] = replace(old, fraction_bits=width - old.integer_bits)
        if rounding:
            words.append(rounding)
            for point in swept or formats:
                formats[point] = replace(formats[point], rounding=Rounding(rounding))
        config = start.with_formats(formats)
        if rate_hz:
            words.append(f"{rate_hz / 1e3:g} kS/s")
            config = replace(config, sample_rate_hz=rate_hz)
        if words:
            check_word_lengths(config)
            configs[" ".join(words)] = config
    return configs
