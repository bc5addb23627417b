"""Voltage derivative supervised current derivative."""

from amaranth.hdl import Module, Mux, Signal

from ...golden.protection.vdscd import BLOCK
from ..dsp.compare import is_negative
from ..dsp.multiplier import in_turn
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage


class Vdscd(Stage):
    """The poles take turns at four exact comparators. R2's unsigned limit implies R1.

    Ports:
        i: In. `du_*`, `di_*` and `i_*` of each pole; the selector's state and poles.
        o: Out. `vdscd_rule_p`, `vdscd_rule_n`, `vdscd_p`, `vdscd_n`.
        settings: In. `di_operate`, `dv_operate`, `di_reset`, `dv_reset`; `supervised`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(mirror=1, compare=2, supervise=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, limits, steps = self.i, self.o, self.settings, self.steps(m)
        poles = steps.turns("mirror", 2)
        di, du = in_turn(m, poles, [i.di_p, -i.di_n]), in_turn(m, poles, [i.du_p, -i.du_n])
        r2, r3 = di > limits.di_operate, du < limits.dv_operate
        r5, r6 = di <= limits.di_reset, du >= limits.dv_reset
        flags = []
        for step in steps.turns("compare", 2):
            current, voltage = Signal(), Signal()
            with m.If(step):
                m.d.sync += [current.eq(r2 | (current & ~r5)), voltage.eq(r3 | (voltage & ~r6))]
            flags.append(current & voltage)

        feeds_p, feeds_n = ~is_negative(i.i_p) & i.i_p.any(), is_negative(i.i_n)
        rule_p, rule_n = flags[0] & feeds_p, flags[1] & feeds_n
        seen_before, between_poles = Signal(), Signal()
        # A 0-mode from the return moves each pole, but not the voltage between them.
        with m.If(poles[0]):
            m.d.sync += between_poles.eq(i.du_p - i.du_n < limits.dv_operate)
        picks_up = (flags[0] | flags[1]) & between_poles & i.selector_first
        seen = picks_up | (seen_before & (i.selector_window | i.selector_locked))
        operate = seen & ((feeds_p & i.selector_p) | (feeds_n & i.selector_n))
        with m.If(steps["supervise"]):
            m.d.sync += [
                seen_before.eq(seen),
                o.vdscd_rule_p.eq(rule_p),
                o.vdscd_rule_n.eq(rule_n),
                o.vdscd_p.eq(Mux(limits.supervised, operate & i.selector_p, rule_p)),
                o.vdscd_n.eq(Mux(limits.supervised, operate & i.selector_n, rule_n)),
            ]
        return m
