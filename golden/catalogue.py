"""Every block of the relay, in signal order."""

from .dsp.fixed import Format
from .framework.block import Block, Tap
from .framework.settings import Setting
from .frontend import calibration, fronts, increments, levels, modes, supervision, waves, wires
from .frontend.agreement import check as agreement
from .protection import (
    dp,
    follow_up,
    forward_wave,
    overcurrent,
    rocov,
    sensitive,
    steepness,
    switch_on,
    undervoltage,
    vdscd,
)
from .protection.backward_wave import element as backward_wave
from .protection.differential import element as differential
from .protection.distance import element as distance
from .protection.pilot import element as pilot
from .protection.selector import element as selector
from .terminal import breaker_failure, location, permit, scheme, tripping

__all__ = ["BLOCKS", "EXTRAS", "PAGES", "POINTS", "SETTINGS", "TAPS"]

# A block's number is its page of the register map, and never changes.
_LISTED = (
    (calibration.BLOCK, 0),
    (modes.BLOCK, 1),
    (increments.BLOCK, 2),
    (waves.BLOCK, 3),
    (levels.BLOCK, 13),
    (wires.BLOCK, 29),
    (agreement.BLOCK, 27),
    (supervision.BLOCK, 4),
    (fronts.BLOCK, 5),
    (selector.BLOCK, 6),
    (rocov.BLOCK, 7),
    (dp.BLOCK, 8),
    (vdscd.BLOCK, 9),
    (steepness.BLOCK, 10),
    (forward_wave.BLOCK, 11),
    (distance.BLOCK, 12),
    (pilot.BLOCK, 14),
    (backward_wave.BLOCK, 23),  # and 24
    (follow_up.BLOCK, 15),
    (switch_on.BLOCK, 28),
    (undervoltage.BLOCK, 16),
    (overcurrent.BLOCK, 17),
    (sensitive.BLOCK, 18),
    (differential.BLOCK, 25),
    (permit.BLOCK, 30),
    (scheme.BLOCK, 19),
    (location.BLOCK, 22),
    (tripping.BLOCK, 20),
    (breaker_failure.BLOCK, 21),
)

EXTRAS = ("supervision", "reclose", "breaker-failure", "location", "matching")
"""Functions that a build may leave out, beside the elements."""

PAGES: dict[str, int] = {block.name: page for block, page in _LISTED}
BLOCKS: dict[str, Block] = {block.name: block for block, _ in _LISTED}
TAPS: dict[str, Tap] = {
    tap.name: tap for block in BLOCKS.values() for tap in (*block.external, *block.taps)
}
POINTS: dict[str, Format] = {
    name: shipped for block in BLOCKS.values() for name, shipped in block.points.items()
}
SETTINGS: dict[str, Setting] = {
    f"{block.name}.{each.key}": each for block in BLOCKS.values() for each in block.settings
}
