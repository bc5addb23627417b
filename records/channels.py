"""From a record's channels to the four checked quantities of a line terminal."""

import re
from collections.abc import Mapping

import numpy as np

from ..common.errors import InputError
from .continuity import check_time, fill_missing
from .plausibility import PRE_FAULT_S, Trace, check_clipping, check_levels, first_disturbance_s
from .record import Record
from .roles import assign_roles
from .scaling import primary_scales
from .skew import skew_to_apply
from .terminal import Terminal
from .timebase import typical_rate_hz

__all__ = ["to_terminal"]

# Milliseconds taken for seconds turn any record up to 5 MS/s into one of this rate or less.
_SLOWEST_ASSUMED_HZ = 5e3
# No starting level can be told from a record shorter than this.
_SHORTEST_S = 50e-6
# Per unit: a neutral bus carries only the drop along the return path.
_NEUTRAL = 0.1


@np.errstate(all="ignore")
def to_terminal(
    record: Record,
    *,
    pole_voltage_kv: float,
    rated_current_ka: float,
    mapping: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ratios: Mapping[str, float] | None = None,
    reverse_current: bool = False,
    span_s: tuple[float | None, float | None] = (None, None),
    fill_gaps: bool = False,
    extend_start: bool = False,
    accept_levels: bool = False,
    skew: str | None = None,
) -> Terminal:
    """Find, scale and check the pole voltages and currents.

    `mapping` takes "up", "un", "ip" and "in" to channel names, with "-" before a name to negate
    it. `units` and `ratios` take the same keys, or "u" and "i" for both poles. `skew` is
    "apply" or "ignore", over the judgement of each channel's skew by its size. A doubt with no
    safe default raises `InputError`; the others are in the terminal's `warnings`.
    """
    source, notes = record.source, list(record.warnings)
    sources = assign_roles(record, mapping or {}, notes)
    channels = {role: record.analog[each.position] for role, each in sources.items()}
    ratings = {"u": pole_voltage_kv, "i": rated_current_ka}
    scales = primary_scales(channels, ratings, units or {}, ratios or {}, source, notes)
    rows = _select_rows(record, span_s, fill_gaps, notes)
    time_s = record.time_s[rows]
    check_time(time_s, source, fill_gaps, notes)
    if record.time_unit_assumed:
        _check_time_unit(time_s, source, notes)
    _check_duration(time_s, record, extend_start)

    traces = {}
    for role, channel in channels.items():
        sign = -sources[role].sign if reverse_current and role[0] == "i" else sources[role].sign
        values = np.asarray(channel.values, dtype=float)[rows]
        if np.isnan(values).all():
            _refuse_empty(channel.name, role, record)
        values = fill_missing(time_s, values, channel.name, source, fill_gaps, notes)
        if skew_s := skew_to_apply(channel, time_s, skew, source, notes):
            values = np.interp(time_s - skew_s, time_s, values)
        if (scale := sign * scales[role]) != 1:
            values = values * scale
        traces[role] = Trace(channel.name, channel.unit, values, ratings[role[0]])
        check_clipping(time_s, traces[role], source, notes)
    if not accept_levels:
        _check_neutral(traces, source)
    check_levels(time_s, traces, source, accept_levels, notes)
    time_s, columns = _with_quiet_start(time_s, traces, source, extend_start, notes)

    steady = {"up": pole_voltage_kv, "un": -pole_voltage_kv, "ip": 0.0, "in": 0.0}
    up_kv, un_kv, ip_ka, in_ka = (
        columns[role] if role in columns else np.full(len(time_s), float(level))
        for role, level in steady.items()
    )
    poles = "".join(pole.upper() for pole in "pn" if "u" + pole in columns)
    warnings = tuple(_without_source(note, source) for note in notes)
    return Terminal(time_s, up_kv, un_kv, ip_ka, in_ka, poles, warnings)


def _without_source(note: str, source: str) -> str:
    """An error must name its file, but a warning is shown beside the file's name."""
    if note.startswith((f"{source}: ", f"{source}, ")):
        return note[len(source) + 2 :]
    return "the record" + note[len(source) :] if note.startswith(f"{source} ") else note


