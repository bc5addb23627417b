"""Whether the line is calm between windows.

A line rings for long after its fronts have faded. A stroke's tail on the flank of such a swing
can lie level, as a fault's wave does, and a swinging 0-mode can name the wrong pole.
"""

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

    def watch(self, signals: Signals, start: int, stop: int) -> None:
        """Take the samples from `start` up to `stop`."""
        # Only the latest periods are remembered, so a long stretch need not be summed.
        forgotten = (stop - start + self._seen) // self._period - CALM_PERIODS
        if forgotten > 0:
            start += forgotten * self._period - self._seen
            self.drifts = self.swings = 0
            self.restart()
        while self._watching and start < stop:
            part = slice(start, min(stop, start + self._period - self._seen))
            self._sum(signals, part)
            if self._seen == self._period:
                self._judge()
                self.restart()
            start = part.stop

    def _sum(self, signals: Signals, part: slice) -> None:
        falls = self._sums.running(self._fall, -signals["step_b1"][part])
        self._earth = self._sums.running(self._earth, signals["step_b0"][part])[-1]
        self._fall, self._size = falls[-1], max(self._size, falls.max())
        self._seen += len(falls)

    def _judge(self) -> None:
        sums = self._sums
        swung = sums.part(self._size, POLE_TO_POLE_SHIFT) > sums.start or (
            abs(self._earth) - sums.floor > sums.start * 2**POLE_TO_POLE_SHIFT
        )
        drifted = swung or sums.part(self._size, DRIFT_SHIFT) > sums.start
        self.swings = CALM_PERIODS if swung else max(self.swings - 1, 0)
        self.drifts = CALM_PERIODS if drifted else max(self.drifts - 1, 0)
