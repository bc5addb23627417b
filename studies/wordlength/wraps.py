"""Waivers for `analyse_ranges` on gateware that cannot be edited to carry its own.

A key is a file's stem and the target as that file spells it: "timers: run" stands for each
`run.eq(...)` in timers.py. Gateware that can be edited uses `hdl.dsp.waivers`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ...golden.config import Config

__all__ = ["DECLARED", "Declared", "bounded", "running_sum", "wraps"]


@dataclass(frozen=True)
class Declared:
    """For a sum, the analysis checks that `terms` of the largest term fit in the signal.

    A `sliding` sum takes an old term away as it adds a new one.
    """

    verdict: str
    reason: str
    terms: Callable[[Config], int] | None = None
    sliding: bool = False


def wraps(reason: str) -> Declared:
    """The top bits are meant to go."""
    return Declared("wraps by design", reason)


def bounded(reason: str) -> Declared:
    """The value fits, for a reason that relates several signals or clocks."""
    return Declared("bounded", reason)


def running_sum(terms: Callable[[Config], int], reason: str, sliding: bool = False) -> Declared:
    """A sum of at most so many terms."""
    return Declared("bounded sum", reason, terms, sliding)


DECLARED: dict[str, Declared] = {}
"""None is needed for the core."""