def _select_rows(
    record: Record, span_s: tuple[float | None, float | None], fill_gaps: bool, notes: list[str]
) -> slice | np.ndarray:
    """The rows inside the span. A slice of all of them spares a long record a copy."""
    time_s, (first_s, last_s) = record.time_s, span_s
    keep = np.isfinite(time_s)
    if not keep.all():
        cause = (
            f"{record.source}: {np.count_nonzero(~keep):,} time(s) are missing, the first at "
            f"sample {keep.argmin() + 1}"
        )
        if not fill_gaps:
            raise InputError(f"{cause}; drop those rows with --fill-gaps, or give --record-rate")
        notes.append(f"{cause}; those rows are dropped (--fill-gaps)")
    if first_s is not None:
        keep &= time_s >= first_s
    if last_s is not None:
        keep &= time_s <= last_s
    if np.count_nonzero(keep) < 2:
        if first_s is None and last_s is None:
            raise InputError(f"{record.source} holds fewer than two samples")
        raise InputError(
            f"--span leaves no samples of {record.source}, which runs from "
            f"{np.nanmin(time_s):g} s to {np.nanmax(time_s):g} s"
        )
    return slice(None) if keep.all() else keep


def _check_time_unit(time_s: np.ndarray, source: str, notes: list[str]) -> None:
    rate_hz = typical_rate_hz(time_s)
    cause = f"{source} gives no unit of time, and in seconds its rate is {rate_hz:.6g} samples/s"
    if rate_hz <= _SLOWEST_ASSUMED_HZ:
        raise InputError(f"{cause}, which is unlikely; give --time-unit s, ms or us")
    notes.append(f"{cause}; --time-unit says otherwise, or confirms it")


def _check_duration(time_s: np.ndarray, record: Record, extend: bool) -> None:
    """A record read as far too short would otherwise be blamed for its levels."""
    duration_s = time_s[-1] - time_s[0]
    if duration_s >= (_SHORTEST_S if extend else 0.999 * PRE_FAULT_S):
        return
    stamps = ""
    if record.format.startswith("COMTRADE"):
        stamps = " (over six decimals in the header's dates make the time stamps nanoseconds)"
    extension = ", or else --extend-start" if duration_s >= _SHORTEST_S else ""
    raise InputError(
        f"{record.source} lasts only {duration_s * 1e6:.4g} µs at {typical_rate_hz(time_s):.4g} "
        f"samples/s, where the relay needs {PRE_FAULT_S * 1e3:g} ms of pre-fault data; if its "
        f"time scale is wrong{stamps}, give --time-unit or --record-rate{extension}"
    )


def _refuse_empty(name: str, role: str, record: Record) -> None:
    why = "".join([f" ({note})" for note in record.warnings if repr(name) in note][:1])
    raise InputError(
        f"{record.source}: every value of {name!r} is missing{why}; choose another with --map "
        f"{role}=NAME, or leave its pole out with --map u{role[1]}=none"
    )


def _check_neutral(traces: Mapping[str, Trace], source: str) -> None:
    """In a station's own names UDL is one pole's line, and UDN is its neutral bus."""
    if "up" not in traces or "un" not in traces:
        return
    line, other = traces["up"], traces["un"]
    station = re.search(r"[uv]_?dc?_?[lh]", line.name, re.I) and re.search(
        r"[uv]_?dc?_?n", other.name, re.I
    )
    if station and np.median(np.abs(other.values[:100])) < _NEUTRAL * other.rating:
        raise InputError(
            f"{source}: {other.name!r} is near 0 kV, so it looks like the neutral bus and not the "
            f"negative pole; read {line.name!r} alone with --map un=none, or go on with "
            "--accept-levels"
        )


def _with_quiet_start(
    time_s: np.ndarray, traces: Mapping[str, Trace], source: str, extend: bool, notes: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times and values, with the steady start that the relay needs to learn the load."""
    quiet_s = first_disturbance_s(time_s, traces)
    if quiet_s is None:
        return time_s, {role: trace.values for role, trace in traces.items()}
    cause = (
        f"{source} has too little pre-fault data: about {quiet_s * 1e3:.2f} ms, where the relay "
        f"needs {PRE_FAULT_S * 1e3:g} ms"
    )
    if not extend:
        raise InputError(f"{cause}; put its starting level before it with --extend-start")
    notes.append(f"{cause}; its starting level is put before it (--extend-start)")
    count = int(np.clip(round(PRE_FAULT_S * typical_rate_hz(time_s)), 1, 10_000))
    before_s = time_s[0] - np.linspace(PRE_FAULT_S, 0, count, endpoint=False)
    # A disturbance begins some time before it is noticed, so only the first half is averaged.
    calm = time_s <= time_s[0] + quiet_s / 2
    return np.concatenate((before_s, time_s)), {
        role: np.concatenate((np.full(count, trace.values[calm].mean()), trace.values))
        for role, trace in traces.items()
    }
