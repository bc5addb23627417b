"""The values of all the relay's settings, in engineering units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..common.errors import InputError
from .framework.settings import (
    BaseSettings,
    Scale,
    Setting,
    Value,
    choice,
    count,
    duration,
    flag,
    level,
)
from .plugin import Plugin
from .plugin_catalogue import catalogue_of, check_known, in_order

__all__ = ["Scale", "Setting", "Settings", "Value", "choice", "count", "duration", "flag", "level"]


class Settings(BaseSettings):
    """Values by "block.key". Keys left out take their defaults, with every element off.

    The keys are those of the built-in blocks and of `plugins`.
    """

    def __init__(
        self, values: Mapping[str, Value] | None = None, plugins: Iterable[Plugin] = ()
    ) -> None:
        values, self.plugins = values or {}, in_order(plugins)
        declared = catalogue_of(self.plugins).settings
        check_known(values, declared, "settings")
        self._values: dict[str, Value] = {name: each.default for name, each in declared.items()}
        for name, value in values.items():
            value = value.item() if hasattr(value, "item") else value  # type: ignore[union-attr]
            value = value.strip().lower() if isinstance(value, str) else value
            declared[name].check(value, name)
            self._values[name] = value
        if self.base("kV") <= 0 or self.base("kA") <= 0:
            raise InputError("the full scales in [calibration] must be above zero")

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Settings({self._values!r})"

    def updated(self, changes: Mapping[str, Value]) -> Settings:
        """A copy with `changes` applied."""
        return Settings({**self._values, **changes}, self.plugins)

    def for_plugins(self, plugins: tuple[Plugin, ...]) -> Settings:
        """The same values, with the keys of just these plug-ins. One that is new here is off."""
        if plugins == self.plugins:
            return self
        declared = catalogue_of(plugins).settings
        return Settings({name: x for name, x in self._values.items() if name in declared}, plugins)

    def base(self, unit: str) -> float:
        """One per unit, in "kV", "kA", "MW" or "ohm"; 1 for any other unit."""
        voltage_kv = self["calibration.voltage_full_scale_kv"]
        current_ka = self["calibration.current_full_scale_ka"]
        if unit == "ohm":
            return voltage_kv / current_ka
        return {"kV": voltage_kv, "kA": current_ka, "MW": voltage_kv * current_ka}.get(unit, 1.0)
