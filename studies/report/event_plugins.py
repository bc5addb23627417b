"""The event report's plots of plug-ins, made from what their blocks declare."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...golden.config import Config
from ...golden.framework.block import Signals
from ...golden.settings import Settings
from .event_quantities import Panel


def plugin_panels(
    elements: Sequence[str], signals: Signals, settings: Settings, config: Config
) -> Iterator[Panel]:
    """For each plug-in among `elements`, a panel for its taps of one unit and threshold."""
    for plugin in (each for each in config.plugged if each.name in elements):
        name, groups = plugin.block.name, defaultdict(dict)
        for tap in (tap for tap in plugin.block.taps if not tap.is_flag):
            level = tap.threshold
            with plugin.place.blamed():
                if isinstance(level, str):
                    level = settings[level if "." in level else f"{name}.{level}"]
                elif level:
                    level = level(settings, config)
            groups[tap.unit, level][tap.name.removeprefix(f"{name}_")] = signals[tap.name]
        for (unit, level), curves in groups.items():
            limits = {} if level is None else {"threshold": level}
            yield Panel(f"{plugin.name}: {', '.join(curves)}", unit, curves, limits)
