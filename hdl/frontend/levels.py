"""Level detectors."""

from amaranth.hdl import Module

from ...golden.frontend.levels import BLOCK
from ..dsp.compare import beyond
from ..dsp.multiplier import in_turn
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage

_POLES = "pn"


class Levels(Stage):
    """The poles take turns at exact comparators.

    Ports:
        i: In. `u_p`, `u_n`, `i_p` and `i_n`. The breakers' `open_*` enter the relay here, for
            later blocks to read.
        o: Out. For each pole, `live_*` (its voltage is up), `heavy_*` (much current goes into the
            line) and `flowing_*` (some flows either way).
        settings: In. `live`, `heavy` and `flowing`, the three levels.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(choose=1, compare=len(_POLES))
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, limits, steps = self.i, self.settings, self.steps(m)
        choosing = steps.turns("choose", len(_POLES))
        voltage = in_turn(m, choosing, [i.u_p, -i.u_n])
        current = in_turn(m, choosing, [i.i_p, -i.i_n])
        results = {
            "live": voltage > limits.live,
            "heavy": current > limits.heavy,
            "flowing": beyond(current, limits.flowing),
        }
        for step, pole in zip(steps.turns("compare", len(_POLES)), _POLES, strict=True):
            with m.If(step):
                m.d.sync += [getattr(self.o, f"{k}_{pole}").eq(v) for k, v in results.items()]
        return m
