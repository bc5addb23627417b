"""Delay, offset and gain for four channels, on one multiplier."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...golden.frontend.calibration import ADC_CHANNELS, BLOCK, CHANNELS, PAIRS
from ..dsp.delay import Delay
from ..dsp.multiplier import in_turn, multiply
from ..dsp.pipeline import MULTIPLY_CLOCKS, Pipeline
from ..framework.stage import Stage


class Calibration(Stage):
    """(code - offset) x gain. The difference saturates to the ADC's own range.

    Ports:
        i: In. `adc_up`, `adc_un`, `adc_ip` and `adc_in`, the codes.
        o: Out. `u_p`, `u_n`, `i_p` and `i_n`; `clipped`, if any code is at an end of its range.
        settings: In. `*_offset` and `*_gain` of each channel. The two `*_full_scale` are kept for
            the host to read. With the extra "matching", `match_delay` holds back the pair `match`.

    Latency: the steps of `pipeline`, which the channels enter a clock apart. Throughput: one sample
    in flight.
    """

    block = BLOCK
    pipeline = Pipeline(choose=1, centre=1, multiply=MULTIPLY_CLOCKS, store=len(CHANNELS))
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, adc = self.steps(m), self.config.format("adc")
        names = [channel for channel, *_ in CHANNELS]
        choosing, centring = steps.turns("choose", len(names)), steps.turns("centre", len(names))
        code = in_turn(m, choosing, self._matched(m, steps["store"]))
        offset = in_turn(m, choosing, [getattr(self.settings, f"{name}_offset") for name in names])
        gain = in_turn(m, centring, [getattr(self.settings, f"{name}_gain") for name in names])
        centred = Signal.like(self.i.adc_up, reset_less=True)
        m.d.sync += centred.eq(self.quantise("adc", code - offset, adc.fraction_bits))
        product = multiply(m, centred, gain)

        fraction_bits = adc.fraction_bits + self.fraction_bits("gain")
        storing = steps.turns("store", len(names))
        for step, (_, name, point, _) in zip(storing, CHANNELS, strict=True):
            with m.If(step):
                m.d.sync += getattr(self.o, name).eq(self.quantise(point, product, fraction_bits))

        at_rail = (code == adc.word.high) | (code == adc.word.low)
        with m.If(steps["choose"]):
            m.d.sync += self.o.clipped.eq(0)
        with m.Elif(Cat(centring).any() & at_rail):
            m.d.sync += self.o.clipped.eq(1)
        return m

    def _matched(self, m: Module, store: Value) -> list[Value]:
        """The four codes. The delayed pair is read ahead of its sample, so it costs no clock."""
        codes = {name: getattr(self.i, name) for name in ADC_CHANNELS}
        if "matching" not in self.config.extras:
            return list(codes.values())
        samples, width = self.settings.match_delay, self.config.adc_bits
        m.submodules.delay = delay = Delay(2 * width, longest=(1 << len(samples)) - 1)
        voltages, currents = (Cat(codes[name] for name in pair) for pair in PAIRS.values())
        m.d.comb += [
            delay.store.eq(store & samples.any()),
            delay.span.eq(samples),
            delay.new.eq(Mux(self.settings.match, currents, voltages)),
        ]
        for number, pair in enumerate(PAIRS.values()):
            held = delay.filled & (self.settings.match == number)
            for half, name in enumerate(pair):
                codes[name] = Mux(held, delay.old.word_select(half, width).as_signed(), codes[name])
        return list(codes.values())
