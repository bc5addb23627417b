"""Every block of the relay, in signal order."""

from importlib import import_module

from .block import Block, Tap
from .fixed import Format
from .settings import Setting

__all__ = ["BLOCKS", "EXTRAS", "PAGES", "POINTS", "SETTINGS", "TAPS"]

# A block's number is its page of the register map, and never changes.
PAGES = {
    "calibration": 0,
    "modes": 1,
    "increments": 2,
    "waves": 3,
    "levels": 13,
    "supervision": 4,
    "fronts": 5,
    "selector": 6,
    "rocov": 7,
    "dp": 8,
    "vdscd": 9,
    "steepness": 10,
    "forward_wave": 11,
    "distance": 12,
    "pilot": 14,
    "backward_wave": 23,  # and 24
    "undervoltage": 16,
    "overcurrent": 17,
    "sensitive": 18,
    "scheme": 19,
    "tripping": 20,
    "breaker_failure": 21,
    "location": 22,
}

EXTRAS = ("supervision", "reclose", "breaker-failure", "location")
"""Functions that a build may leave out, beside the elements."""

BLOCKS: dict[str, Block] = {name: import_module(f".{name}", __package__).BLOCK for name in PAGES}
TAPS: dict[str, Tap] = {
    tap.name: tap for block in BLOCKS.values() for tap in (*block.external, *block.taps)
}
POINTS: dict[str, Format] = {
    name: shipped for block in BLOCKS.values() for name, shipped in block.points.items()
}
SETTINGS: dict[str, Setting] = {
    f"{block.name}.{each.key}": each for block in BLOCKS.values() for each in block.settings
}
