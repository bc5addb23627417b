"""Dataclass fields that know their valid range, so that files and Python are checked alike."""

from collections.abc import Iterable
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import Any

from ..common.errors import InputError
from ..common.tables import check_keys

__all__ = ["Checked", "check_range", "quantity"]


def quantity(low: float, high: float, *, default: Any = MISSING, whole: bool = False) -> Any:
    """A numeric field from `low` to `high`. With a default of None it may be left out."""
    return field(default=default, metadata={"range": (low, high), "whole": whole})


def part(cls: type, *, default: Any = None) -> Any:
    """A field that holds a `cls`, which a file gives as a table of the field's name."""
    return field(default=default, metadata={"table": cls})


def parts(cls: type, key: str) -> Any:
    """A field that holds a tuple of `cls`, which a file gives as an array of tables `key`."""
    return field(default=(), metadata={"tables": cls, "key": key})


def check_word(name: str, value: Any, valid: Iterable[str]) -> None:
    """Refuse a `value` that is not one of the `valid` words."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be a name in quotes, not {value!r}")
    check_keys([value], valid, name, "value")


def check_range(name: str, value: Any, low: float, high: float) -> float:
    """Give `value` as a float, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if value < low or not value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return float(value)


@dataclass(frozen=True)
class Checked:
    """A frozen dataclass whose `quantity` fields are checked on construction."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if "tables" in item.metadata:
                object.__setattr__(self, item.name, tuple(value))
            if "range" not in item.metadata or (value is None and item.default is None):
                continue
            number = check_range(item.name, value, *item.metadata["range"])
            if item.metadata["whole"] and not number.is_integer():
                raise InputError(f"{item.name} must be a whole number, not {value}")
            object.__setattr__(self, item.name, int(number) if item.metadata["whole"] else number)
