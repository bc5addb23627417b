"""The settings of the whole relay: each block's calculation, in signal order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ...common.errors import InputError
from ...common.plugin_code import PluginError
from ...golden.config import Config
from ...golden.framework.block import Block, Context
from ...golden.protection.elements import block_name
from ...golden.settings import Settings, Value
from ...golden.word_limits import check_word_lengths
from ...grid.line import Line
from .catalogue import calculation
from .plugin import plugin_calculation
from .published.catalogue import published_calculations
from .study import LineStudy

__all__ = ["Calculated", "calculate_settings"]


@dataclass(frozen=True)
class Calculated:
    """`notes` gives the margin behind a setting, by "block.key"; `off` the reason, by element."""

    settings: Settings
    notes: Mapping[str, str]
    off: Mapping[str, str]


@lru_cache(maxsize=64)
def calculate_settings(line: Line, config: Config, end: str = "a") -> Calculated:
    """Settings for `config` at `end` of `line`. Elements trip unless they are listed `off`."""
    if end != "a":
        return calculate_settings(line.seen_from(end), config)
    check_word_lengths(config)
    study = LineStudy(line, config)
    study.settings = study.settings.for_plugins(config.plugins)
    elements = {block_name(element): element for element in config.elements}
    own = published_calculations(config) if config.published else {}
    own |= {each.block.name: plugin_calculation(each) for each in config.plugged}
    notes: dict[str, str] = {}
    off: dict[str, str] = {}
    for block in config.blocks:
        result = (own.get(block.name) or calculation(block))(study)
        settings = study.settings.updated(_named(block, result.values))
        reason = result.off
        try:
            _ = Context(block, config, settings).registers
        except InputError as error:
            if block.name not in elements or isinstance(error, PluginError):
                raise
            settings, reason = study.settings, reason or str(error)
        else:
            notes |= {f"{block.name}.{key}": note for key, note in result.notes.items()}
        if block.name in elements:
            settings = settings.updated({f"scheme.{block.name}": "off" if reason else "trip"})
            if reason:
                off[elements[block.name]] = notes[f"scheme.{block.name}"] = reason
        study.settings = settings
    return Calculated(study.settings, notes, off)


def _named(block: Block, values: Mapping[str, Value]) -> dict[str, Value]:
    """Six figures are more than a register holds, and read back from a file unchanged."""
    floats = {each.key for each in block.settings if isinstance(each.default, float)}
    return {
        f"{block.name}.{key}": float(f"{value:.6g}") if key in floats else value
        for key, value in values.items()
    }
