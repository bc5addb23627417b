"""Why a signal that looks too narrow to the range analysis is right, said on the signal itself.

`dcrelay wordlength` bounds every signal by intervals. It reports one that could lose its top bits
unless the signal saturates or carries a waiver. A waiver adds no logic.
"""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Value


@dataclass(frozen=True)
class Waiver:
    """For a sum, the analysis still checks that `terms` of the largest term fit in the signal.

    A `sliding` sum takes an old term away as it adds a new one.
    """

    verdict: str
    reason: str
    terms: int | None = None
    sliding: bool = False


def wraps(target: Any, reason: str) -> None:
    """The top bits of what goes into `target` are meant to go."""
    _waive(target, Waiver("wraps by design", reason))


def bounded(target: Any, reason: str) -> None:
    """What goes into `target` fits, for a reason that relates several signals or clocks."""
    _waive(target, Waiver("bounded", reason))


def running_sum(target: Any, terms: int, reason: str, *, sliding: bool = False) -> None:
    """`target` adds up at most so many terms."""
    _waive(target, Waiver("bounded sum", reason, terms, sliding))


def waiver_of(signal: Value) -> Waiver | None:
    """The waiver that a signal carries, if any."""
    return getattr(signal, "waiver", None)


def _waive(target: Any, waiver: Waiver) -> None:
    value: Any = Value.cast(target)
    for signal in value._lhs_signals():
        signal.waiver = waiver
