"""From a line to a bitstream."""

from dataclasses import replace

from ..boards.bitstream import Bitstream, build_bitstream
from ..boards.description import load_board
from ..boards.profiles import board_defaults
from ..boards.top import Top
from ..golden.config import Config
from ..golden.settings import Settings
from ..grid.line import Line
from ..studies.calculate.relay import calculate_settings

__all__ = ["board_config", "build"]


def board_config(board: str, *, profile: str | None = None, adc: str | None = None) -> Config:
    """The configuration that `build` uses unless it is given another."""
    return board_defaults(load_board(board), profile, adc)[0]


def build(
    board: str,
    line: Line | None = None,
    *,
    config: Config | None = None,
    settings: Settings | None = None,
    adc: str | None = None,
    seed: int = 1,
    end: str = "a",
) -> Bitstream:
    """Place and route, as `dcrelay build` does. The result's `path` lies in the cache.

    `settings` default to those calculated for `end` of `line` and the converter; with neither,
    every element starts off. Raises `CheckError` if the design does not fit or timing fails.
    """
    description = load_board(board)
    default, part = board_defaults(
        description, None, adc or (line.measurement.adc if line else None)
    )
    config = replace(config, clock_hz=config.clock_hz or default.clock_hz) if config else default
    if config.distance_frames == Config.distance_frames:
        config = replace(config, distance_frames=default.distance_frames)
    if settings is None and line is not None:
        line = replace(line, measurement=replace(line.measurement, adc=part.name))
        settings = calculate_settings(line, config, end).settings
    return build_bitstream(Top(description, config, part, settings), seed=seed)
