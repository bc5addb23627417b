"""One end's share of the differential current: its own current, moved along the line.

A lossless line carries the current i and the voltage u at its end to a point one span h away as

    share(t) = [i(t + h) + i(t - h)] / 2 - [u(t + h) - u(t - h)] / 2Z,

which is the wave that leaves for that point plus the wave that has come from it. With Z = h / C,

    share(t) = i(t) + bend [i(t + h) - 2 i(t) + i(t - h)] - C [u(t + h) - u(t - h)] / 2h.

The bend is 1/2 on a uniform line, and other values of it and of h fit a chain of sections. The two
ends' shares cancel unless current leaves the line. Both are late by the same `centre`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.delay import Delay
from ...dsp.timers import Flags
from ...framework.block import Context, Signals
from .settings import SHARE_FORMAT, SLOPE_BITS, WINDOW_BITS, pace

LANES = ("u1", "u0", "i1", "i0")
QUICK_BITS = 2
"""A quick change of voltage is the mean of four steps less the running mean."""
RISE_STEPS = 32
"""A change of current is taken over this many steps."""

Values = NDArray[Any]


class Measured(NamedTuple):
    """One value a step. Pairs have a row for each pole, with N mirrored onto P."""

    shares: Values
    restraint: Values
    stirring: Flags
    collapsed: Flags
    raised: Flags


def poles(modes: Values) -> Values:
    """From rows for the 1-mode and the 0-mode to rows for P and for N mirrored."""
    return np.stack((modes[0] + modes[1], modes[0] - modes[1]))


class _Past:
    """Earlier steps of several lanes, zero before the first."""

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._joined: Values | None = None

    def add(self, values: Values) -> None:
        kept = np.zeros((len(values), self._steps), values.dtype)
        if self._joined is not None:
            kept = self._joined[:, -self._steps :]
        self._joined = np.concatenate((kept, values), axis=1)

    def ago(self, steps: int) -> Values:
        assert self._joined is not None
        return self._joined[:, self._steps - steps : self._joined.shape[1] - steps]


class _RunningSum:
    def __init__(self, steps: int) -> None:
        self._old, self._total = Delay(steps), 0

    def step(self, values: Values) -> Values:
        totals = self._total + np.cumsum(values - self._old.step(values), axis=1)
        self._total = totals[:, -1:]
        return totals


class Shares:
    """The order of work, which both models follow. They differ in their arithmetic."""

    gain: Any
    bends: Values
    admittances: Values
    limits: dict[str, Any]

    def __init__(self, context: Context) -> None:
        self.context, self.pace = context, pace(context.config)
        self._centre = context.registers["centre"]
        self._spans = [context.registers[f"span{mode}"] for mode in "10"]
        self._window_bits = WINDOW_BITS + context.registers["long_mean"]
        self.window = 2**self._window_bits
        self._window, self._quick = _RunningSum(self.window), _RunningSum(2**QUICK_BITS)
        self._past = _Past(max(2 * self._centre, RISE_STEPS))

    def step(self, sums: Signals) -> Measured:
        """Take the sum of each group's samples, for at least one step."""
        means = np.stack([self.group_mean(lane, sums[lane]) for lane in LANES])
        smooth = self.mean(self._window.step(means), self._window_bits)
        quick = self.mean(self._quick.step(means[:2]), QUICK_BITS) - smooth[:2]
        self._past.add(smooth)
        (u_later, i_later), (u_earlier, i_earlier) = self._spanned(-1), self._spanned(1)
        current = self._past.ago(self._centre)[2:]

        bent = self.weigh(i_later - 2 * current + i_earlier, self.bends)
        charging = self.weigh(u_later - u_earlier, self.admittances)
        rise = self.weigh(smooth[2:] - self._past.ago(RISE_STEPS)[2:], self.gain)
        # The sum of the modes' magnitudes is the magnitude on the pole that has more.
        moved = self.share(abs(rise).sum(axis=0)) > self.limits["stir_current"]
        return Measured(
            shares=self.share(poles(self.weigh(current, self.gain) + bent - charging)),
            restraint=self.sloped(self.share((abs(bent) + abs(charging)).sum(axis=0))),
            stirring=moved | (abs(quick).sum(axis=0) > self.limits["stir"]),
            collapsed=abs(poles(smooth[:2])) < self.limits["collapse"],
            raised=poles(smooth[:2]) > self.limits["overvoltage"],
        )

    def _spanned(self, sign: int) -> tuple[Values, Values]:
        """Both modes' voltages and currents, each its own span from the centre."""
        one, zero = (self._past.ago(self._centre + sign * span) for span in self._spans)
        return np.stack((one[0], zero[1])), np.stack((one[2], zero[3]))

    def group_mean(self, lane: str, sums: Values) -> Values:
        raise NotImplementedError

    def mean(self, sums: Values, bits: int) -> Values:
        raise NotImplementedError

    def weigh(self, means: Values, weight: Any) -> Values:
        raise NotImplementedError

    def share(self, terms: Values) -> Values:
        raise NotImplementedError

    def sloped(self, current: Values) -> Values:
        raise NotImplementedError


class IdealShares(Shares):
    """In kV and kA."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        value, spans_s = context.value, np.array(self._spans) * self.pace.step_s
        farads = np.array([value(f"capacitance{mode}_uf") for mode in "10"]) * 1e-6
        self.gain, self.admittances = 1.0, (farads / (2 * spans_s))[:, None]
        self.bends = np.array([[value(f"bend{mode}")] for mode in "10"])
        self.limits = {name: value(f"{name}_kv") for name in ("stir", "collapse", "overvoltage")}
        self.limits["stir_current"] = value("stir_ka")

    def group_mean(self, lane: str, sums: Values) -> Values:
        return sums / self.pace.group

    def mean(self, sums: Values, bits: int) -> Values:
        return sums / 2**bits

    def weigh(self, means: Values, weight: Any) -> Values:
        return means * weight

    def share(self, terms: Values) -> Values:
        return terms.clip(-self.context.value("range_ka"), self.context.value("range_ka"))

    def sloped(self, current: Values) -> Values:
        return current * self.context.value("slope")


class GoldenShares(Shares):
    """Means are in per unit of the ADC's range, and terms and shares of `range_ka`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        registers = self.limits = context.registers
        self.gain = registers["gain"]
        self.bends, self.admittances = (
            np.array([[registers[f"{name}{mode}"]] for mode in "10"])
            for name in ("bend", "admittance")
        )

    def group_mean(self, lane: str, sums: Values) -> Values:
        bits = self.context.fraction_bits("voltage" if lane[0] == "u" else "current")
        return self.context.quantise("differential.mean", sums, bits + self.pace.shift)

    def mean(self, sums: Values, bits: int) -> Values:
        bits += self.context.fraction_bits("differential.mean")
        return self.context.quantise("differential.mean", sums, bits)

    def weigh(self, means: Values, weight: Any) -> Values:
        bits = sum(map(self.context.fraction_bits, ("differential.mean", "differential.weight")))
        return self.context.quantise("differential.term", means * weight, bits)

    def share(self, terms: Values) -> Values:
        return SHARE_FORMAT.quantise(terms, self.context.fraction_bits("differential.term"))

    def sloped(self, current: Values) -> Values:
        return current * self.context.registers["slope"] >> SLOPE_BITS
