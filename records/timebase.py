"""What a time axis says about its own sample rate."""

import numpy as np

__all__ = ["is_uniform", "typical_rate_hz"]


def is_uniform(time_s: np.ndarray, tolerance: float = 1e-3) -> bool:
    """Whether every time lies within `tolerance` steps of an even grid."""
    if len(time_s) < 2:
        return False
    error_s, step_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    error_s -= time_s
    return bool(step_s > 0 and np.abs(error_s, out=error_s).max() <= tolerance * step_s)


def typical_rate_hz(time_s: np.ndarray) -> float:
    """The sample rate: by the median step where steps vary, and 0 if there is no step."""
    # Time stamps rounded to a coarse unit jitter about an even grid, and would bias a median.
    if is_uniform(time_s, tolerance=0.5):
        rate_hz = (len(time_s) - 1) / float(time_s[-1] - time_s[0])
    else:
        steps_s = np.diff(time_s)
        steps_s = steps_s[steps_s > 0]
        rate_hz = 1 / float(np.median(steps_s, overwrite_input=True)) if len(steps_s) else 0.0
    # Without the last digits' noise, 50 kS/s compares equal to 50 kS/s.
    return float(f"{rate_hz:.9g}")
