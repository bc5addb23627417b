"""Transient-based protection of Wang et al., equations 6 and 7: dP = dU x dI below -delta."""

from ..dsp.fixed import Format
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import level
from .supervised import SELECTOR_SIGNALS, SUPERVISED, Supervisor, supervised_taps


class Ideal(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        dp_p_mw, dp_n_mw = (signals[f"du_{pole}"] * signals[f"di_{pole}"] for pole in "pn")
        delta_mw = self.context.value("delta_mw")
        decision = self._supervisor.step(signals, dp_p_mw < -delta_mw, dp_n_mw < -delta_mw)
        return {"dp_power_p": dp_p_mw, "dp_power_n": dp_n_mw} | decision


class Golden(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        context, delta = self.context, self.context.registers["delta"]
        bits = sum(context.fraction_bits(f"increments.{each}") for each in ("voltage", "current"))
        power_p, power_n = (
            context.quantise("dp.power", signals[f"du_{pole}"] * signals[f"di_{pole}"], bits)
            for pole in "pn"
        )
        decision = self._supervisor.step(signals, power_p < -delta, power_n < -delta)
        return {"dp_power_p": power_p, "dp_power_n": power_n} | decision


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
