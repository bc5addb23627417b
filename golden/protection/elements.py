"""The protection elements, by the names that users give them."""

from ..framework.block import Tap

ELEMENTS = (
    "rocov",
    "dp",
    "vdscd",
    "steepness",
    "forward-wave",
    "distance",
    "pilot",
    "backward-wave",
    "undervoltage",
    "overcurrent",
    "sensitive",
)
"""An element's position is its bit in every mask, and never changes."""

BACKUPS = ("undervoltage", "overcurrent", "sensitive")


def block_name(element: str) -> str:
    """The name of an element's module, settings table and signals."""
    return element.replace("-", "_")


def operate_taps(block: str) -> tuple[Tap, Tap]:
    """The two outputs that every element gives the scheme."""
    return (
        Tap(f"{block}_p", "Operates for the positive pole"),
        Tap(f"{block}_n", "Operates for the negative pole"),
    )
