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
    "differential",
    "follow-up",
    "switch-on",
)
"""An element's position is its bit in every mask, and never changes."""

BACKUPS = ("undervoltage", "overcurrent", "sensitive")
UNLOCKED = (*BACKUPS, "differential", "follow-up", "switch-on")
"""These judge each pole by itself, so they may add a pole after another element has tripped."""
OVER_THE_LINK = ("pilot", "differential")
"""These cannot work without the link, and a build has a link if it has one of them."""


def block_name(element: str) -> str:
    """The name of an element's module, settings table and signals."""
    return element.replace("-", "_")


def operate_taps(block: str) -> tuple[Tap, Tap]:
    """The two outputs that every element gives the scheme."""
    return (
        Tap(f"{block}_p", "Operates for the positive pole"),
        Tap(f"{block}_n", "Operates for the negative pole"),
    )
