"""When a relay's prepare outputs rose and dropped."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..golden.framework.block import Signals


class Prepared(NamedTuple):
    """One stretch for which a pole was prepared. `until_s` is None if it never dropped."""

    pole: str
    from_s: float
    until_s: float | None


def follow_prepared(found: list[Prepared], time_s: NDArray[np.float64], signals: Signals) -> None:
    """Bring `found` up to date with the next chunk of signals, in order of rising."""
    for pole in "PN":
        standing = [k for k, each in enumerate(found) if each.pole == pole and each.until_s is None]
        flags = signals[f"prepare_{pole.lower()}"]
        for row in np.flatnonzero(np.diff(flags, prepend=bool(standing))):
            if flags[row]:
                standing = [len(found)]
                found.append(Prepared(pole, float(time_s[row]), None))
            else:
                found[standing[0]] = found[standing[0]]._replace(until_s=float(time_s[row]))
    found.sort(key=lambda each: each.from_s)
