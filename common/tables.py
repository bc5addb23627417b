"""Reading TOML files and checking their keys."""

import difflib
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import InputError
from .text import read_text

__all__ = ["check_keys", "check_version", "read_toml"]

# What a word processor or a web page makes of spaces, minus signs and quotes.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2212\u2013“”„‘’", '  --"""\'\'', "\u200b\ufeff")
# tomllib's time and memory grow with the square of a key's parts.
_MOST_PARTS = 32
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MOST_PARTS}}}"""
)
# Python will neither print a whole number of thousands of digits nor make a float of it.
_LONG_NUMBER = re.compile(r"(?<![\w.])(?:0x[\da-fA-F_]{64}|(?:0[ob])?[\d_]{100})")


def read_toml(path: str | Path) -> dict[str, Any]:
    """Parse a TOML file in any usual encoding."""
    text = re.sub(r"\r{0,2}\n|\r", "\n", read_text(path)).rstrip("\x1a")
    _check_sizes(text.translate(_TYPOGRAPHY), path)
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    # Only a file that is not valid as it stands is tidied, so valid strings are never changed.
    try:
        return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from error


def _check_sizes(text: str, path: str | Path) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            continue
        if _DEEP_KEY.search(line):
            raise InputError(f"{path}, line {number}: a key has over {_MOST_PARTS} dotted parts")
        if _LONG_NUMBER.search(line):
            raise InputError(f"{path}, line {number}: a number has far too many digits")


def _hint(text: str, message: str) -> str:
    """The line that `message` points at, and the cure for the two usual slips."""
    place = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = (lines[int(place[1]) - 1] if place else lines[-1]).strip()[:80]
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return f" in {line!r}; write numbers with a decimal point and no commas"
    if re.search(r"=\s*[-+]?[\d.]+\s*[^\W\d_eE]", line):
        return f" in {line!r}; write the number alone, since the key names its unit"
    return f" in {line!r}" if line else ""


def check_keys(keys: Iterable[str], valid: Iterable[str], where: str, what: str = "key") -> None:
    """Refuse the first of `keys` that is not valid, naming the nearest that is."""
    valid = list(valid)
    for key in keys:
        if key not in valid:
            key = key[:80]
            nearest = difflib.get_close_matches(key.lower(), valid, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(valid)}"
            raise InputError(f"{where}: unknown {what} {key!r}; {hint}")


def check_version(version: object, newest: int, where: object) -> None:
    """Refuse a file of a later format than this release reads."""
    if type(version) is not int or version < 1:
        raise InputError(f"{where}: version must be a whole number from 1, not {version!r}")
    if version > newest:
        raise InputError(
            f"{where}: version {version} is newer than this dcrelay, which reads version {newest}; "
            "upgrade dcrelay"
        )
