"""The change of each pole quantity over a settable span."""

from __future__ import annotations

from functools import partial

from ..dsp.difference import BackwardDifference, RoundedDifference
from ..dsp.fixed import Format
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Scale, duration

LONGEST_SPAN_US = 120

CHANNELS = (
    ("u_p", "voltage", "increments.voltage"),
    ("u_n", "voltage", "increments.voltage"),
    ("i_p", "current", "increments.current"),
    ("i_n", "current", "increments.current"),
)
"""Signal, its quantisation point, and that of its change."""


def span_ms(settings: BaseSettings, config: BaseConfig) -> float:
    """The span, as the whole number of samples that it becomes."""
    return config.samples(settings["increments.span_us"] * 1e-6, 1) * config.sample_s * 1e3


def per_ms(unit: str) -> Scale:
    """The scale of a setting that is given as a rate and compared with an increment."""
    return lambda settings, config: settings.base(unit) / span_ms(settings, config)


class _Differences(Model):
    differences: dict[str, BackwardDifference | RoundedDifference]

    def step(self, signals: Signals) -> Signals:
        return {f"d{name}": each.step(signals[name]) for name, each in self.differences.items()}


class Ideal(_Differences):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        span = context.registers["span"]
        self.differences = {name: BackwardDifference(span) for name in BLOCK.reads}


class Golden(_Differences):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        span = context.registers["span"]
        self.differences = {
            name: RoundedDifference(
                span, context.fraction_bits(source), partial(context.quantise, point)
            )
            for name, source, point in CHANNELS
        }


BLOCK = Block(
    name="increments",
    doc="Backward differences for rocov, dp and vdscd",
    reads=("u_p", "u_n", "i_p", "i_n"),
    taps=(
        Tap("du_p", "Change of the positive pole voltage", "increments.voltage", "kV"),
        Tap("du_n", "Change of the negative pole voltage", "increments.voltage", "kV"),
        Tap("di_p", "Change of the positive pole current", "increments.current", "kA"),
        Tap("di_n", "Change of the negative pole current", "increments.current", "kA"),
    ),
    points={"increments.voltage": Format(1, 13), "increments.current": Format(-1, 15)},
    settings=(
        duration(
            "span_us",
            "span",
            20.0,
            "Span of the differences; rates in kV/ms and kA/ms depend on it",
            longest=LONGEST_SPAN_US,
            least_samples=1,
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
