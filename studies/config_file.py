"""The configuration file: what is fixed when the relay is built."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.tables import check_keys, check_version, read_toml
from ..golden.config import Config
from ..golden.dsp.fixed import Format
from ..golden.plugin import Plugin
from ..golden.protection.distance.frames import FRAMINGS

__all__ = ["config_to_toml", "load_config", "read_config_fields"]

VERSION = 1
_NUMBERS = ("sample_rate_hz", "clock_hz", "recorder_samples")
_LISTS = ("elements", "extras")


def config_to_toml(config: Config, formats_only: bool = False) -> str:
    """The file's text. It lists every format, so that it does not depend on the shipped ones."""
    lines = ["# dcrelay configuration. Use it with --config.", f"version = {VERSION}"]
    for key in () if formats_only else (*_NUMBERS, *_LISTS):
        if getattr(config, key) is not None:
            lines.append(f"{key} = {json.dumps(getattr(config, key))}")
    # Left out, it is as the board's profile has it.
    if not formats_only and config.distance_frames != Config.distance_frames:
        lines.append(f"distance_frames = {json.dumps(config.distance_frames)}")
    if not formats_only and config.published:
        lines.append("published = true")
    lines += ["", "[formats]"]
    lines += [f'"{point}" = "{each}"' for point, each in config.points.items()]
    return "\n".join(lines) + "\n"


def read_config_fields(path: str | Path) -> dict[str, Any]:
    """The `Config` arguments that a file gives."""
    fields = read_toml(path)
    check_version(fields.pop("version", VERSION), VERSION, path)
    check_keys(fields, (*_NUMBERS, *_LISTS, "distance_frames", "published", "formats"), str(path))
    for key, value in fields.items():
        if key in _NUMBERS:
            if (
                isinstance(value, bool)
                or not isinstance(value, int | float)
                or not 0 <= value < 1e12
            ):
                raise InputError(f"{path}: {key} = {value!r} must be a number, zero or more")
            fields[key] = round(value)
        elif key in _LISTS:
            if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
                raise InputError(f"{path}: {key} must be a list of names")
            fields[key] = tuple(value)
        elif key == "distance_frames":
            check_keys([str(value)], FRAMINGS, str(path), "distance_frames value")
        elif key == "published":
            if not isinstance(value, bool):
                raise InputError(f"{path}: published = {value!r} must be true or false")
        else:
            fields[key] = _formats(path, value)
    return fields


def _formats(path: str | Path, table: object) -> tuple[tuple[str, Format], ...]:
    if not isinstance(table, dict) or not all(isinstance(each, str) for each in table.values()):
        raise InputError(f'{path}: write each format under [formats] as "dp.power" = "Q2.14"')
    return tuple((point, Format.parse(text)) for point, text in table.items())


def load_config(path: str | Path, plugins: Iterable[Plugin] = ()) -> Config:
    """Read a configuration file. What it leaves out is as shipped. It may name `plugins`."""
    return Config(**read_config_fields(path), plugins=tuple(plugins))
