"""The span of the increments, and the extremes that rocov, dp and vdscd are set between."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import NDArray

from ...golden.dsp.difference import BackwardDifference
from ...golden.framework.block import Signals
from ...grid.events import Event
from .first_wave import first_wave_design
from .first_wave_batch import Waves
from .first_wave_margins import STARTS_TRIED
from .reference import line_faults, views
from .study import NOISE_SIGMAS, Calculation, LineStudy
from .worst_cases import worst_cases

__all__ = ["RELIABILITY", "Increments", "calculate", "reach"]

RELIABILITY = 1.5
"""Yang et al., Section V-A: a threshold is 1.5 times the most severe external fault."""

_RINGING = 2.0
"""Reflections that meet can double the slope of the first wave."""

_OVER_DISCHARGE = 1.3
"""The grid behind the buses is not filed, and one that is not earthed drives both poles."""

Measure = Callable[[NDArray, NDArray], NDArray]
"""A quantity from a pole's fall of voltage (kV) and rise of current (kA) over the span."""


class Increments:
    """The first waves' increments over `span` samples, by default the span already set."""

    def __init__(self, study: LineStudy, span: int | None = None) -> None:
        config = study.config
        self._study = study
        self._span = span or config.samples(study.settings["increments.span_us"] * 1e-6, 1)
        self.span_ms = self._span * config.sample_s * 1e3
        self.noise_kv, self.noise_ka = (
            math.sqrt(2) * noise + config.format(point).step * study.settings.base(unit) / 3
            for noise, point, unit in (
                (study.noise_kv, "increments.voltage", "kV"),
                (study.noise_ka, "increments.current", "kA"),
            )
        )

    def _peak(self, signals: Signals, measure: Measure) -> float:
        fall_kv = -BackwardDifference(self._span).step(signals["u_p"])
        rise_ka = BackwardDifference(self._span).step(signals["i_p"])
        return float(measure(fall_kv, rise_ka).max())

    def _peaks(self, events: Iterable[Event], measure: Measure) -> list[float]:
        return [self._peak(each, measure) for each in views(self._study, events)]

    def external(self, measure: Measure) -> float:
        """The largest value on the first front of an external event, or of a stroke that lasts."""
        return max(self._peak(each, measure) for each in self._harmless)

    @cached_property
    def _harmless(self) -> list[Signals]:
        worst, design = worst_cases(self._study), first_wave_design(self._study)
        strokes = [*worst.strokes(), *worst.arrested_strokes] if design.lasting_strokes else []
        lasting = (strokes[each] for each in design.lasting_strokes)
        events = [*worst.outside("P"), *worst.outside("PN"), *lasting]
        first = Waves(events, design.span).first_fronts(STARTS_TRIED[-1] * design.start_kv)
        return [
            {name: each[name][:samples] for name in ("u_p", "i_p")}
            for each, samples in zip(events, first.sum(axis=1), strict=True)
        ]

    def internal(self, measure: Measure, place: float) -> float:
        """The value for a solid fault to earth at this fraction of the line."""
        return min(self._peaks(line_faults(self._study.line, "P", 0.01, (place,)), measure))

    def secure_fall_kv(self) -> float:
        """A fall of voltage that neither an external fault nor noise reaches."""
        first_kv = RELIABILITY * self.external(lambda fall, _: fall)
        later_kv = max(_RINGING * self.unnoticed_kv(), _OVER_DISCHARGE * self._discharge_kv())
        return max(first_kv, later_kv) + NOISE_SIGMAS * self.noise_kv

    def _discharge_kv(self) -> float:
        """The steepest fall of a cable that a bus fault empties through a reactor.

        That is a ramp with no front, and on an unearthed line nearly all 0-mode, so it may never
        lock the selector. Any later echo can then open a window. Overhead, the ramp is a front.
        """
        study = self._study
        if first_wave_design(study).long_tails or not min(study.line.reactors_mh):
            return 0.0
        waves = worst_cases(study).discharging
        return max(self._peak(each, lambda fall, _: fall) for each in waves)

    def unnoticed_kv(self) -> float:
        """The largest external fall that is too small to lock the selector before it rings."""
        design = first_wave_design(self._study)
        # A pole's voltage is both modes' incoming waves, each doubled by the reactor.
        starting_kv = 4 * design.start_kv * self._span / design.span
        return min(starting_kv, self.external(lambda fall, _: fall))

    def ringing_mw(self) -> float:
        """dU x dI when such a fault's ringing opens a window, with the voltage fully swung."""
        line, fall_kv = self._study.line, self.unnoticed_kv()
        swing_kv = 2 * line.pole_voltage_kv * fall_kv / self.external(lambda fall, _: fall)
        behind_mh = line.reactor_mh + line.converter.inductance_mh
        return fall_kv * swing_kv * self.span_ms / max(behind_mh, 1e-3)


@dataclass(frozen=True)
class Reach:
    """How far solid faults pass a threshold, in words, and why the element is off if it is."""

    note: str
    off: str | None


def reach(study: LineStudy, measure: Measure, threshold: float) -> Reach:
    """An element must at least see a solid fault in the middle of the line."""
    increments = Increments(study)
    middle, far = (increments.internal(measure, place) / threshold for place in (0.5, 0.99))
    off = None
    if not min(study.line.reactors_mh):
        off = "with no reactor, a fault on the far bus looks like one at the end of the line"
    elif middle < 1:
        off = (
            f"a solid fault at mid-line reaches only {middle:.2f} x the level that is secure "
            "against noise and external faults"
        )
    return Reach(f"a solid fault gives {middle:.3g} x at mid-line, {far:.3g} x at the far end", off)


def best_span(study: LineStudy) -> int:
    """The samples over which a far solid fault stands highest above what is secure."""

    def margin(span: int) -> float:
        increments = Increments(study, span)
        return increments.internal(lambda fall, _: fall, 0.99) / increments.secure_fall_kv()

    return max(sorted({study.config.samples(us * 1e-6, 1) for us in (20, 40, 80)}), key=margin)


def calculate(study: LineStudy) -> Calculation:
    return Calculation(
        {"span_us": best_span(study) * study.config.sample_s * 1e6},
        {"span_us": "the span at which a far fault stands out most from noise and external faults"},
    )
