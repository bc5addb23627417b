"""Whether voltage and current tell one story that the reactor allows.

A real change of a pole's voltage keeps its current moving, since the reactor integrates it. A
failed instrument moves one without the other, or makes both jump and then stand. The first
disturbance of a quiet line is tried by this rule: see docs/protection/supervision.md.
"""

import math

import numpy as np

from ...dsp.delay import Delay
from ...dsp.fixed import Format
from ...framework.block import Block, Context, Model, Signals, Tap
from .evidence import RAIL_SHIFT, Limits, Reading, Values
from .settings import POINT, SETTINGS, SURGE_FRACTION_BITS, area_word, step_s
from .trial import Steps, Trial

CHANNELS = (("u_p", "voltage"), ("u_n", "voltage"), ("i_p", "current"), ("i_n", "current"))

_MIRROR = np.array([[1], [-1], [1], [-1]])


def rail(level: Format) -> int:
    """The code beyond which a reading may be clipped."""
    full_scale = 1 << level.fraction_bits
    return full_scale - (full_scale >> RAIL_SHIFT)


class _Agreement(Model):
    """Gathers samples into steps. A step's result shows from its last sample on."""

    def __init__(self, context: Context, limits: Limits, dtype: type) -> None:
        super().__init__(context)
        self.bits = context.registers["span"]
        self._trial = Trial(limits, context.registers, dtype)
        self._spare = np.zeros((len(CHANNELS), 0), dtype)
        self._earlier_current, self._earlier_status = Delay(1), Delay(1)
        self._shown = np.zeros((len(BLOCK.taps), 1), bool)

    def levels(self, signals: Signals) -> Values:
        raise NotImplementedError

    def mean(self, total: Values) -> Values:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        length, span = len(signals["u_p"]), 1 << self.bits
        if not self.context.registers["enabled"]:
            return {tap.name: np.zeros(length, bool) for tap in BLOCK.taps}
        had = self._spare.shape[1]
        levels = np.hstack((self._spare, self.levels(signals) * _MIRROR))
        whole = levels.shape[1] // span * span
        self._spare = levels[:, whole:]
        means = self.mean(levels[:, :whole].reshape(len(CHANNELS), -1, span).sum(axis=2))
        opened = np.stack((signals["open_p"], signals["open_n"]))

        shown = np.hstack((self._shown, self._judge(means, opened[:, span - 1 - had :: span])))
        self._shown = shown[:, -1:]
        real, voltage, current, undecided = np.repeat(shown, span, axis=1)[:, had + 1 :][:, :length]
        return {
            "agreement_awaited": ~real & ~opened.all(axis=0),
            "agreement_voltage_lost": voltage,
            "agreement_current_lost": current,
            "agreement_undecided": undecided,
        }

    def _judge(self, means: Values, opened: Values) -> Values:
        now = Reading(means[:2], means[2:])
        switched = (opened != self._earlier_status.step(opened)).any(axis=0)
        change = np.abs(now.i - self._earlier_current.step(now.i))
        return self._trial.step(Steps(now, opened, switched, change))


class Ideal(_Agreement):
    def __init__(self, context: Context) -> None:
        value, base = context.value, context.settings.base
        step_ms, share = step_s(context.settings, context.config) * 1e3, 1 - 2.0**-RAIL_SHIFT
        limits = Limits(
            *map(value, ("rated_kv", "onset_kv", "still_kv", "back_kv")),
            *map(value, ("onset_ka", "floor_ka", "jump_ka")),
            proof=value("proof_kv_ms") / step_ms,
            inductance=value("inductance_mh") / step_ms,
            surge=value("surge_ohm"),
            least_inductance=value("least_inductance_mh") / step_ms,
            rail_u=share * base("kV"),
            rail_i=share * base("kA"),
            largest_area=math.inf,
        )
        super().__init__(context, limits, np.float64)

    def levels(self, signals: Signals) -> Values:
        return np.stack([signals[name] for name, _ in CHANNELS])

    def mean(self, total: Values) -> Values:
        return total / 2**self.bits


class Golden(_Agreement):
    def __init__(self, context: Context) -> None:
        registers, at_rail = context.registers, rail(context.config.format(POINT))
        given = {name: registers[name] for name in Limits._fields if name in registers}
        # Exact: a product of this and a code fits a float's 53 bits.
        surge = given.pop("surge") / 2**SURGE_FRACTION_BITS
        largest = (area_word(context.config).high + 1) // 2
        limits = Limits(**given, surge=surge, rail_u=at_rail, rail_i=at_rail, largest_area=largest)
        super().__init__(context, limits, np.int64)

    def levels(self, signals: Signals) -> Values:
        quantise, bits = self.context.quantise, self.context.fraction_bits
        return np.stack([quantise(POINT, signals[name], bits(point)) for name, point in CHANNELS])

    def mean(self, total: Values) -> Values:
        return total >> self.bits


BLOCK = Block(
    name="agreement",
    doc="Whether voltage and current tell one story",
    reads=(*(name for name, _ in CHANNELS), "open_p", "open_n"),
    taps=(
        Tap("agreement_awaited", "No current has borne a disturbance out yet"),
        Tap("agreement_voltage_lost", "A voltage moved, and its current did not answer"),
        Tap("agreement_current_lost", "A current moved as no voltage drove it"),
        Tap("agreement_undecided", "A disturbance has gone unanswered, though not yet for long"),
    ),
    points={POINT: Format(1, 15)},
    settings=SETTINGS,
    ideal=Ideal,
    golden=Golden,
)
