"""Delay, offset and gain: ADC codes to pole voltages and currents.

The pair of channels with the quicker transducer is delayed to match the other. A delay matches a
second-order filter up to the third power of frequency, and leaves the voltage's fronts steep.
"""

import numpy as np

from ...common.errors import InputError
from ..dsp.delay import Delay
from ..dsp.fixed import Format, Word
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, choice, duration, level, optional

ADC_CHANNELS = ("adc_up", "adc_un", "adc_ip", "adc_in")

CHANNELS = (
    ("up", "u_p", "voltage", "kV"),
    ("un", "u_n", "voltage", "kV"),
    ("ip", "i_p", "current", "kA"),
    ("in", "i_n", "current", "kA"),
)
"""ADC channel, signal, quantisation point and unit."""


PAIRS = {"voltage": ADC_CHANNELS[:2], "current": ADC_CHANNELS[2:]}
LONGEST_MATCH_US = 250


class _Calibration(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._delay = Delay(context.registers["match_delay"])

    def matched(self, signals: Signals) -> Signals:
        """The codes, with one pair delayed once enough of it has come."""
        if not self.context.registers["match_delay"]:
            return signals
        names = PAIRS[self.context.value("match")]
        new = np.stack([signals[name] for name in names])
        old = self._delay.step(new)
        old[:, : self._delay.unfilled] = new[:, : self._delay.unfilled]
        return signals | dict(zip(names, old, strict=True))


class Ideal(_Calibration):
    def step(self, signals: Signals) -> Signals:
        signals = self.matched(signals)
        context, adc = self.context, self.context.config.format("adc")
        result = {"clipped": np.zeros(len(signals["adc_up"]), bool)}
        for channel, name, _, unit in CHANNELS:
            codes = signals[f"adc_{channel}"]
            measured = codes * (adc.step * context.settings.base(unit))
            offset = context.value(f"{channel}_offset_{unit.lower()}")
            result[name] = (measured - offset) * context.value(f"{channel}_gain")
            result["clipped"] |= (codes >= adc.word.high) | (codes <= adc.word.low)
        return result


class Golden(_Calibration):
    def step(self, signals: Signals) -> Signals:
        signals = self.matched(signals)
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


def _match_delay() -> Setting:
    """A build without matching keeps one bit of it, and refuses any delay."""
    doc = "The delay that matches the transducers; 0 is none"
    full = duration("match_us", "match_delay", 0.0, doc, longest=LONGEST_MATCH_US)

    def word(config: BaseConfig) -> Word:
        return full.word(config) if "matching" in config.extras else Word(1)

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        samples = full.convert(value, settings, config)
        if samples and "matching" not in config.extras:
            raise InputError(
                f"setting calibration.match_us = {value} needs the extra 'matching', which this "
                "build leaves out; calculate the settings for this build"
            )
        return samples

    return Setting(full.key, full.register, full.default, doc, word, convert)


BLOCK = Block(
    name="calibration",
    doc="Delay, offset and gain of each ADC channel",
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
        optional(choice("match", tuple(PAIRS), "voltage", "The pair that match_us delays")),
        optional(_match_delay()),
    ),
    ideal=Ideal,
    golden=Golden,
)
