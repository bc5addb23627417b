"""The five papers: which elements hold their rules, at what rate, and the setting for each rule."""

from collections.abc import Iterable
from typing import NamedTuple

from ..framework.settings import BaseSettings, Value
from .elements import block_name


class Paper(NamedTuple):
    elements: tuple[str, ...]
    rate_hz: int


PAPERS = {
    "pan": Paper(("distance",), 100_000),
    # Its Table 6 says only "50 kHz or less".
    "yang": Paper(("rocov", "forward-wave"), 50_000),
    # It names no rate. Yang's lets the two share their increments.
    "wang": Paper(("dp", "vdscd"), 50_000),
    "pei": Paper(("pilot",), 200_000),
    "xie": Paper(("backward-wave",), 20_000),
}

PAPER_RATES_HZ = {name: paper.rate_hz for paper in PAPERS.values() for name in paper.elements}
"""By element."""


class Switch(NamedTuple):
    """An element's rule decides alone while its setting `name` has this `value`."""

    name: str
    value: Value

    @property
    def port(self) -> str:
        """Where the scheme's gateware finds it."""
        return self.name.replace(".", "_")


_NOT_SUPERVISED = ("supervised", False)
_SWITCHED_BY = {"distance": ("form", "published"), "pilot": ("published", True)}

SWITCHES = {
    element: Switch(f"{block_name(element)}.{key}", value)
    for element in PAPER_RATES_HZ
    for key, value in [_SWITCHED_BY.get(element, _NOT_SUPERVISED)]
}


def published_rate_hz(elements: Iterable[str]) -> int | None:
    """A relay has one rate: the fastest that the papers of these elements ask for."""
    return max((PAPER_RATES_HZ[each] for each in elements if each in PAPER_RATES_HZ), default=None)


def decides_alone(element: str, settings: BaseSettings) -> bool:
    """Whether `element` is set to its paper's rule."""
    return element in SWITCHES and settings[SWITCHES[element].name] == SWITCHES[element].value
