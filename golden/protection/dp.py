"""Transient-based protection of Wang et al., equations 6 and 7: dP = dU x dI below -delta."""

from functools import partial

from ..dsp.dp import PowerDetector
from ..dsp.fixed import Format
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import level
from .supervised import SELECTOR_SIGNALS, SUPERVISED, Supervisor, supervised_taps


class _Poles(Model):
    def __init__(self, context: Context, detector: PowerDetector) -> None:
        super().__init__(context)
        self._detector, self._supervisor = detector, Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        power_p, rule_p = self._detector.step(signals["du_p"], signals["di_p"])
        power_n, rule_n = self._detector.step(signals["du_n"], signals["di_n"])
        decision = self._supervisor.step(signals, rule_p, rule_n)
        return {"dp_power_p": power_p, "dp_power_n": power_n} | decision


class Ideal(_Poles):
    def __init__(self, context: Context) -> None:
        super().__init__(context, PowerDetector(context.value("delta_mw")))


class Golden(_Poles):
    def __init__(self, context: Context) -> None:
        bits = sum(context.fraction_bits(f"increments.{each}") for each in ("voltage", "current"))
        quantise = partial(context.quantise, "dp.power")
        super().__init__(context, PowerDetector(context.registers["delta"], bits, quantise))


BLOCK = Block(
    name="dp",
    doc="Product of the voltage and current increments",
    reads=("du_p", "di_p", "du_n", "di_n", *SELECTOR_SIGNALS),
    taps=(
        *(
            Tap(
                f"dp_power_{pole}",
                f"dU x dI of pole {pole.upper()}",
                "dp.power",
                "MW",
                threshold=lambda settings, _: -settings["dp.delta_mw"],
            )
            for pole in "pn"
        ),
        *supervised_taps("dp"),
    ),
    points={"dp.power": Format(-3, 21)},
    settings=(
        level(
            "delta_mw",
            "delta",
            0.0,
            "Picks up when dU x dI, over the span of the increments, is below minus this",
            point="dp.power",
            scale="MW",
        ),
        SUPERVISED,
    ),
    ideal=Ideal,
    golden=Golden,
)
