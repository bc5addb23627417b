"""dP = dU x dI, against a threshold."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.dp import DpParameters
from ...golden.dsp.fixed import Format
from ...golden.dsp.parameters import threshold_code
from .compare import below_minus
from .difference import RoundedDifference
from .fixed import quantise, shape_of
from .multiplier import multiply, multiply_serially, serial_clocks
from .pipeline import MULTIPLY_CLOCKS, Pipeline, Steps
from .stream import StreamBlock
from .strobes import delayed


class PowerDetector(wiring.Component):
    """dU x dI in the format `power`, and whether it is below -`limit`.

    It keeps no history, so several poles may take turns on successive clocks. A `serial` one has
    an adder in place of the multiplier, and needs `clocks_per_sample` for each pair.

    Ports:
        valid: In. High for one clock with each pair.
        du, di: In. Straight from registers. If `serial`, they hold until the next `valid`.
        limit: In. A magnitude in the format of `power`.
        power: Out. Ready as the step "compare" of `pipeline` begins, and held.
        done: Out. `valid`, `latency` clocks later.
        picked_up: Out. Ready with `done`, and held.
    """

    pipeline = Pipeline(multiply=MULTIPLY_CLOCKS, round=1, compare=1)
    latency = pipeline.latency
    clocks_per_sample = 1
    valid: Signal
    du: Signal
    di: Signal
    limit: Signal
    power: Signal
    done: Signal
    picked_up: Signal

    def __init__(self, du: Format, di: Format, power: Format, *, serial: bool = False) -> None:
        self._product_bits = du.fraction_bits + di.fraction_bits
        self._power, self._serial = power, serial
        if serial:
            self.clocks_per_sample = serial_clocks(di.width)
            self.pipeline = Pipeline(**self.pipeline.clocks | {"multiply": self.clocks_per_sample})
            self.latency = self.pipeline.latency
        super().__init__(
            {
                "valid": In(1),
                "du": In(shape_of(du)),
                "di": In(shape_of(di)),
                "limit": In(power.width - 1),
                "power": Out(shape_of(power)),
                "done": Out(1),
                "picked_up": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.pipeline.steps(m, self.valid)
        product = self._product(m, steps)
        with m.If(steps["round"]):
            m.d.sync += self.power.eq(quantise(product, self._product_bits, self._power))
        m.d.sync += self.picked_up.eq(below_minus(self.power, self.limit))
        m.d.comb += self.done.eq(steps.done)
        return m

    def _product(self, m: Module, steps: Steps) -> Value:
        if not self._serial:
            return multiply(m, self.du, self.di)
        sign_step = steps.after("multiply", len(self.di))
        return multiply_serially(m, steps["multiply"], sign_step, self.du, self.di)


class DpStream(StreamBlock):
    """dp[n] = (u[n] - u[n - span]) (i[n] - i[n - span]), zero until those exist, and its test.

    Folded, it makes the product on one adder, a bit of dI in each clock.

    Ports:
        i: In. A stream of `u` and `i`.
        o: Out. A stream of `dp` and `picked_up`.
    """

    def __init__(self, parameters: DpParameters) -> None:
        sample, folded = parameters.sample_format, parameters.folded
        formats = {"u": (sample, parameters.du), "i": (sample, parameters.di)}
        self._difference = RoundedDifference(formats, parameters.span, fixed=True)
        self._detector = PowerDetector(parameters.du, parameters.di, parameters.dp, serial=folded)
        self._limit = threshold_code(parameters.threshold, parameters.dp)
        parts = (self._difference, self._detector)
        super().__init__(
            parameters,
            latency=sum(each.latency for each in parts),
            clocks_per_sample=max(each.clocks_per_sample for each in parts),
        )

    def datapath(self, m: Module, taken: Value) -> Value:
        m.submodules.difference = difference = self._difference
        m.submodules.detector = detector = self._detector
        m.d.comb += [
            difference.valid.eq(taken),
            difference.value.eq(self.i.payload),
            detector.valid.eq(difference.done),
            detector.du.eq(difference.change.u),
            detector.di.eq(difference.change.i),
            detector.limit.eq(self._limit),
            self.o.payload.dp.eq(delayed(m, detector.power, detector.pipeline.clocks["compare"])),
            self.o.payload.picked_up.eq(detector.picked_up),
        ]
        return detector.done
