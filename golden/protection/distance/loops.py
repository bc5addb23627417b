"""The equations u = R i + L di/dt of the distance element's three loops.

Every equation is centred on the frame before the newest, so that the central difference exists.
Arrays run over (i, di/dt, u), then the loops (P, N, mode 1), then fits.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.difference import CentralDifference, RoundedDifference
from ...dsp.fixed import Codes, Format
from ...dsp.solver import widened
from ...dsp.timers import Flags
from ...framework.block import Context, Signals
from .frames import FrameTiming, History

CURRENT_SHIFT = 1
"""A loop holds half its current, since the earth-return term takes it beyond full scale."""

SLOPE_SHIFT = 3
"""A loop holds eight times the change of its current over two frames, which is small."""

DERIVATIVE_FRAMES = 2
"""The central difference takes the frames on either side of the equation's own."""

RECOVERY_RATIO = 16
"""A wave recovers if it has just come back by a sixteenth of its depth. In that time a stroke
that takes 300 us to fall to half comes back by a tenth, and a fault's wave holds.
"""

Floats = NDArray[np.float64]


def flux_format(loop: Format) -> Format:
    """The current whose di/dt is taken: the range of a loop's current, at the step of its slope."""
    return replace(loop, integer_bits=loop.integer_bits + CURRENT_SHIFT + SLOPE_SHIFT)


class _Loops:
    def __init__(self, timing: FrameTiming) -> None:
        self._timing = timing
        # A derivative starts afresh this many fits early, so that any part of a chunk can be taken.
        self._lead = DERIVATIVE_FRAMES * timing.pitch
        self.history = History(timing.oldest, timing.pitch)

    def _frame(self, name: str, age: int, lead: int = 0) -> NDArray[Any]:
        return self.history(name, age, lead)

    def _change(self, name: str, age: int, lead: int = 0) -> NDArray[Any]:
        return self._frame(name, age, lead) - self._frame(name, age + self._timing.span, lead)

    def _smoothed(self, age: int, lead: int = 0) -> NDArray[Any]:
        return self._change("b1", age, lead) + self._change("b1", age + 1, lead)

    def recovers(self) -> Flags:
        """Whether the incoming 1-mode wave is on its way back. This is exact in both models."""
        rise = self._frame("b1", 1) - self._frame("b1", 1 + self._timing.recovery_frames)
        return np.asarray(RECOVERY_RATIO * rise + self._change("b1", 1) >= 0, bool)


class IdealLoops(_Loops):
    """In kV, kA and kA/ms, so that R comes in ohms and L in mH."""

    def __init__(self, context: Context, timing: FrameTiming) -> None:
        super().__init__(timing)
        self._value = context.value

    def take(self, totals: Signals) -> None:
        """Add the next frames, each given as the sum of its samples."""
        self.history.extend({name: each / self._timing.samples for name, each in totals.items()})

    def _derivative(self, current: Floats) -> Floats:
        _, change = CentralDifference(self._timing.pitch).step(current)
        return change[..., self._lead :] / (DERIVATIVE_FRAMES * 1e3 * self._timing.frame_s)

    def wave(self, age: int = 1) -> Floats:
        """The change of the incoming 1-mode wave, smoothed over two frames."""
        return self._smoothed(age) / 2

    def pole_waves(self) -> Floats:
        """Negative for a pole with a fault. The 0-mode counts double: the line wears it down."""
        b1, b0 = self._change("b1", 1), self._change("b0", 1)
        return np.stack((b1 + 2 * b0, b1 - 2 * b0))

    def terminal(self, without_load: bool) -> Floats:
        """Table 1 of the paper, if need be on the change of the currents."""

        def loops(p: Floats, n: Floats, k: float) -> Floats:
            return np.stack((p + k * (p + n), n + k * (p + n), (p - n) / 2))

        x = self._frame
        i_p, i_n = ((self._change if without_load else x)(name, 1) for name in ("i_p", "i_n"))
        flux = loops(x("i_p", 0, self._lead), x("i_n", 0, self._lead), self._value("k_l"))
        u = loops(x("u_p", 1), x("u_n", 1), 0)
        return np.stack((loops(i_p, i_n, self._value("k_r")), self._derivative(flux), u))

    def remote_end(self, first: Flags) -> Floats:
        """The voltage and current where the wave came from. `first` marks a trial's first frame."""
        z_ohm = self._value("z1_ohm")
        # A fault to earth puts half its current in the 1-mode.
        share = np.array([[2.0], [2.0], [1.0]])
        b = share * self.wave()
        db_dt = share * self._derivative(self._smoothed(0, self._lead) / 2)
        # The fault switches the pole voltage on; that step is smoothed as the wave is.
        source_kv = self._value("pole_voltage_kv") * np.where(first, 0.5, 1.0)
        return np.array([-b / z_ohm, -db_dt / z_ohm, source_kv + b])


