"""The time axis of a COMTRADE record: from its rates if it has them, else from its stamps."""

import numpy as np

from ..common.errors import InputError
from .comtrade_header import Header

__all__ = ["time_axis"]


def time_axis(
    header: Header, numbers: np.ndarray, stamps: np.ndarray, source: str, notes: list[str]
) -> np.ndarray:
    """The time of each row, in seconds."""
    # A record with rates may leave its stamps blank, or all zero.
    usable = len(stamps) == 1 or np.fmax.reduce(stamps) > np.fmin.reduce(stamps)
    if all(rate_hz > 0 for rate_hz, _ in header.rates):
        time_s = _from_rates(header.rates, _positions(numbers))
        if usable and len(stamps) > 2:
            _compare(time_s, _unwrap(stamps), header.tick_s, source, notes)
        return time_s
    if not usable:
        raise InputError(f"{source} has no sample rate and no time stamps; give --record-rate")
    return _unwrap(stamps) * header.tick_s


def _positions(numbers: np.ndarray) -> np.ndarray:
    """Each row's place from 0. Rising sample numbers that skip show rows lost on the way."""
    if (numbers[1:] > numbers[:-1]).all():
        positions = numbers - numbers[0]
        if len(numbers) > 2 and 2 * np.count_nonzero(np.diff(positions) == 1) > len(numbers):
            return positions
    return np.arange(len(numbers), dtype=float)


def _from_rates(rates: list[tuple[float, int]], positions: np.ndarray) -> np.ndarray:
    """A sample comes one period of its own rate after the one before."""
    corners, corners_s = [0.0], [0.0]
    for rate_hz, last in rates:
        if last - 1 > corners[-1]:
            corners_s.append(corners_s[-1] + (last - 1 - corners[-1]) / rate_hz)
            corners.append(last - 1)
    if len({rate_hz for rate_hz, _ in rates}) == 1:
        return np.divide(positions, rates[0][0], out=positions)
    beyond_s = np.maximum(positions - corners[-1], 0) / rates[-1][0]
    return np.interp(positions, corners, corners_s) + beyond_s


def _unwrap(stamps: np.ndarray) -> np.ndarray:
    """Carry on where the counter starts again from zero. Any other step back is left to be seen."""
    backs = np.flatnonzero(stamps[1:] < stamps[:-1]) + 1
    if not len(backs):
        return stamps
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return stamps
    step = np.median(steps[steps > 0])
    backs = backs[
        (stamps[backs] >= 0) & (stamps[backs] <= step + 1) & (stamps[backs - 1] > 8 * step)
    ]
    carry = np.zeros(len(stamps))
    carry[backs] = stamps[backs - 1] + step - stamps[backs]
    return stamps + np.cumsum(carry)


def _compare(
    time_s: np.ndarray, stamps: np.ndarray, tick_s: float, source: str, notes: list[str]
) -> None:
    """The standard says that the rate governs. Stamps that tell another story deserve a word."""
    drift_s = stamps * tick_s
    drift_s -= time_s
    drift_s -= drift_s[0]
    allowed_s = 0.75 * (time_s[1] - time_s[0]) + 2 * abs(tick_s) + 1e-3 * time_s[-1]
    apart = np.abs(drift_s, out=drift_s) > allowed_s
    if apart.any():
        notes.append(
            f"{source}: from {time_s[apart.argmax()]:.6g} s the time stamps disagree with the "
            "header's sample rate, which is used; --record-rate gives another, and --span keeps "
            "clear of a jump"
        )
