"""The equations u = R i + L di/dt of the distance element's three loops.

Every equation is centred on the frame before the newest, so that the central difference exists.
Arrays run over (i, di/dt, u), then the loops (P, N, mode 1), then frames.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fixed import Codes
from ...dsp.solver import widened
from ...dsp.timers import Flags
from ...framework.block import Context, Signals
from .frames import FrameTiming, History

CURRENT_SHIFT = 1
"""A loop holds half its current, since the earth-return term takes it beyond full scale."""

SLOPE_SHIFT = 3
"""A loop holds eight times the change of its current over two frames, which is small."""

Floats = NDArray[np.float64]


class IdealLoops:
    """In kV, kA and kA/ms, so that R comes in ohms and L in mH."""

    def __init__(self, context: Context, timing: FrameTiming) -> None:
        self._value, self._timing = context.value, timing
        self._two_frames_ms = 2e3 * timing.frame_s
        self.history = History(timing.oldest)

    def take(self, totals: Signals) -> None:
        """Add the next frames, each given as the sum of its samples."""
        self.history.extend({name: each / self._timing.samples for name, each in totals.items()})

    def _change(self, name: str, age: int) -> Floats:
        return self.history(name, age) - self.history(name, age + self._timing.span)

    def wave(self, age: int = 1) -> Floats:
        """The change of the incoming 1-mode wave, smoothed over two frames."""
        return (self._change("b1", age) + self._change("b1", age + 1)) / 2

    def pole_waves(self) -> Floats:
        """Negative for a pole with a fault. The 0-mode counts double: the line wears it down."""
        b1, b0 = self._change("b1", 1), self._change("b0", 1)
        return np.stack((b1 + 2 * b0, b1 - 2 * b0))

    def terminal(self, without_load: bool) -> Floats:
        """Table 1 of the paper, if need be on the change of the currents."""
        x, k_r, k_l = self.history, self._value("k_r"), self._value("k_l")
        u_p, u_n, i_p, i_n = (x(name, 1) for name in ("u_p", "u_n", "i_p", "i_n"))
        if without_load:
            i_p, i_n = self._change("i_p", 1), self._change("i_n", 1)
        di_p, di_n = ((x(name, 0) - x(name, 2)) / self._two_frames_ms for name in ("i_p", "i_n"))
        i_0, di_0 = i_p + i_n, di_p + di_n
        return np.array(
            [
                [i_p + k_r * i_0, i_n + k_r * i_0, (i_p - i_n) / 2],
                [di_p + k_l * di_0, di_n + k_l * di_0, (di_p - di_n) / 2],
                [u_p, u_n, (u_p - u_n) / 2],
            ]
        )

    def remote_end(self, first: Flags) -> Floats:
        """The voltage and current where the wave came from. `first` marks a trial's first frame."""
        z_ohm = self._value("z1_ohm")
        # A fault to earth puts half its current in the 1-mode.
        share = np.array([[2.0], [2.0], [1.0]])
        b = share * self.wave()
        db_dt = share * (self.wave(0) - self.wave(2)) / self._two_frames_ms
        # The fault switches the pole voltage on; that step is smoothed as the wave is.
        source_kv = self._value("pole_voltage_kv") * np.where(first, 0.5, 1.0)
        return np.array([-b / z_ohm, -db_dt / z_ohm, source_kv + b])


class GoldenLoops:
    """Each result is an exact sum of products, quantised once. Frames hold half of each wave."""

    def __init__(self, context: Context, timing: FrameTiming) -> None:
        self._context, self._timing = context, timing
        formats = context.config.format
        frame, coefficient = formats("distance.frame"), formats("distance.coefficient")
        self._frame_bits = frame.fraction_bits
        self._product_bits = frame.fraction_bits + coefficient.fraction_bits
        self._one = 1 << coefficient.fraction_bits
        self._widest = frame.width + max(coefficient.width, coefficient.fraction_bits + 4) + 8
        self.history = History(timing.oldest)

    def take(self, totals: Signals) -> None:
        """Add the next frames, each given as the sum of its samples."""
        bits, frames = self._context.fraction_bits, {}
        fraction_bits = {"u": bits("voltage"), "i": bits("current"), "b": bits("wave") + 1}
        for name, total in totals.items():
            mean_bits = fraction_bits[name[0]] + self._timing.shift
            frames[name] = self._context.quantise("distance.frame", total, mean_bits)
        self.history.extend(frames)

    def _frame(self, name: str, age: int) -> NDArray[Any]:
        return widened(self.history(name, age), self._widest)

    def _loop(self, codes: NDArray[Any], fraction_bits: int) -> Codes:
        return np.asarray(self._context.quantise("distance.loop", codes, fraction_bits), np.int64)

    def _change(self, name: str, age: int) -> NDArray[Any]:
        return (
            self._frame(name, age) - self._frame(name, age + self._timing.span)
        ) * self.history.filled

    def _smoothed(self, age: int) -> NDArray[Any]:
        return self._change("b1", age) + self._change("b1", age + 1)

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
        di_p, di_n = (x(name, 0) - x(name, 2) for name in ("i_p", "i_n"))
        return self._equations(
            doubled_loops(i_p, i_n, registers["k_r"]),
            doubled_loops(di_p, di_n, registers["k_l"]),
            doubled_loops(x("u_p", 1), x("u_n", 1), 0),
        )

    def remote_end(self, first: Flags) -> Codes:
        """The voltage and current where the wave came from. `first` marks a trial's first frame."""
        registers, doubled_share = self._context.registers, np.array([[4], [4], [2]])
        b = doubled_share * self._smoothed(1)
        db = doubled_share * (self._smoothed(0) - self._smoothed(2))
        halves = widened(2 - first.astype(np.int64), self._widest)
        source = halves * (registers["source"] << (self._frame_bits - 1))
        admittance = registers["admittance"]
        return self._equations(-admittance * b, -admittance * db, source + self._one * b)

    def _equations(self, i: NDArray[Any], di: NDArray[Any], u: NDArray[Any]) -> Codes:
        """The arguments come doubled, so that halving for mode 1 loses nothing."""
        bits = self._product_bits + 1
        scaled = ((i, bits + CURRENT_SHIFT), (di, bits - SLOPE_SHIFT), (u, bits))
        return np.stack([self._loop(*each) for each in scaled])
