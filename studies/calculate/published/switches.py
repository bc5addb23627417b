"""One element set to its paper's rule, in a relay that is otherwise as usual."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from ....common.errors import InputError
from ....golden.config import Config
from ....golden.protection.elements import block_name
from ....golden.protection.papers import SWITCHES, decides_alone
from ....golden.settings import Settings, Value
from ....grid.line import Line
from ..relay import calculate_settings
from ..study import LineStudy
from .catalogue import by_paper

# The other rules compare the same quantities with or without supervision.
_OWN_THRESHOLDS = ("distance", "pilot")


@lru_cache(maxsize=64)
def _paper_values(line: Line, config: Config, element: str) -> dict[str, Value]:
    study = LineStudy(line, config)
    study.settings = calculate_settings(line, config).settings
    values = by_paper(element, study).values
    return {f"{block_name(element)}.{key}": value for key, value in values.items()}


def published_settings(line: Line, config: Config) -> Settings:
    """The relay's settings, with the pilot's by its paper."""
    settings = calculate_settings(line, config).settings
    return settings.updated(_paper_values(line, config, "pilot"))


def follow_switches(settings: Settings, line: Line, config: Config) -> Settings:
    """Give an element that was switched to its paper's rule the thresholds of that rule.

    Only a value that still stands as it was calculated for the other rule is replaced.
    In a published relay no element may be switched away from its paper's rule.
    """
    if config.published:
        _refuse_additions(settings, config)
        return settings
    with suppress(InputError):  # Given settings may serve a line that has no calculation.
        if changes := dict(_left_behind(settings, line, config)):
            return settings.updated(changes)
    return settings


def _refuse_additions(settings: Settings, config: Config) -> None:
    for element in (each for each in config.elements if each in SWITCHES):
        name = SWITCHES[element].name
        is_on = settings[f"scheme.{block_name(element)}"] != "off"
        if is_on and not decides_alone(element, settings):
            raise InputError(
                f"setting {name} = {json.dumps(settings[name])} adds to the published rule; "
                "use settings from `dcrelay settings --published`"
            )


def _left_behind(settings: Settings, line: Line, config: Config) -> Iterator[tuple[str, Value]]:
    for element in _OWN_THRESHOLDS:
        if element in config.elements and decides_alone(element, settings):
            usual = calculate_settings(line, config).settings
            for name, value in _paper_values(line, config, element).items():
                if settings[name] == usual[name] != value:
                    yield name, value
