"""Rate of change of voltage: Stage I of Yang et al., equation 26."""

from ..dsp.rocov import collapses
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import level
from ..frontend.increments import per_ms, span_ms
from .supervised import SELECTOR_SIGNALS, SUPERVISED, Supervisor, supervised_taps


class Ideal(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        dt_ms = span_ms(self.context.settings, self.context.config)
        fall_kv_per_ms = self.context.value("fall_kv_per_ms")
        rule_p = collapses(signals["du_p"] / dt_ms, fall_kv_per_ms, negative_pole=False)
        rule_n = collapses(signals["du_n"] / dt_ms, fall_kv_per_ms, negative_pole=True)
        return self._supervisor.step(signals, rule_p, rule_n)


class Golden(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        fall = self.context.registers["fall"]
        rule_p = collapses(signals["du_p"], fall, negative_pole=False)
        rule_n = collapses(signals["du_n"], fall, negative_pole=True)
        return self._supervisor.step(signals, rule_p, rule_n)


BLOCK = Block(
    name="rocov",
    doc="Rate of change of voltage",
    reads=("du_p", "du_n", *SELECTOR_SIGNALS),
    taps=supervised_taps("rocov"),
    settings=(
        level(
            "fall_kv_per_ms",
            "fall",
            0.0,
            "Picks up when a pole's voltage falls towards earth faster than this",
            point="increments.voltage",
            scale=per_ms("kV"),
        ),
        SUPERVISED,
    ),
    ideal=Ideal,
    golden=Golden,
)
