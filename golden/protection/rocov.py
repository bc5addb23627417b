"""Rate of change of voltage: Stage I of Yang et al., equation 26."""

from typing import Any

from numpy.typing import NDArray

from ..dsp.rocov import collapses
from ..dsp.timers import Flags
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import level
from ..frontend.increments import per_ms, span_ms
from .supervised import SELECTOR_SIGNALS, SUPERVISED, Supervisor, supervised_taps


def _rules(rate_p: NDArray[Any], rate_n: NDArray[Any], fall: float) -> tuple[Flags, Flags, Flags]:
    """Each pole, and the voltage between them, which a 0-mode from the return leaves alone."""
    return (
        collapses(rate_p, fall, negative_pole=False),
        collapses(rate_n, fall, negative_pole=True),
        collapses(rate_p - rate_n, fall, negative_pole=False),
    )


class Ideal(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        dt_ms = span_ms(self.context.settings, self.context.config)
        fall_kv_per_ms = self.context.value("fall_kv_per_ms")
        rules = _rules(signals["du_p"] / dt_ms, signals["du_n"] / dt_ms, fall_kv_per_ms)
        return self._supervisor.step(signals, *rules)


class Golden(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._supervisor = Supervisor(context)

    def step(self, signals: Signals) -> Signals:
        rules = _rules(signals["du_p"], signals["du_n"], self.context.registers["fall"])
        return self._supervisor.step(signals, *rules)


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
