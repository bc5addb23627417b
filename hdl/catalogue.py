"""The gateware of every block."""

from ..common.errors import InputError
from ..golden.framework.block import Block
from .framework.stage import Stage
from .frontend.agreement.check import Agreement
from .frontend.calibration import Calibration
from .frontend.fronts import Fronts
from .frontend.increments import Increments
from .frontend.levels import Levels
from .frontend.modes import Modes
from .frontend.supervision import Supervision
from .frontend.waves import Waves
from .frontend.wires import Wires
from .protection.backward_wave.element import BackwardWave
from .protection.differential.element import Differential
from .protection.distance.element import Distance
from .protection.dp import Dp
from .protection.follow_up import FollowUp
from .protection.forward_wave import ForwardWave
from .protection.overcurrent import Overcurrent
from .protection.pilot.element import Pilot
from .protection.rocov import Rocov
from .protection.selector.element import Selector
from .protection.sensitive import Sensitive
from .protection.steepness import Steepness
from .protection.switch_on import SwitchOn
from .protection.undervoltage import Undervoltage
from .protection.vdscd import Vdscd
from .terminal.breaker_failure import BreakerFailure
from .terminal.location import Location
from .terminal.permit import Permit
from .terminal.scheme import Scheme
from .terminal.tripping import Tripping

__all__ = ["stage_class"]

_LISTED = (
    Calibration,
    Modes,
    Increments,
    Waves,
    Levels,
    Wires,
    Agreement,
    Supervision,
    Fronts,
    Selector,
    Rocov,
    Dp,
    Vdscd,
    Steepness,
    ForwardWave,
    Distance,
    Pilot,
    BackwardWave,
    FollowUp,
    SwitchOn,
    Undervoltage,
    Overcurrent,
    Sensitive,
    Differential,
    Permit,
    Scheme,
    Tripping,
    BreakerFailure,
    Location,
)
STAGES: dict[Block, type[Stage]] = {stage.block: stage for stage in _LISTED}


def stage_class(block: Block) -> type[Stage]:
    """The `Stage` that implements `block`."""
    if block not in STAGES:
        raise InputError(f"block {block.name} has no gateware; list its Stage in hdl/catalogue.py")
    return STAGES[block]
