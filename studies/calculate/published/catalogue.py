"""The calculation that each block has in a published relay."""

from dataclasses import replace
from functools import partial

from ....golden.config import Config
from ....golden.protection.elements import block_name
from ....golden.protection.papers import PAPER_RATES_HZ, SWITCHES
from ..catalogue import Calculate
from ..study import Calculation, LineStudy
from . import pan, pei, wang, xie, yang
from .first_waves import paper_span

_PROCEDURES: dict[str, Calculate] = {
    "rocov": yang.rocov,
    "forward-wave": yang.forward_wave,
    "dp": wang.dp,
    "vdscd": wang.vdscd,
    "distance": pan.distance,
    "pilot": pei.pilot,
    "backward-wave": xie.backward_wave,
}


def by_paper(element: str, study: LineStudy) -> Calculation:
    """The element's own settings by its paper's procedure, and the one that selects its rule."""
    result, switch = _PROCEDURES[element](study), SWITCHES[element]
    key, notes = switch.name.partition(".")[2], dict(result.notes)
    if study.config.sample_rate_hz != PAPER_RATES_HZ[element]:
        notes[key] = f"its paper samples at {PAPER_RATES_HZ[element] / 1e3:g} kS/s"
    return replace(result, values={**result.values, key: switch.value}, notes=notes)


def _full_scales(study: LineStudy) -> Calculation:
    """No channel is corrected or matched to another."""
    line = study.line
    return Calculation(
        {
            "voltage_full_scale_kv": line.voltage_full_scale_kv,
            "current_full_scale_ka": line.current_full_scale_ka,
        }
    )


def published_calculations(config: Config) -> dict[str, Calculate]:
    """By block. One of which no paper speaks keeps its usual calculation."""
    own: dict[str, Calculate] = {block_name(name): partial(by_paper, name) for name in _PROCEDURES}
    own |= {"calibration": _full_scales, "increments": paper_span}
    if not config.plugged:  # a plug-in may read the selector, which needs fronts of its own
        own["fronts"] = paper_span
    return own
