"""Numbers and rates as users type them, the same for every flag."""

import re

# No rate or ratio here is in thousandths, so "m" is mega in either case.
_SCALED = re.compile(r"(\+?(?:\d[\d_]*+\.?\d*+|\.\d++)(?:e[-+]?\d++)?) ?([kmg]?)", re.IGNORECASE)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_PER_SECOND = re.compile(r" ?(?:hz|sps|(?:s|sa|samples?|bits?)/s|baud|bd|bps)$", re.IGNORECASE)


def parse_scaled(text: str) -> float:
    """A number such as 3200, 1e5 or 100k. Anything else raises `ValueError`."""
    found = _SCALED.fullmatch(text.strip())
    if not found:
        raise ValueError(text)
    return float(found[1]) * _PREFIXES[found[2].lower()]


def parse_rate_hz(text: str) -> float:
    """A rate such as 200000, 2e5, 200k, 200 kHz, 200kS/s or 0.2MSPS."""
    return parse_scaled(_PER_SECOND.sub("", text.strip()))
