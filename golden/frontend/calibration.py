"""Offset and gain: ADC codes to pole voltages and currents."""

import numpy as np

from ..dsp.fixed import Format, Word
from ..framework.block import Block, Model, Signals, Tap
from ..framework.settings import Setting, level

ADC_CHANNELS = ("adc_up", "adc_un", "adc_ip", "adc_in")

CHANNELS = (
    ("up", "u_p", "voltage", "kV"),
    ("un", "u_n", "voltage", "kV"),
    ("ip", "i_p", "current", "kA"),
    ("in", "i_n", "current", "kA"),
)
"""ADC channel, signal, quantisation point and unit."""


class Ideal(Model):
    def step(self, signals: Signals) -> Signals:
        context, adc = self.context, self.context.config.format("adc")
        result = {"clipped": np.zeros(len(signals["adc_up"]), bool)}
        for channel, name, _, unit in CHANNELS:
            codes = signals[f"adc_{channel}"]
            measured = codes * (adc.step * context.settings.base(unit))
            offset = context.value(f"{channel}_offset_{unit.lower()}")
            result[name] = (measured - offset) * context.value(f"{channel}_gain")
            result["clipped"] |= (codes >= adc.word.high) | (codes <= adc.word.low)
        return result


class Golden(Model):
    def step(self, signals: Signals) -> Signals:
        context, adc = self.context, self.context.config.format("adc")
        fraction_bits = adc.fraction_bits + context.fraction_bits("gain")
        result = {"clipped": np.zeros(len(signals["adc_up"]), bool)}
        for channel, name, point, _ in CHANNELS:
            codes = signals[f"adc_{channel}"]
            centred = context.quantise(
                "adc", codes - context.registers[f"{channel}_offset"], adc.fraction_bits
            )
            scaled = centred * context.registers[f"{channel}_gain"]
            result[name] = context.quantise(point, scaled, fraction_bits)
            result["clipped"] |= (codes == adc.word.high) | (codes == adc.word.low)
        return result


def _full_scale(quantity: str, unit: str, default: float) -> Setting:
    # The logic works in per unit and never reads these. They tell a host what a code is worth.
    doc = f"The {quantity} at the end of the ADC's range (the register counts m{unit[1]})"
    key, register = f"{quantity}_full_scale_{unit.lower()}", f"{quantity}_full_scale"
    return Setting(key, register, default, doc, lambda _: Word(32), lambda value, *_: value * 1e6)


def _trim(channel: str, unit: str) -> tuple[Setting, Setting]:
    return (
        Setting(
            f"{channel}_offset_{unit.lower()}",
            f"{channel}_offset",
            0.0,
            f"Taken from {channel.upper()} first; within 1/32 of full scale",
            lambda config: Word(config.adc_bits - 5, signed=True),
            lambda value, settings, config: value / settings.base(unit) / config.format("adc").step,
        ),
        level(
            f"{channel}_gain",
            f"{channel}_gain",
            1.0,
            f"Multiplies {channel.upper()}; negative for a reversed transducer",
            point="gain",
            signed=True,
        ),
    )


BLOCK = Block(
    name="calibration",
    doc="Offset and gain of each ADC channel",
    reads=(),
    external=tuple(
        Tap(f"adc_{channel}", f"ADC code of {channel.upper()}", "adc", unit)
        for channel, _, _, unit in CHANNELS
    ),
    taps=(
        Tap("u_p", "Positive pole voltage", "voltage", "kV", readable=True),
        Tap("u_n", "Negative pole voltage", "voltage", "kV", readable=True),
        Tap("i_p", "Positive pole current, into the line", "current", "kA", readable=True),
        Tap("i_n", "Negative pole current, into the line", "current", "kA", readable=True),
        Tap("clipped", "An ADC code is at the end of its range"),
    ),
    points={
        "adc": Format(1, 15),
        "gain": Format(2, 12),
        "voltage": Format(1, 15),
        "current": Format(1, 15),
    },
    settings=(
        _full_scale("voltage", "kV", 960.0),
        _full_scale("current", "kA", 20.0),
        *(each for channel, _, _, unit in CHANNELS for each in _trim(channel, unit)),
    ),
    ideal=Ideal,
    golden=Golden,
)
