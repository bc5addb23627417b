"""Checks that a record is unbroken: time that rises, no gaps, and no missing values."""

import numpy as np

from ..common.errors import InputError

__all__ = ["check_time", "fill_missing"]

# Oscilloscopes write 9.9E37 for a value that they could not measure.
_OVER_RANGE = 1e30
_NEIGHBOURS = 5
# In an even record one lost sample doubles a step. A solver's step grows tenfold at most.
_EVEN_GAP = 1.75
_VARIABLE_GAP = 12.0


def check_time(time_s: np.ndarray, source: str, fill_gaps: bool, notes: list[str]) -> None:
    """Refuse a time axis that runs backwards, stands still or, unless allowed, has gaps."""
    steps_s = np.diff(time_s)
    if (steps_s < 0).any():
        at = int(np.argmax(steps_s < 0))
        raise InputError(
            f"{source}: time runs backwards at sample {at + 2}, from {time_s[at]:.9g} s to "
            f"{time_s[at + 1]:.9g} s; sort the rows, or ignore the times with --record-rate"
        )
    # Solvers repeat a time at a switching instant. Many repeats mean too few digits.
    repeats = len(steps_s) - np.count_nonzero(steps_s)
    if repeats > max(0.05 * len(steps_s), 4) or repeats == len(steps_s):
        raise InputError(
            f"{source}: {repeats:,} of {len(time_s):,} samples repeat the time before, which has "
            "too few digits; give the true rate with --record-rate"
        )
    gaps = _find_gaps(steps_s)
    if not len(gaps):
        return
    widest = gaps[steps_s[gaps].argmax()]
    cause = (
        f"{source} has {len(gaps)} gap(s) in time, the widest {steps_s[widest] * 1e3:.4g} ms after "
        f"{time_s[widest]:.9g} s"
    )
    if not fill_gaps:
        raise InputError(f"{cause}; bridge them with --fill-gaps, or keep clear with --span")
    notes.append(f"{cause}; straight lines bridge them, and flatten any front there (--fill-gaps)")


def _find_gaps(steps_s: np.ndarray) -> np.ndarray:
    """The steps far longer than those on both sides. A change of rate is not a gap."""
    if len(steps_s) <= 2 * _NEIGHBOURS:
        return np.empty(0, int)
    usual_s = np.median(steps_s)
    suspects = np.flatnonzero(steps_s > _EVEN_GAP * usual_s)
    if not len(suspects):
        return suspects
    even = np.mean(np.abs(np.diff(steps_s)) <= 0.3 * steps_s[1:]) > 0.8
    if not even:
        # A solver's first steps, and its last, may be anything.
        suspects = suspects[(suspects >= _NEIGHBOURS) & (suspects < len(steps_s) - 1)]
    padded_s = np.pad(steps_s, _NEIGHBOURS, mode="reflect")
    windows_s = np.lib.stride_tricks.sliding_window_view(padded_s, _NEIGHBOURS)
    around_s = np.stack((windows_s[suspects], windows_s[suspects + _NEIGHBOURS + 1]))
    if even:
        limit_s = _EVEN_GAP * np.median(around_s, axis=2).max(axis=0)
    else:
        limit_s = _VARIABLE_GAP * around_s.max(axis=(0, 2), initial=0)
    return suspects[steps_s[suspects] > limit_s]


def fill_missing(
    time_s: np.ndarray, values: np.ndarray, name: str, source: str, allow: bool, notes: list[str]
) -> np.ndarray:
    """`values` with straight lines across what is missing, if that is allowed."""
    known = np.abs(values) < _OVER_RANGE
    if known.all():
        return values
    if not known.any():
        raise InputError(f"{source}: every value of {name!r} is missing; choose another with --map")
    cause = (
        f"{source}: {name!r} has {np.count_nonzero(~known):,} missing value(s), the first at "
        f"{time_s[known.argmin()]:.9g} s"
    )
    if not allow:
        raise InputError(f"{cause}; bridge them with --fill-gaps, or keep clear with --span")
    notes.append(f"{cause}; straight lines bridge them, and flatten any front there (--fill-gaps)")
    return np.where(known, values, np.interp(time_s, time_s[known], values[known]))
