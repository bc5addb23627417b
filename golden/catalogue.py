"""Every block of the relay, in signal order."""

from importlib import import_module

from .block import Block, Tap
from .elements import ELEMENTS, block_name
from .fixed import Format
from .settings import Setting

__all__ = ["BLOCKS", "EXTRAS", "PAGES", "POINTS", "SETTINGS", "TAPS"]

# A block's number is its page of the register map, and never changes.
PAGES = {
    "calibration": 0,
    "modes": 1,
    "increments": 2,
    "waves": 3,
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

BLOCKS: dict[str, Block] = {}
DRAFTS = set()
for _name in PAGES:  # TEMPORARY: tolerate blocks that have not landed
    try:
        _module = import_module(f".{_name}", __package__)
        BLOCKS[_name] = _module.BLOCK
        if getattr(_module, "DRAFT", False):
            DRAFTS.add(_name)
    except Exception as _error:
        if not isinstance(_error, ModuleNotFoundError | AttributeError):
            import warnings

            warnings.warn(f"block {_name} left out: {_error!r}", stacklevel=1)
READY_ELEMENTS = tuple(e for e in ELEMENTS if block_name(e) in set(BLOCKS) - DRAFTS)
READY_EXTRAS = tuple(e for e in EXTRAS if e == "reclose" or block_name(e) in set(BLOCKS) - DRAFTS)

TAPS: dict[str, Tap] = {
    tap.name: tap for block in BLOCKS.values() for tap in (*block.external, *block.taps)
}
POINTS: dict[str, Format] = {
    name: shipped for block in BLOCKS.values() for name, shipped in block.points.items()
}
SETTINGS: dict[str, Setting] = {
    f"{block.name}.{each.key}": each for block in BLOCKS.values() for each in block.settings
}
for _e in ELEMENTS:  # TEMPORARY
    for _s in "pn":
        TAPS.setdefault(f"{block_name(_e)}_{_s}", Tap(f"{block_name(_e)}_{_s}", ""))
for _s in (
    "supervision_voltage_lost",
    "supervision_current_lost",
    "supervision_alarm",
    "pilot_alarm",
    "selector_reverse",
    "selector_p",
    "selector_n",
):
    TAPS.setdefault(_s, Tap(_s, ""))
