"""From a channel's own unit to primary kV and kA."""

import math
import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from .record import Channel
from .roles import ROLES
from .units import parse_unit

__all__ = ["primary_scales"]

T = TypeVar("T")


def primary_scales(
    channels: Mapping[str, Channel],
    ratings: Mapping[str, float],
    units: Mapping[str, str],
    ratios: Mapping[str, float],
    source: str,
    notes: list[str],
) -> dict[str, float]:
    """The factor to kV or kA for each role. `ratings` gives the per-unit bases, as "u" and "i"."""
    units, ratios = _by_role(units, "--units"), _by_role(ratios, "--ratio")
    named = {role: units.get(role, channel.unit).strip() for role, channel in channels.items()}
    scales = {}
    for role, channel in channels.items():
        text = named[role]
        twin = role[0] + ("n" if role[1] == "p" else "p")
        if not text and parse_unit(named.get(twin, "")):
            text = named[twin]
            notes.append(
                f"{source}: {channel.name!r} has no unit, and is read in {text} like "
                f"{channels[twin].name!r} (--units {role}=UNIT)"
            )
        unit = parse_unit(text)
        if unit is None and role in units:
            raise InputError(f"--units: {text!r} is unknown; use kV, V, kA, A or pu")
        if unit is None:
            cause = f"the unknown unit {text!r}" if text else "no unit"
            raise InputError(
                f"{source}: channel {channel.name!r} has {cause}; give --units, such as "
                f"--units {_likely_units(channels, named, ratings)} (kV, V, kA, A or pu)"
            )
        if unit.quantity not in (role[0], "pu"):
            raise InputError(
                f"{source}: {channel.name!r} is in {text}, so it cannot be {role}; "
                "correct --map or --units"
            )
        if unit.quantity == "pu":
            scales[role] = unit.size * ratings[role[0]]
            continue
        ratio = ratios.get(role, channel.to_primary)
        if not 0 < ratio < math.inf:
            raise InputError(f"--ratio must be above zero, not {ratio}")
        scales[role] = unit.size * ratio
    return scales


def _by_role(given: Mapping[str, T], flag: str) -> dict[str, T]:
    """Spread "u" and "i" over both poles. A pole's own entry wins."""
    given = {re.sub("^v", "u", key.lower()): value for key, value in given.items()}
    check_keys(given, ("u", "i", *ROLES), flag, "quantity")
    return {role: given[key] for role in ROLES for key in (role[0], role) if key in given}


def _likely_units(
    channels: Mapping[str, Channel], named: Mapping[str, str], ratings: Mapping[str, float]
) -> str:
    """A suggestion from the sizes of the values, for the user to confirm."""
    likely = {}
    for role, channel in channels.items():
        if parse_unit(named[role]) is None:
            start = channel.values[:100]
            level = np.abs(start[np.isfinite(start)]).max(initial=0) / ratings[role[0]]
            if role[0] == "u":
                likely["u"] = "V" if level > 30 else "kV" if level > 0.1 else "pu"
            else:
                likely["i"] = "A" if level > 10 else "pu" if likely.get("u") == "pu" else "kA"
    return ",".join(f"{quantity}={unit}" for quantity, unit in likely.items())
