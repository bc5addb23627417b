"""The product of the voltage and current increments."""

from amaranth.hdl import Module

from ...golden.protection.dp import BLOCK
from ..dsp.dp import PowerDetector
from ..dsp.multiplier import in_turn
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage
from .supervised import supervise


class Dp(Stage):
    """Both poles in turn on one of the library's detectors. The product saturates.

    Ports:
        i: In. `du_p`, `di_p`, `du_n`, `di_n`, and the selector's window and poles.
        o: Out. `dp_power_p`, `dp_power_n`, `dp_rule_p`, `dp_rule_n`, `dp_p`, `dp_n`.
        settings: In. `delta`, `supervised`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    # The steps are pole P's, and pole N follows it by a clock.
    pipeline = Pipeline(choose=1, **PowerDetector.pipeline.clocks, pole_n=1, supervise=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        points = ("increments.voltage", "increments.current", "dp.power")
        m.submodules.detector = detector = PowerDetector(*map(self.config.format, points))
        pole_p, pole_n = steps.turns("multiply", 2)
        m.d.comb += [
            detector.valid.eq(pole_p | pole_n),
            detector.du.eq(in_turn(m, steps.turns("choose", 2), [i.du_p, i.du_n])),
            detector.di.eq(in_turn(m, steps.turns("choose", 2), [i.di_p, i.di_n])),
            detector.limit.eq(self.settings.delta),
            o.dp_power_n.eq(detector.power),
            o.dp_rule_n.eq(detector.picked_up),
        ]
        # Pole P's results move to registers of their own, and pole N's stay in the detector.
        with m.If(steps["compare"]):
            m.d.sync += o.dp_power_p.eq(detector.power)
        with m.If(steps["pole_n"]):
            m.d.sync += o.dp_rule_p.eq(detector.picked_up)
        supervise(m, self, steps["supervise"])
        return m
