"""Whether the line is calm between windows.

A line rings for long after its fronts have faded. A stroke's tail on the flank of such a swing
can lie level, as a fault's wave does, and a swinging 0-mode can name the wrong pole.
"""

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import Flags
from ...framework.block import Context, Signals
from .rules import CALM_PERIODS, DRIFT_SHIFT, POLE_TO_POLE_SHIFT
from .sums import Sums


class Calm:
    """Sums the waves' steps over periods as long as a window, as a window would.

    `drifts` and `swings` count down the periods until each is forgotten.
    """

    def __init__(self, context: Context, sums: Sums) -> None:
        self._sums, self._period = sums, context.registers["window"] + 1
        self._watching = bool(context.registers["long_tails"])
        self.drifts = self.swings = 0
        self.restart()

    def restart(self) -> None:
        """Begin a period with the next sample."""
        self._seen = 0
        self._fall = self._earth = self._size = 0

    def watch(
        self, signals: Signals, start: int, stop: int, drifting: Flags, *, idle: bool
    ) -> None:
        """Take the samples from `start` up to `stop`, and mark in `drifting` those that drift.

        While the selector is `idle`, a swing of b1 counts at once. Any other counts when its period
        ends: it may be the foot of a strong front, or a 0-mode that a return conductor has sped up.
        """
        if not self._watching or start == stop:
            return
        seen, length = self._seen, stop - start
        falls, earths = (
            self._sums.running(total, sign * signals[name][start:stop], seen, self._period)
            for total, sign, name in ((self._fall, -1, "step_b1"), (self._earth, 1, "step_b0"))
        )
        sizes = np.maximum.accumulate(np.maximum(falls, 0), axis=1)
        sizes[0] = np.maximum(sizes[0], self._size)
        falls, earths, sizes = (x.ravel()[seen : seen + length] for x in (falls, earths, sizes))

        sums, position = self._sums, seen + np.arange(1, length + 1)
        ends, periods = position % self._period == 0, position // self._period
        sunk = sums.part(sizes, POLE_TO_POLE_SHIFT) > sums.start
        tilted = np.abs(earths) - sums.floor > sums.start * 2**POLE_TO_POLE_SHIFT
        swung = (sunk & idle) | ((sunk | tilted) & ends)
        drifted = swung | (ends & (sums.part(sizes, DRIFT_SHIFT) > sums.start))
        swings, drifts = _left(swung, periods, self.swings), _left(drifted, periods, self.drifts)
        drifting[start:stop] = drifts > 0
        self.swings, self.drifts = int(swings[-1]), int(drifts[-1])
        self._fall, self._earth, self._size = falls[-1], earths[-1], sizes[-1]
        self._seen = (seen + length) % self._period
        if not self._seen:
            self.restart()


def _left(happened: Flags, periods: NDArray[np.intp], before: int) -> NDArray[np.intp]:
    """The periods for which something is still remembered, given how many have ended so far."""
    until = np.maximum.accumulate(np.where(happened, periods + CALM_PERIODS, before))
    return np.maximum(until - periods, 0)
