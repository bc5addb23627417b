"""`--plugin`, and which of the plug-ins that are loaded a command takes."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .printing import warn

if TYPE_CHECKING:
    from ..golden.plugin import Plugin


def add_plugin_option(parser: argparse.ArgumentParser) -> None:
    """Add --plugin."""
    parser.add_argument(
        "--plugin",
        action="append",
        metavar="FILE.py",
        help="run this file and add the elements that it declares; repeat it for more files",
    )


def plugins_from(args: argparse.Namespace) -> "tuple[Plugin, ...]":
    """Those of the files given, and of the packages installed."""
    from ..studies.plugin_loading import load_plugins

    return load_plugins(*(getattr(args, "plugin", None) or ()), installed=True)


def chosen_elements(
    args: argparse.Namespace,
    plugins: "Sequence[Plugin]",
    listed: Sequence[str] | None,
    default: Sequence[str],
) -> tuple[str, ...]:
    """The elements `listed` by --elements or --config, or else `default`, with plug-ins added.

    --elements is the whole list. --plugin adds to that of a configuration file, and an installed
    package only to the default.
    """
    from ..common.plugin_code import Script

    need, chosen = _need(args), list(default if listed is None else listed)
    for plugin in plugins:
        from_flag = isinstance(plugin.origin, Script)
        if plugin.name in chosen:
            plugin.require(need)
        elif args.elements or (listed is not None and not from_flag):
            continue
        elif reason := plugin.lacks(need):
            # A file that was asked for must add something.
            if from_flag and all(x.lacks(need) for x in plugins if x.origin == plugin.origin):
                plugin.require(need)
            warn(f"{reason}, so it is left out")
        else:
            chosen.append(plugin.name)
    if getattr(args, "command", "") == "wordlength":
        for plugin in (each for each in plugins if each.name in chosen and each.lacks("gateware")):
            warn(f"{plugin.name} has no gateware, so areas and worst-case ranges leave it out")
    return tuple(chosen)


def _need(args: argparse.Namespace) -> str:
    """What the command needs of a plug-in: its "gateware", a "block", or nothing in particular."""
    command = getattr(args, "command", "")
    if command in ("settings", "replay", "campaign"):
        return "gateware" if getattr(args, "engine", "") in ("rtl", "cocotb") else ""
    return "block" if command == "wordlength" or getattr(args, "registers", False) else "gateware"
