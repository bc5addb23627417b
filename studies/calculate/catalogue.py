"""The settings calculation of every block."""

from collections.abc import Callable

from ...common.errors import InputError
from ...golden.framework.block import Block
from . import (
    agreement,
    backward_wave,
    breaker_failure,
    calibration,
    differential,
    distance,
    dp,
    follow_up,
    forward_wave,
    fronts,
    increments,
    levels,
    location,
    overcurrent,
    permit,
    pilot,
    rocov,
    selector,
    sensitive,
    steepness,
    supervision,
    switch_on,
    tripping,
    undervoltage,
    vdscd,
    waves,
    wires,
)
from .study import Calculation, LineStudy

Calculate = Callable[[LineStudy], Calculation]


def _defaults(study: LineStudy) -> Calculation:
    """For a block none of whose settings depends on the line."""
    return Calculation()


CALCULATIONS: dict[str, Calculate] = {
    "calibration": calibration.calculate,
    "modes": _defaults,
    "increments": increments.calculate,
    "waves": waves.calculate,
    "levels": levels.calculate,
    "wires": wires.calculate,
    "agreement": agreement.calculate,
    "supervision": supervision.calculate,
    "fronts": fronts.calculate,
    "selector": selector.calculate,
    "rocov": rocov.calculate,
    "dp": dp.calculate,
    "vdscd": vdscd.calculate,
    "steepness": steepness.calculate,
    "forward_wave": forward_wave.calculate,
    "distance": distance.calculate,
    "pilot": pilot.calculate,
    "backward_wave": backward_wave.calculate,
    "follow_up": follow_up.calculate,
    "switch_on": switch_on.calculate,
    "undervoltage": undervoltage.calculate,
    "overcurrent": overcurrent.calculate,
    "sensitive": sensitive.calculate,
    "differential": differential.calculate,
    "permit": permit.calculate,
    "scheme": _defaults,
    "location": location.calculate,
    "tripping": tripping.calculate,
    "breaker_failure": breaker_failure.calculate,
}


def calculation(block: Block) -> Calculate:
    """The function that sets `block` for a line."""
    if block.name not in CALCULATIONS:
        raise InputError(
            f"block {block.name} has no settings calculation; "
            "list it in studies/calculate/catalogue.py"
        )
    return CALCULATIONS[block.name]
