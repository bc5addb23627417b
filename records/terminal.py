"""The four quantities that a relay measures at one end of a line."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.errors import InputError
from .record import Channel, Record
from .timebase import typical_rate_hz

__all__ = ["Terminal"]

_ARRAYS = ("time_s", "up_kv", "un_kv", "ip_ka", "in_ka")


@dataclass(frozen=True, eq=False)
class Terminal:
    """Primary pole voltages to earth, and pole currents positive into the line.

    `poles` says which poles were recorded ("PN", "P" or "N"); an absent pole holds steady rated
    voltage and no current. `warnings` lists doubts about the record that do not stop a run.
    """

    time_s: np.ndarray
    up_kv: np.ndarray
    un_kv: np.ndarray
    ip_ka: np.ndarray
    in_ka: np.ndarray
    poles: str = "PN"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for field in _ARRAYS:
            values = np.asarray(getattr(self, field), dtype=float)
            if values.ndim != 1 or values.shape != np.shape(self.time_s):
                raise InputError(f"{field} must be a flat array with one value for each time")
            object.__setattr__(self, field, values)
        if self.poles not in ("PN", "P", "N"):
            raise InputError(f"poles must be 'PN', 'P' or 'N', not {self.poles!r}")
        object.__setattr__(self, "warnings", tuple(self.warnings))

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def rate_hz(self) -> float:
        """The record's own sample rate, by the median step where steps vary."""
        return typical_rate_hz(self.time_s)

    def rows(self, start: int, stop: int) -> "Terminal":
        """A stretch of the record, sharing its arrays."""
        return replace(self, **{field: getattr(self, field)[start:stop] for field in _ARRAYS})

    def to_record(self, station: str = "") -> Record:
        """The recorded poles, as channels UP, UN, IP and IN."""
        channels = (
            Channel("UP", "kV", self.up_kv),
            Channel("UN", "kV", self.un_kv),
            Channel("IP", "kA", self.ip_ka),
            Channel("IN", "kA", self.in_ka),
        )
        recorded = tuple(channel for channel in channels if channel.name[1] in self.poles)
        return Record(self.time_s, recorded, station=station)
