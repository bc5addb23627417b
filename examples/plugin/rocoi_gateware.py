"""Step 3: the block's gateware."""

from amaranth.hdl import Module, Signal
from dcrelay import api
from dcrelay.hdl.dsp.compare import below_minus
from dcrelay.hdl.dsp.pipeline import Pipeline
from dcrelay.hdl.framework.stage import Stage
from rocoi_block import BLOCK, POINT, calculate


class Rocoi(Stage):
    """The ports come from `BLOCK`. `steps["name"]` pulses as that step of the pipeline begins."""

    block = BLOCK
    pipeline = Pipeline(add=1, halve=1, compare=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps, rise = self.i, self.o, self.steps(m), self.settings.rise
        bits = self.fraction_bits("increments.current") + 1
        for now, mean in ((i.di_p, o.rocoi_mean_p), (i.di_n, o.rocoi_mean_n)):
            before = Signal.like(now)
            total = Signal((now + before).shape())
            with m.If(steps["add"]):
                m.d.sync += [total.eq(now + before), before.eq(now)]
            with m.If(steps["halve"]):
                m.d.sync += mean.eq(self.quantise(POINT, total, bits))
        with m.If(steps["compare"]):
            m.d.sync += [
                o.rocoi_p.eq((o.rocoi_mean_p > rise) & i.selector_p),
                o.rocoi_n.eq(below_minus(o.rocoi_mean_n, rise) & i.selector_n),
            ]
        return m


rocoi = api.block_element(BLOCK, calculate=calculate, gateware=Rocoi)
