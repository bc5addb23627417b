"""A waveform file in memory, with its values as the file scales them."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..common.errors import InputError

__all__ = ["MAX_SAMPLES", "MAX_VALUES", "Channel", "Record", "check_size"]

MAX_SAMPLES = 100_000_000
MAX_VALUES = 1_000_000_000


def check_size(samples: int, channels: int, source: object) -> None:
    """Refuse a record above the size limit. Readers call this before they allocate."""
    if samples > MAX_SAMPLES or samples * channels > MAX_VALUES:
        raise InputError(
            f"{source} claims {samples:,} samples of {channels:,} channels; the limit is "
            f"{MAX_SAMPLES:,} samples and {MAX_VALUES:,} values in all, so export a shorter span"
        )


@dataclass(frozen=True, eq=False)
class Channel:
    """One quantity. Analog values are floats, NaN where missing; status values are 0 or 1.

    `to_primary` is the transformer ratio of a channel stored in secondary values, `skew_s` is how
    long after the time stamp it was sampled, and `phase` is COMTRADE's phase or pole label.
    """

    name: str
    unit: str
    values: np.ndarray
    to_primary: float = 1.0
    skew_s: float = 0.0
    phase: str = ""


@dataclass(frozen=True, eq=False)
class Record:
    """Channels on one time axis.

    `start` is the date of the first sample and `trigger_s` lies on the record's axis.
    `time_unit_assumed` is set when the file gave no unit of time and seconds were taken.
    """

    time_s: np.ndarray
    analog: tuple[Channel, ...]
    status: tuple[Channel, ...] = ()
    station: str = ""
    start: datetime | None = None
    trigger_s: float | None = None
    source: str = "the record"
    format: str = ""
    time_unit_assumed: bool = False
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_s", np.asarray(self.time_s, dtype=float))
        for field in ("analog", "status", "warnings"):
            object.__setattr__(self, field, tuple(getattr(self, field)))
        if self.time_s.ndim != 1 or not len(self.time_s):
            raise InputError(f"{self.source} holds no samples")
        for channel in self.analog + self.status:
            if np.shape(channel.values) != self.time_s.shape:
                raise InputError(
                    f"{self.source}: channel {channel.name!r} has {np.size(channel.values)} "
                    f"values for {len(self.time_s)} times"
                )

    def __len__(self) -> int:
        return len(self.time_s)

    def channel(self, name: str) -> Channel:
        """The first analog or status channel with this name."""
        for channel in self.analog + self.status:
            if channel.name == name:
                return channel
        raise InputError(f"{self.source} has no channel named {name!r}")
