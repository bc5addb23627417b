"""Offset and gain for four channels, on one multiplier."""

from amaranth.hdl import Cat, Module, Signal

from ...golden.frontend.calibration import BLOCK, CHANNELS
from ..dsp.multiplier import in_turn, multiply
from ..framework.stage import Stage


class Calibration(Stage):
    """(code - offset) x gain. The difference saturates to the ADC's own range."""

    block = BLOCK
    latency = 7

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, adc = self.steps(m), self.config.format("adc")
        names = [channel for channel, *_ in CHANNELS]
        code = in_turn(m, steps, [getattr(self.i, f"adc_{name}") for name in names])
        offset = in_turn(m, steps, [getattr(self.settings, f"{name}_offset") for name in names])
        gain = in_turn(m, steps[1:], [getattr(self.settings, f"{name}_gain") for name in names])
        centred = Signal.like(self.i.adc_up, reset_less=True)
        m.d.sync += centred.eq(self.quantise("adc", code - offset, adc.fraction_bits))
        product = multiply(m, centred, gain)

        fraction_bits = adc.fraction_bits + self.fraction_bits("gain")
        for step, (_, name, point, _) in zip(steps[3:], CHANNELS, strict=False):
            with m.If(step):
                m.d.sync += getattr(self.o, name).eq(self.quantise(point, product, fraction_bits))

        with m.If(steps[0]):
            m.d.sync += self.o.clipped.eq(0)
        with m.Elif(Cat(steps[1:5]).any() & ((code == adc.word.high) | (code == adc.word.low))):
            m.d.sync += self.o.clipped.eq(1)
        return m
