"""The product of the voltage and current increments."""

from amaranth.hdl import Module

from ...golden.protection.dp import BLOCK
from ..dsp.multiplier import in_turn, multiply
from ..framework.stage import Stage
from .supervised import supervise


class Dp(Stage):
    """Both poles on one multiplier. The product saturates."""

    block = BLOCK
    latency = 6

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        voltage, current = in_turn(m, steps, [i.du_p, i.du_n]), in_turn(m, steps, [i.di_p, i.di_n])
        bits = self.fraction_bits("increments.voltage") + self.fraction_bits("increments.current")
        power = self.quantise("dp.power", multiply(m, voltage, current), bits)
        with m.If(steps[2]):
            m.d.sync += o.dp_power_n.eq(power)
        # The first product moves on to its own place as the second arrives: one comparator serves.
        with m.If(steps[3]):
            m.d.sync += [o.dp_power_n.eq(power), o.dp_power_p.eq(o.dp_power_n)]
        with m.If(steps[3] | steps[4]):
            below = (o.dp_power_n + self.settings.delta)[-1]
            m.d.sync += [o.dp_rule_n.eq(below), o.dp_rule_p.eq(o.dp_rule_n)]
        supervise(m, self, steps[5])
        return m
