"""What a user can tell a reader where a file does not say, or says wrongly."""

import math
from dataclasses import dataclass

from ..common.errors import InputError
from .units import seconds_per

__all__ = ["ReadOptions"]


@dataclass(frozen=True)
class ReadOptions:
    """`rate_hz` replaces the file's own times with even steps from zero.

    `run` picks one, from 1, of a file that holds several.
    """

    time_channel: str | None = None
    time_unit: str | None = None
    rate_hz: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    allow_truncated: bool = False
    run: int | None = None

    def __post_init__(self) -> None:
        if self.time_unit is not None and seconds_per(self.time_unit) is None:
            raise InputError(f"--time-unit must be s, ms, us or ns, not {self.time_unit!r}")
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"--record-rate must be above zero, not {self.rate_hz}")
        if self.run is not None and self.run < 1:
            raise InputError(f"--run counts from 1, so it cannot be {self.run}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        try:
            b"    ".decode(self.encoding or "ascii", errors="replace")
        except (LookupError, ValueError) as error:
            raise InputError(
                f"--encoding {self.encoding!r} is not known; try utf-8, cp1252, cp1251 or gbk"
            ) from error

    def truncated(self, cause: str, notes: list[str]) -> None:
        """Refuse a file that was cut short, or note it if that is allowed."""
        if not self.allow_truncated:
            raise InputError(f"{cause}; copy it again, or read its start with --allow-truncated")
        notes.append(f"{cause}; only its whole rows are read (--allow-truncated)")
