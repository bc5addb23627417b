"""Random values of three figures, which read back as they are printed."""

from random import Random


def rounded(value: float) -> float:
    """To three figures."""
    return float(f"{value:.3g}")


def between(rng: Random, low: float, high: float) -> float:
    """Evenly spread."""
    return rounded(rng.uniform(low, high))


def log_between(rng: Random, low: float, high: float) -> float:
    """As likely in each decade."""
    return rounded(low * (high / low) ** rng.random())


def with_ends(rng: Random, low: float, high: float, *, log: bool = False) -> float:
    """Each limit itself 15 % of the time, since that is where a relay fails."""
    inside = log_between(rng, low, high) if log else between(rng, low, high)
    return rng.choices((low, high, min(max(inside, low), high)), (15, 15, 70))[0]
