"""Checks that a record looks like this line: its levels, its quiet start, and its peaks."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError

__all__ = ["PRE_FAULT_S", "Trace", "check_clipping", "check_levels", "first_disturbance_s"]

PRE_FAULT_S = 2e-3
_BLOCK_S = 50e-6
# Per unit of the rating.
_VOLTAGE_DOUBTED = 0.12
_VOLTAGE_REFUSED = 0.25
_DEAD = 0.05
_LOAD_REFUSED = 3.0
_PEAK_REFUSED = 300.0
_DISTURBANCE = {"u": 0.08, "i": 0.3}


class Trace(NamedTuple):
    """One role's values in kV or kA, with its channel's name and unit, and the line's rating."""

    name: str
    unit: str
    values: np.ndarray
    rating: float


def _block_means(time_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the mean of each short block of the pre-fault span, which calms noise."""
    edges = np.unique(np.searchsorted(time_s, time_s[0] + np.arange(0, PRE_FAULT_S, _BLOCK_S)))
    if len(edges) < 2:
        return time_s[:1], values[:1]
    return time_s[edges[:-1]], np.add.reduceat(values[: edges[-1]], edges[:-1]) / np.diff(edges)


def _first_change(means: np.ndarray, smallest: float) -> int:
    """The first block that leaves the starting level by more than noise explains."""
    scatter = np.median(np.abs(np.diff(means))) if len(means) > 1 else 0.0
    # The ringing of a close fault also looks like scatter, hence the ceiling.
    moved = np.abs(means - means[0]) > np.clip(9 * scatter, smallest, 8 * smallest)
    return int(moved.argmax()) if moved.any() else len(means)


def _start_level(time_s: np.ndarray, role: str, trace: Trace) -> float:
    """The level at the start of the record, before any disturbance."""
    _, means = _block_means(time_s, trace.values)
    return float(np.median(means[: _first_change(means, _DISTURBANCE[role[0]] * trace.rating)]))


def first_disturbance_s(time_s: np.ndarray, traces: Mapping[str, Trace]) -> float | None:
    """How long the record stays steady, or None if it does for as long as the relay needs."""
    quiet_s = [] if time_s[-1] - time_s[0] >= PRE_FAULT_S * 0.999 else [time_s[-1] - time_s[0]]
    for role, trace in traces.items():
        starts_s, means = _block_means(time_s, trace.values)
        block = _first_change(means, _DISTURBANCE[role[0]] * trace.rating)
        if block < len(means):
            quiet_s.append(starts_s[block] - time_s[0])
    return float(min(quiet_s)) if quiet_s else None


def check_levels(
    time_s: np.ndarray, traces: Mapping[str, Trace], source: str, accept: bool, notes: list[str]
) -> None:
    """Refuse, or with `accept` only note, levels that point to a wrong unit, channel or line."""
    levels = {role: _start_level(time_s, role, each) / each.rating for role, each in traces.items()}
    for role, trace in traces.items():
        if role[0] == "u":
            sign = 1 if role == "up" else -1
            level = sign * levels[role]
            if _out_of_service(role[1], levels):
                notes.append(
                    f"{source}: pole {role[1].upper()} is taken to be out of service; if "
                    f"{trace.name!r} is no pole's voltage, give --map {role}=none"
                )
                continue
            cause = (
                f"{source}: {trace.name!r} starts at {levels[role] * trace.rating:.4g} kV, far "
                f"from the line's rated voltage of {sign * trace.rating:g} kV"
            )
            if _VOLTAGE_DOUBTED < abs(level - 1) <= _VOLTAGE_REFUSED:
                notes.append(f"{cause}, for which the settings are made; check --line")
            if abs(level - 1) <= _VOLTAGE_REFUSED:
                continue
            advice = _voltage_advice(time_s, role, trace, level)
        elif abs(levels[role]) > _LOAD_REFUSED or _peak(trace) > _PEAK_REFUSED:
            cause = (
                f"{source}: {trace.name!r} starts at {levels[role] * trace.rating:.4g} kA and "
                f"reaches {_peak(trace) * trace.rating:.4g} kA, far above the line's rated "
                f"current of {trace.rating:g} kA"
            )
            advice = "check --units and --ratio"
        elif not _out_of_service(role[1], levels) and _too_still(trace, traces["u" + role[1]]):
            cause = (
                f"{source}: {trace.name!r} never exceeds {np.abs(trace.values).max():.3g} kA, "
                "though its pole's voltage swings widely"
            )
            advice = "check --units and --ratio"
        else:
            continue
        if not accept:
            raise InputError(f"{cause}; {advice}, or go on with --accept-levels")
        notes.append(f"{cause} (--accept-levels)")

    loads = levels.get("ip", 0.0), levels.get("in", 0.0)
    if min(loads) > 0.05 or max(loads) < -0.05:
        notes.append(
            f"{source}: the load flows the same way in both poles, so one current's polarity is "
            "probably reversed; negate it with --map ip=-NAME or --map in=-NAME"
        )


def _out_of_service(pole: str, levels: Mapping[str, float]) -> bool:
    """No voltage and no current beside a live pole: the pole is switched off."""
    other = -levels.get("un", 0.0) if pole == "p" else levels.get("up", 0.0)
    dead = all(abs(levels.get(kind + pole, 1.0)) < _DEAD for kind in "ui")
    # A voltage in V taken for kV is small too, but it is a thousandth of the other pole's.
    scaled = abs(abs(levels["u" + pole]) * 1e3 - other) < 0.02 * other
    return dead and not scaled and abs(other - 1) <= _VOLTAGE_REFUSED


def _peak(trace: Trace) -> float:
    return max(trace.values.max(), -trace.values.min()) / trace.rating


def _too_still(current: Trace, voltage: Trace) -> bool:
    """A wave that takes half the voltage away brings a current, unless that is scaled too small."""
    # A voltage step alone, with the current flat, is somebody's test signal.
    if _peak(current) >= 0.05 or np.ptp(current.values) == 0:
        return False
    swing = np.abs(voltage.values - voltage.values[0]) > 0.3 * voltage.rating
    return bool(np.mean(swing) > 0.05)


def _voltage_advice(time_s: np.ndarray, role: str, trace: Trace, level: float) -> str:
    def near(target: float) -> bool:
        return abs(level / target - 1) < _VOLTAGE_REFUSED

    if near(1e3) or near(1e-3) or near(1 / trace.rating) or near(1e-3 / trace.rating):
        unit = "V" if level > 1 else "kV" if near(1e-3) and trace.unit.lower() == "v" else "pu"
        return f"its unit looks wrong, so try --units u={unit}"
    if near(-1):
        return f"if the poles are swapped use --map, and if it is inverted, --map {role}=-NAME"
    if near(2):
        return "if it is measured from pole to pole use --ratio u=0.5, else check --line"
    rated = np.abs(np.abs(trace.values) / trace.rating - 1) < 0.05
    if abs(level) < 1 and rated.any():
        return f"it first nears that at {time_s[rated.argmax()]:.6g} s, so start later with --span"
    if abs(level) < 0.1 and trace.values.max() - trace.values.min() < 0.2 * trace.rating:
        return (
            f"if it is a neutral bus or a spare channel give --map {role}=none; else check --line "
            "and --units, and give --ratio for secondary values"
        )
    return "check --line and --units, and give --ratio for secondary values"


def check_clipping(time_s: np.ndarray, trace: Trace, source: str, notes: list[str]) -> None:
    """Note a flat top, which is what a saturated recorder or transducer leaves."""
    values = trace.values
    for peak in (values.max(), values.min()):
        if abs(peak) < 1.05 * abs(values[0]) + 0.1 * trace.rating:
            continue
        flat = values == peak
        runs = flat[:-3] & flat[1:-2] & flat[2:-1] & flat[3:]
        if not runs.any():
            continue
        # A smooth peak is also flat to within a code, but it is not entered steeply.
        first = int(runs.argmax())
        reach = min(int(flat[first : first + 16].sum()), first)
        if abs(values[first - reach] - peak) > 0.005 * abs(peak):
            notes.append(
                f"{source}: {trace.name!r} looks clipped at {peak:.5g} from {time_s[first]:.6g} s, "
                "so decisions after that rest on false values; --span can end the run there"
            )
            return
