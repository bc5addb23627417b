"""The normalised backward wave of Xie et al., for cables without reactors.

The published rule compares five samples of the incoming wave with its fitted amplitude. The
supervised rule trips on a wave larger than any from outside, and may weigh its shape in three
zones: see docs/protection/backward-wave.md.
"""

import numpy as np
from numpy.typing import NDArray

from ...dsp.difference import BackwardDifference
from ...dsp.fixed import Codes, Format, Word
from ...framework.block import Block, Context, Signals, Tap
from ...framework.settings import duration, flag, level, optional
from ..elements import operate_taps
from .fit import fit_tables, levenberg_marquardt, search_amplitude
from .sequence import Capture, Sequence
from .window import LONGEST_ECHO_US, ZONES

Floats = NDArray[np.float64]


def weight_names(zone: str) -> list[str]:
    """The settings that hold a zone's weights, in the order of its segments."""
    return [f"{zone}_{segment}" for segment in range(1, ZONES[zone] + 1)]


class Ideal(Sequence):
    number = np.float64

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._du1, self._db1 = (BackwardDifference(self.window.span) for _ in range(2))

    def _changes(self, signals: Signals) -> Signals:
        du1, db1 = self._du1.step(signals["u1"]), self._db1.step(signals["b1"])
        epsilon1 = self.context.value("start_kv")
        start = np.abs(du1) > epsilon1  # equation 19
        if self.supervised:
            start |= np.abs(db1) > epsilon1 / 2
        z_di1 = du1 - 2 * db1
        return {
            "start": start,
            "forward": (du1 < -epsilon1 / 2) & (z_di1 > epsilon1 / 2),
            "db1": db1,
        }

    def _wave(self, capture: Capture, name: str = "b1") -> Floats:
        return capture.before[name].mean() - capture.signals[name]

    def _weighed(self, capture: Capture, zone: str) -> float:
        weights = [self.context.value(name) for name in weight_names(zone)]
        return float(self._wave(capture) @ np.repeat(weights, self.lengths[: len(weights)]))

    def _fit(self, capture: Capture) -> tuple[float, float, bool]:
        samples = self._wave(capture)[list(self.window.instants)]
        amplitude, _ = levenberg_marquardt(self.window.instants_s, samples)
        present = amplitude > self.context.value("floor_kv")
        above = present and np.sum(samples / amplitude) > self.context.value("sum_limit")
        return amplitude, samples.sum(), bool(above)  # equation 20

    def _front(self, capture: Capture) -> tuple[bool, float, bool]:
        wave, half = self._wave(capture), self.window.span
        large = wave[self.window.risen :].min() > self.context.value("floor_kv")
        lasts = wave[half:].mean() > self.context.value("hold") * wave[half // 2 : half].mean()
        score = self._weighed(capture, "front")
        return bool(large and lasts), score, score > 0

    def _echo(self, capture: Capture, zone: str) -> tuple[float, bool]:
        score = self._weighed(capture, zone)
        return score, score > 0

    def _second_front(self, db1: Floats, poles: int) -> bool:
        value = self.context.value
        collapse = db1.min() < -poles * value("collapse_kv")
        return bool(collapse or db1.max() > poles * value("recovery_kv"))

    def _ceiling(self) -> float:
        return self.context.value("ceiling_kv")

    def _poles(self, capture: Capture) -> tuple[bool, bool]:
        instants = list(self.window.instants)
        if self.supervised:
            intg_u0 = -self._wave(capture, "b0")[instants].sum()
            epsilon3 = self._wave(capture)[instants].sum() / 2
        else:
            intg_u0 = capture.signals["u0"][instants].sum()
            epsilon3 = self.context.value("pole_limit_kv")
        return bool(intg_u0 <= epsilon3), bool(intg_u0 >= -epsilon3)  # equation 21


class Golden(Sequence):
    number = np.int64

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._du1, self._db1 = (BackwardDifference(self.window.span) for _ in range(2))
        self._tables = fit_tables(self.window.instants_s, context.config.format(_TABLE))

    def _changes(self, signals: Signals) -> Signals:
        context, bits = self.context, self.context.fraction_bits
        du1 = self._du1.step(context.quantise(_CHANGE, signals["u1"], bits("voltage")))
        db1 = self._db1.step(context.quantise(_CHANGE, signals["b1"], bits("wave")))
        limit = context.registers["start"]
        start = np.abs(du1) > limit
        if self.supervised:
            start |= np.abs(db1) > limit >> 1
        return {
            "start": start,
            "forward": (du1 < -(limit >> 1)) & (du1 - 2 * db1 > limit >> 1),
            "db1": db1,
        }

    def _wave(self, capture: Capture, name: str = "b1") -> Codes:
        baseline = capture.before[name].sum() >> self.window.baseline_bits
        fall = baseline - capture.signals[name]
        return self.context.quantise(_WAVE, fall, self.context.fraction_bits("wave"))

    def _scored(self, capture: Capture, zone: str) -> tuple[Codes, bool]:
        context, bits = self.context, self.context.fraction_bits
        weights = [context.registers[name] for name in weight_names(zone)]
        # Less one, so that the gateware reads "above zero" from a sign bit.
        exact = self._wave(capture) @ np.repeat(weights, self.lengths[: len(weights)]) - 1
        return context.quantise(_SCORE, exact, bits(_WAVE) + bits(_WEIGHT)), bool(exact >= 0)

    def _fit(self, capture: Capture) -> tuple[Codes, Codes, bool]:
        context, bits = self.context, self.context.fraction_bits
        samples = self._wave(capture)[list(self.window.instants)]
        exact = search_amplitude(samples, *self._tables)
        amplitude = context.quantise(_WAVE, exact, bits(_WAVE) + bits(_TABLE))
        limit = amplitude * context.registers["sum_limit"] >> bits(_LIMIT)
        above = amplitude > context.registers["floor"] and samples.sum() > limit
        return amplitude, samples.sum(), bool(above)

    def _front(self, capture: Capture) -> tuple[bool, Codes, bool]:
        wave, half, registers = self._wave(capture), self.window.span, self.context.registers
        large = wave[self.window.risen :].min() > registers["floor"]
        one_half = 1 << (self.context.fraction_bits(_WEIGHT) - 1)
        lasts = wave[half:].sum() * one_half > wave[half // 2 : half].sum() * registers["hold"]
        return bool(large and lasts), *self._scored(capture, "front")

    def _echo(self, capture: Capture, zone: str) -> tuple[Codes, bool]:
        return self._scored(capture, zone)

    def _second_front(self, db1: Codes, poles: int) -> bool:
        each_pole, registers = db1 >> (poles == 2), self.context.registers
        collapse = each_pole.min() < -registers["collapse"]
        return bool(collapse or each_pole.max() > registers["recovery"])

    def _ceiling(self) -> int:
        return self.context.registers["ceiling"]

    def _poles(self, capture: Capture) -> tuple[bool, bool]:
        context, instants = self.context, list(self.window.instants)
        if self.supervised:
            fall = self._wave(capture, "b0")[instants].sum()
            limit = self._wave(capture)[instants].sum() >> 1
        else:
            u0 = capture.signals["u0"][instants]
            in_step = context.config.format("wave").round(u0, context.fraction_bits("voltage"))
            fall = context.quantise(_WAVE, -in_step, context.fraction_bits("wave")).sum()
            limit = context.registers["pole_limit"]
        return bool(fall >= -limit), bool(fall <= limit)


_CHANGE, _WAVE, _TABLE, _LIMIT, _WEIGHT, _SCORE = (
    f"backward_wave.{name}" for name in ("change", "wave", "table", "limit", "weight", "score")
)

BLOCK = Block(
    name="backward_wave",
    doc="Shape of the incoming wave, for cables without reactors",
    reads=("u1", "u0", "b1", "b0"),
    taps=(
        Tap("backward_wave_started", "A disturbance is in progress"),
        Tap(
            "backward_wave_amplitude",
            "Fitted amplitude of the incoming wave's fall",
            _WAVE,
            "kV",
            threshold="backward_wave.floor_kv",
            readable=True,
        ),
        Tap(
            "backward_wave_sum",
            "Sum of the five samples; over the amplitude it is the paper's normalised sum",
            unit="kV",
            word=lambda config: Word(config.format(_WAVE).width + 3, signed=True),
            scale=lambda settings, config: settings.base("kV") * config.format(_WAVE).step,
        ),
        Tap(
            "backward_wave_score",
            "Weighted sum of the wave in the zone judged last; positive within the zone",
            _SCORE,
            "kV",
            threshold=lambda settings, config: 0.0,
        ),
        *operate_taps("backward_wave"),
    ),
    points={
        _CHANGE: Format(2, 9),
        _WAVE: Format(2, 13),
        _TABLE: Format(2, 14),
        _LIMIT: Format(4, 9),
        _WEIGHT: Format(1, 13),
        _SCORE: Format(5, 12),
    },
    settings=(
        flag(
            "supervised",
            True,
            "Trip by the ceiling and the zones, on a wave that comes from the line and lasts; "
            "false gives the published rule alone",
        ),
        level(
            "start_kv",
            "start",
            0.0,
            "Starts when the 1-mode voltage changes by this (epsilon 1), or the wave by half of it",
            point=_CHANGE,
            scale="kV",
        ),
        level("floor_kv", "floor", 0.0, "A smaller wave never trips", point=_WAVE, scale="kV"),
        level(
            "sum_limit",
            "sum_limit",
            5.0,
            "Published rule: trips when the five normalised samples sum to more (epsilon 2)",
            point=_LIMIT,
        ),
        level(
            "pole_limit_kv",
            "pole_limit",
            0.0,
            "Published rule: one pole when five 0-mode samples sum to more (epsilon 3)",
            point=_WAVE,
            scale="kV",
        ),
        level(
            "hold",
            "hold",
            0.9,
            "The last front segment must keep this share of the one before, as lightning does not",
            point=_WEIGHT,
        ),
        level(
            "collapse_kv",
            "collapse",
            0.0,
            "A later fall of the wave, for each faulted pole, that voids the echo zones",
            point=_CHANGE,
            scale="kV",
        ),
        level(
            "recovery_kv",
            "recovery",
            0.0,
            "A later rise that does the same, as when a breaker clears an external fault",
            point=_CHANGE,
            scale="kV",
        ),
        duration(
            "echo_us",
            "echo",
            0.0,
            "Length of each of the seven echo segments",
            longest=LONGEST_ECHO_US,
            least_samples=2,
        ),
        *(
            level(
                name,
                name,
                0.0,
                f"Weight of segment {segment} in the {zone} zone",
                point=_WEIGHT,
                signed=True,
            )
            for zone in ZONES
            for segment, name in enumerate(weight_names(zone), 1)
        ),
        optional(
            level(
                "ceiling_kv",
                "ceiling",
                0.0,
                "A pole's wave that passes this within the echo segments trips; 0 is off",
                point=_WAVE,
                scale="kV",
            )
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
