"""What a record holds, as plain values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..common.errors import InputError
from .continuity import check_time
from .record import Channel, Record
from .roles import assign_roles
from .skew import skew_to_apply
from .timebase import is_uniform, typical_rate_hz

__all__ = ["summarise"]


@np.errstate(all="ignore")
def summarise(record: Record, mapping: Mapping[str, str] | None = None) -> dict[str, Any]:
    """A description fit for JSON. Values are as the file scales them; what is unknown is None."""
    time_s = record.time_s[np.isfinite(record.time_s)]
    try:
        sources = assign_roles(record, mapping or {}, [])
    except InputError:
        if mapping:
            raise
        sources = {}  # Any record can be described, whether or not it is of a DC line.
    warnings = list(record.warnings)
    try:
        if len(time_s) > 1:
            check_time(time_s, record.source, False, warnings)
    except InputError as error:
        warnings.append(f"before a replay: {error}")
    for channel in record.analog:
        skew_to_apply(channel, time_s, None, record.source, warnings)
    roles = {source.position: role for role, source in sources.items()}
    return {
        "record": record.source,
        "format": record.format,
        "station": record.station,
        "date": record.start.isoformat() if record.start else None,
        "samples": len(record),
        "start_s": float(time_s[0]) if len(time_s) else None,
        "end_s": float(time_s[-1]) if len(time_s) else None,
        "trigger_s": _finite(record.trigger_s),
        "rate_hz": _finite(typical_rate_hz(time_s)) or None,
        "even_steps": is_uniform(time_s, tolerance=0.5),
        "analog": [_analog(each, roles.get(index)) for index, each in enumerate(record.analog)],
        "status": [
            {"name": each.name, "changes": int(np.count_nonzero(np.diff(each.values)))}
            for each in record.status
        ],
        "warnings": warnings,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _analog(channel: Channel, role: str | None) -> dict[str, Any]:
    known = np.isfinite(channel.values)
    return {
        "name": channel.name,
        "unit": channel.unit,
        "min": _finite(np.min(channel.values, where=known, initial=np.inf)),
        "max": _finite(np.max(channel.values, where=known, initial=-np.inf)),
        "missing": len(known) - int(np.count_nonzero(known)),
        "to_primary": _finite(channel.to_primary),
        "skew_s": _finite(channel.skew_s),
        "role": role,
    }
