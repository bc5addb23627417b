"""Values that are allowed, but look as if they were typed in another unit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.framework.block import Context
from ..golden.protection.elements import ELEMENTS, block_name
from ..golden.settings import Settings
from ..grid.line import Line

# By the ending of a key: what stations and laboratory rigs are built with.
_USUAL = {
    "reactor_mh": (1, 1000),
    "length_km": (2, 4000),
    "pole_voltage_kv": (1, 1200),
    "rated_current_ka": (0.02, 10),
    "fibre_delay_ms": (0.02, 50),
    "inductance_mh": (0.5, 1000),
    "capacitance_uf": (10, 1e9),
    "inductance_mh_per_km": (0.05, 10),
    "capacitance_uf_per_km": (0.004, 1),
    "resistance_ohm_per_km": (5e-4, 2),
    "conductor_ohm_per_km": (2e-3, 2),
    "conductor_radius_mm": (4, 50),
    "bandwidth_hz": (1e3, 2e7),
    "delay_us": (0.05, 1000),
    "_km_per_ms": (30, 300),
}
_THOUSANDFOLD = {"mh": "H", "uf": "mF", "km": "m", "kv": "V", "ka": "A", "hz": "kHz", "us": "ms"}
# A full scale this far above the rating leaves a fault a few codes.
_WIDEST_SCALE = 100
# No margin moves a setting this far from its calculation; a unit's prefix does.
_FAR = 200


def line_doubts(line: Line) -> list[str]:
    """One line for each value of a line file that is far from what is built."""
    found = list(dict.fromkeys(_unusual(line)))
    for key, rating in (
        ("voltage_full_scale_kv", line.pole_voltage_kv),
        ("current_full_scale_ka", line.rated_current_ka),
    ):
        if (value := getattr(line.measurement, key) or 0) > _WIDEST_SCALE * rating:
            found.append(_doubt(key, value, f"{value / rating:.0f} times the rating"))
    return found


@contextmanager
def doubting(line: Line) -> Iterator[None]:
    """A refusal that rests on the line file also names the value there that may be its cause."""
    try:
        yield
    except InputError as error:
        if doubts := line_doubts(line):
            raise InputError(f"{error}; note that {doubts[0]}") from error
        raise


def _unusual(part: Any) -> Iterator[str]:
    for item in fields(part):
        value = getattr(part, item.name)
        for each in value if isinstance(value, tuple) else (value,):
            if is_dataclass(each):
                yield from _unusual(each)
        usual = next((span for key, span in _USUAL.items() if item.name.endswith(key)), None)
        # Zero says that the part is absent, and a section may be as short as it likes.
        if not usual or not isinstance(value, float) or not value or value == item.default:
            continue
        if item.name == "length_km" and not isinstance(part, Line):
            continue
        if not usual[0] <= value <= usual[1]:
            yield _doubt(item.name, value, f"outside the usual {usual[0]:g} to {usual[1]:g}")


def _doubt(key: str, value: float, why: str) -> str:
    other = _THOUSANDFOLD.get(key.rpartition("_")[2]) if "_per_" not in key else None
    guess = f" (was it typed in {other}?)" if other else ""
    return f"{key} = {value:g} in the line file is {why}; check its unit{guess}"


def settings_doubts(given: Settings, calculated: Settings, config: Config) -> list[str]:
    """One line for each setting that is some thousand times off its calculated value."""
    try:
        _ = [Context(block, config, given).registers for block in config.blocks]
    except InputError:
        return []  # The relay refuses that setting by name.
    # Nothing is calculated for an element that is not built in.
    absent = {block_name(each) for each in ELEMENTS if each not in config.elements}
    return [
        f"{name} = {value:g}, where {calculated[name]:g} is calculated; check its unit"
        for name, value in given.items()
        if isinstance(value, float)
        and name.partition(".")[0] not in absent
        and value
        and calculated[name]
        and not 1 / _FAR < abs(value / calculated[name]) < _FAR
    ]
