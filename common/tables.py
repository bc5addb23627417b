"""Reading TOML files and checking their keys."""

import difflib
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .errors import InputError
from .text import read_text

__all__ = ["check_keys", "read_toml"]


def read_toml(path: str | Path) -> dict[str, Any]:
    """Parse a TOML file in any usual encoding."""
    try:
        return tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error


def check_keys(keys: Iterable[str], valid: Iterable[str], where: str, what: str = "key") -> None:
    """Refuse the first of `keys` that is not valid, naming the nearest that is."""
    valid = list(valid)
    for key in keys:
        if key not in valid:
            nearest = difflib.get_close_matches(key.lower(), valid, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(valid)}"
            raise InputError(f"{where}: unknown {what} {key!r}; {hint}")