class GoldenLoops(_Loops):
    """Each result is an exact sum of products, quantised once. Frames hold half of each wave."""

    def __init__(self, context: Context, timing: FrameTiming) -> None:
        super().__init__(timing)
        self._context = context
        formats = context.config.format
        frame, coefficient = formats("distance.frame"), formats("distance.coefficient")
        self._flux = flux_format(formats("distance.loop"))
        self._frame_bits = frame.fraction_bits
        self._product_bits = frame.fraction_bits + coefficient.fraction_bits
        self._one = 1 << coefficient.fraction_bits
        self._widest = frame.width + max(coefficient.width, coefficient.fraction_bits + 4) + 8

    def take(self, totals: Signals) -> None:
        """Add the next frames, each given as the sum of its samples."""
        bits, frames = self._context.fraction_bits, {}
        fraction_bits = {"u": bits("voltage"), "i": bits("current"), "b": bits("wave") + 1}
        for name, total in totals.items():
            mean_bits = fraction_bits[name[0]] + self._timing.shift
            frames[name] = self._context.quantise("distance.frame", total, mean_bits)
        self.history.extend(frames)

    def _frame(self, name: str, age: int, lead: int = 0) -> NDArray[Any]:
        return widened(self.history(name, age, lead), self._widest)

    def _loop(self, codes: NDArray[Any], fraction_bits: int) -> Codes:
        """Zero until the history is filled."""
        if not self.history.filled[0]:
            codes = codes * self.history.filled
        return np.asarray(self._context.quantise("distance.loop", codes, fraction_bits), np.int64)

    def wave(self) -> Codes:
        """The change of the incoming 1-mode wave, smoothed over two frames."""
        return self._loop(self._smoothed(1), self._frame_bits)

    def pole_waves(self) -> Codes:
        """A quarter of the ideal model's."""
        b1, b0 = self._change("b1", 1), self._change("b0", 1)
        return self._loop(np.stack((b1 + 2 * b0, b1 - 2 * b0)), self._frame_bits + 1)

    def terminal(self, without_load: bool) -> Codes:
        """Table 1 of the paper, if need be on the change of the currents."""
        x, registers, one = self._frame, self._context.registers, self._one

        def doubled_loops(p: NDArray[Any], n: NDArray[Any], k: int) -> NDArray[Any]:
            earth = k * (p + n)
            return np.stack((2 * (one * p + earth), 2 * (one * n + earth), one * (p - n)))

        i_p, i_n = ((self._change if without_load else x)(name, 1) for name in ("i_p", "i_n"))
        return self._equations(
            doubled_loops(i_p, i_n, registers["k_r"]),
            doubled_loops(x("i_p", 0, self._lead), x("i_n", 0, self._lead), registers["k_l"]),
            doubled_loops(x("u_p", 1), x("u_n", 1), 0),
        )

    def remote_end(self, first: Flags) -> Codes:
        """The voltage and current where the wave came from. `first` marks a trial's first frame."""
        registers, doubled_share = self._context.registers, np.array([[4], [4], [2]])
        b, newest_b = (doubled_share * self._smoothed(*when) for when in ((1, 0), (0, self._lead)))
        halves = widened(2 - first.astype(np.int64), self._widest)
        source = halves * (registers["source"] << (self._frame_bits - 1))
        admittance = registers["admittance"]
        return self._equations(-admittance * b, -admittance * newest_b, source + self._one * b)

    def _equations(self, i: NDArray[Any], flux: NDArray[Any], u: NDArray[Any]) -> Codes:
        """The arguments come doubled, so that halving for mode 1 loses nothing."""
        bits, lead = self._product_bits + 1, self._lead
        difference = RoundedDifference(
            lead, self._flux.fraction_bits, lambda change, at: self._loop(change[..., lead:], at)
        )
        slope = difference.step(self._flux.quantise(flux, bits - SLOPE_SHIFT))
        return np.stack((self._loop(i, bits + CURRENT_SHIFT), slope, self._loop(u, bits)))
