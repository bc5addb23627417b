"""The settings file: commented TOML, one table a block."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..common.errors import InputError
from ..common.tables import check_keys, check_version, read_toml
from ..golden.config import Config
from ..golden.plugin import Plugin
from ..golden.plugin_catalogue import catalogue_of, check_known, in_order
from ..golden.settings import Settings
from .calculate.tolerances import statement

__all__ = ["SettingsFile", "load_settings", "settings_to_toml"]

VERSION = 1


@dataclass(frozen=True)
class SettingsFile:
    """Settings, and the sample rate for which their margins were calculated, if it is given.

    They are `published` if they were calculated for the papers' rules alone.
    """

    settings: Settings
    sample_rate_hz: int | None
    published: bool = False


def settings_to_toml(
    settings: Settings, config: Config, notes: Mapping[str, str] | None = None
) -> str:
    """The file's text, with every block of `config` and each note above its setting.

    Settings that have `notes` were calculated, so their file says which errors they withstand.
    """
    settings = settings.for_plugins(config.plugins)
    lines = [
        "# dcrelay settings. Edit any value, and use the file with --settings.",
        f"version = {VERSION}",
        f"sample_rate_hz = {config.sample_rate_hz}  # the margins hold at this rate",
    ]
    if config.published:
        lines.append("published = true  # the papers' rules and procedures, with nothing added")
    elif notes:
        lines += ["", "# As calculated, these values stay secure on a line that has:"]
        lines += [row for each in statement() for row in _comment(each, "#   ")]
    for block in (block for block in config.blocks if block.settings):
        lines += ["", f"# {block.doc}", f"[{block.name}]"]
        for each in block.settings:
            name = f"{block.name}.{each.key}"
            lines += _comment(each.doc, "# ")
            lines += _comment((notes or {}).get(name, ""), "#   ")
            lines.append(f"{each.key} = {json.dumps(settings[name])}")
    return "\n".join(lines) + "\n"


def _comment(text: str, indent: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=indent, subsequent_indent=indent)


def load_settings(
    path: str | Path, base: Settings | None = None, plugins: Iterable[Plugin] = ()
) -> SettingsFile:
    """Read a settings file. What it leaves out comes from `base`.

    With no `base`, an element that is not off must have all of its settings in the file.
    It may set `plugins`, by default those of `base`. Any other is refused, never loaded.
    """
    plugins = in_order(plugins) or (base.plugins if base else ())
    keys = defaultdict(list)
    for name in catalogue_of(plugins).settings:
        table, key = name.split(".")
        keys[table].append(key)
    document = read_toml(path)
    check_version(document.pop("version", VERSION), VERSION, path)
    rate_hz = document.pop("sample_rate_hz", None)
    if rate_hz is not None and not (isinstance(rate_hz, int | float) and 0 < rate_hz < 1e12):
        raise InputError(f"{path}: sample_rate_hz = {rate_hz!r} must be a number above zero")
    published = document.pop("published", False)
    if not isinstance(published, bool):
        raise InputError(f"{path}: published = {published!r} must be true or false")
    check_known(document, [*keys, "version", "sample_rate_hz", "published"], str(path))
    values = {}
    for name, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name} must be a table, written [{name}]")
        check = check_known if name == "scheme" else check_keys
        check(table, keys[name], f"{path} [{name}]")
        values |= {f"{name}.{key}": value for key, value in table.items()}
    if not values:
        raise InputError(f"{path} holds no settings; write one with `dcrelay settings`")
    try:
        settings = (base or Settings()).for_plugins(plugins).updated(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if base is None:
        _check_whole(path, values, settings, published)
    return SettingsFile(settings, round(rate_hz) if rate_hz else None, published)


def _check_whole(
    path: str | Path, given: Mapping[str, object], settings: Settings, published: bool
) -> None:
    """A threshold left at its placeholder would trip on anything."""
    modes = {k.removeprefix("scheme."): x for k, x in settings.items() if k.startswith("scheme.")}
    on = tuple(key.replace("_", "-") for key, mode in modes.items() if mode in ("alarm", "trip"))
    config = Config(elements=on, extras=(), plugins=settings.plugins, published=published)
    for block in config.blocks:
        for name in (f"{block.name}.{each.key}" for each in block.settings if not each.optional):
            if name not in given and block.name not in ("scheme", "tripping"):
                raise InputError(
                    f"{path} does not set {name}; add it, or give --line to calculate the rest"
                )
