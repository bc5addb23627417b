"""Level detectors."""

from amaranth.hdl import Module

from ...golden.frontend.levels import BLOCK
from ..dsp.multiplier import in_turn
from ..framework.stage import Stage


class Levels(Stage):
    """The poles take turns at exact comparators."""

    block = BLOCK
    latency = 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, limits, steps = self.i, self.settings, self.steps(m)
        voltage, current = in_turn(m, steps, [i.u_p, -i.u_n]), in_turn(m, steps, [i.i_p, -i.i_n])
        results = {
            "live": voltage > limits.live,
            "heavy": current > limits.heavy,
            "flowing": (current > limits.flowing) | (current + limits.flowing)[-1],
        }
        for step, pole in zip(steps[1:], "pn", strict=False):
            with m.If(step):
                m.d.sync += [getattr(self.o, f"{k}_{pole}").eq(v) for k, v in results.items()]
        return m
