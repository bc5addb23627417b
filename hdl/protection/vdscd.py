"""Voltage derivative supervised current derivative."""

from amaranth.hdl import Module, Mux, Signal

from ...golden.protection.vdscd import BLOCK
from ..dsp.multiplier import in_turn
from ..framework.stage import Stage


class Vdscd(Stage):
    """The poles take turns at four exact comparators. R2's unsigned limit implies R1."""

    block = BLOCK
    latency = 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, limits, steps = self.i, self.o, self.settings, self.steps(m)
        di, du = in_turn(m, steps, [i.di_p, -i.di_n]), in_turn(m, steps, [i.du_p, -i.du_n])
        r2, r3 = di > limits.di_operate, du < limits.dv_operate
        r5, r6 = di <= limits.di_reset, du >= limits.dv_reset
        flags = []
        for step in steps[1:3]:
            current, voltage = Signal(), Signal()
            with m.If(step):
                m.d.sync += [current.eq(r2 | (current & ~r5)), voltage.eq(r3 | (voltage & ~r6))]
            flags.append(current & voltage)

        feeds_p, feeds_n = ~i.i_p[-1] & i.i_p.any(), i.i_n[-1]
        rule_p, rule_n = flags[0] & feeds_p, flags[1] & feeds_n
        seen_before = Signal()
        seen = ((flags[0] | flags[1]) & i.selector_window) | (
            seen_before & (i.selector_window | i.selector_locked)
        )
        operate = seen & ((feeds_p & i.selector_p) | (feeds_n & i.selector_n))
        with m.If(steps[3]):
            m.d.sync += [
                seen_before.eq(seen),
                o.vdscd_rule_p.eq(rule_p),
                o.vdscd_rule_n.eq(rule_n),
                o.vdscd_p.eq(Mux(limits.supervised, operate & i.selector_p, rule_p)),
                o.vdscd_n.eq(Mux(limits.supervised, operate & i.selector_n, rule_n)),
            ]
        return m
