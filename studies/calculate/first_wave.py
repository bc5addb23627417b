"""The joint design of the fronts, the selector and the steepness boundary.

They trade against each other: a longer span lowers noise but blunts the front, and a longer
confirmation separates the faults better but trips later. What must not trip is taken from the
worst built lines, and what should from the filed one.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...golden.frontend.fronts import LONGEST_SPAN_US
from ...golden.protection.selector import rules
from ...golden.protection.selector.element import LONGEST_CONFIRM_US, LONGEST_WINDOW_US
from ...grid.events import Event, Fault
from ...grid.line import Line
from . import first_wave_margins as margins
from .first_wave_batch import Values, Waves, first_ages, lasting
from .first_wave_boundary import Boundary, Contest, Levels, Timing
from .first_wave_margins import EXTERNAL_FACTOR
from .reference import highest_ohm, line_faults, views
from .study import EVENT_S, NOISE_SIGMAS, LineStudy
from .worst_cases import scaled, worst_cases

__all__ = ["EXTERNAL_FACTOR", "Boundary", "Design", "first_wave_design"]

_SPANS_US = (5, 10, 20, LONGEST_SPAN_US)
_PLACES = (0.01, 0.5, 0.9, 0.97, 0.99)


@dataclass(frozen=True)
class Design:
    """Times are in samples. `noise_kv`, `stroke_pushes` and `weakest_kv` explain the margins.

    `lasting_strokes` lists those of the worst cases that outlast `confirm`, as some do on a mixed
    line. Every threshold must then lie above them. A fault's front has peaked by the age `front`.
    """

    span: int
    start_kv: float
    strong_kv: float
    floor_kv: float
    confirm: int
    pole_wait: int
    window: int
    boundary: Boundary
    noise_kv: float
    stroke_pushes: int
    weakest_kv: float
    long_tails: bool = False
    large_kv: float = 0.0
    lasting_strokes: tuple[int, ...] = ()
    front: int = 0


def _faults(line: Line) -> tuple[list[Event], ...]:
    """Solid faults to earth, and the most resistive ones on one pole and on both."""
    if not line.is_mixed:
        ohm = highest_ohm(line)
        kinds = ("P", 0.01, (0.5, 0.99)), ("P", ohm, _PLACES), ("PNG", ohm, _PLACES[1::3])
        return tuple(line_faults(line, *each) for each in kinds)
    solid, one_pole, both = [], [], []
    for section, from_km in zip(line.sections, line.joints_km, strict=False):
        places = [(from_km + x * section.length_km) / line.length_km for x in (0.05, 0.5, 0.95)]
        ohm = highest_ohm(line, section)
        solid += line_faults(line, "P", 0.01, places)
        one_pole += line_faults(line, "P", ohm, places[1:2])
        both += line_faults(line, "PNG", ohm, places[1:2])
    return solid, one_pole, both


class _Trial:
    """The designs for one span."""

    def __init__(self, study: LineStudy, span: int) -> None:
        worst = worst_cases(study)
        self._study, self._span, self._samples = study, span, study.config.samples
        self._longest = self._samples(LONGEST_WINDOW_US * 1e-6)

        self._outside = [Waves(worst.outside(kind), span) for kind in ("P", "PN")]
        self._solid, *inside = (Waves(views(study, each), span) for each in _faults(study.line))

        noises_kv = (study.wave_noise_kv(mode) * math.sqrt(2 / span) for mode in (1, 0))
        self._noise_kv, self._noise0_kv = noises_kv
        self._weakest_kv = inside[0].fronts_kv.min()
        on_the_bus = Fault("bus-b", 0, "P", 0.01, EVENT_S)
        outside_kv = Waves(views(study, [on_the_bus]), span).fronts_kv.max()
        least_kv = min(
            math.sqrt(self._weakest_kv * outside_kv), margins.OFFSET_OF_WEAKEST * self._weakest_kv
        )
        wanted_kv = min(
            margins.START_OF_WEAKEST * self._weakest_kv,
            margins.START_OF_EXTERNAL * max(outside_kv, least_kv),
        )
        self._start_kv = max(margins.START_SIGMAS * self._noise_kv, wanted_kv)
        self._floor_kv = max(
            margins.START_SIGMAS * self._noise0_kv, margins.FLOOR_OF_START * self._start_kv
        )
        self._free_strokes = len(worst.strokes())
        self._strokes = [*worst.strokes(), *worst.arrested_strokes]
        levels = Levels(self._start_kv, self._floor_kv, least_kv, self._noise_kv)
        self._contest = Contest(study, levels, self._outside, self._solid, inside)

    def designs(self) -> list[Design]:
        """One for each confirmation time and delay worth trying."""
        samples, long_tails = self._samples, bool(self._strokes)
        pushes = self._stroke_pushes()
        noisy = margins.START_SIGMAS * self._noise_kv / self._start_kv
        outlasts = np.ceil(margins.CONFIRM_FACTOR * pushes) + 1
        outlasts += samples(margins.NOISY_CONFIRM_S * noisy)
        least = max(samples(margins.LEAST_CONFIRM_S), self._span + 2)
        most = samples(rules.PROOF_S / 2 if long_tails else LONGEST_CONFIRM_US * 1e-6)
        safe = min(max(least, int(outlasts.max(initial=0))), most)
        longer = [each for each in map(samples, margins.DELAYS_TRIED_S) if each > least]
        if self._study.line.is_mixed:
            # A stroke that rings between a joint and a reactor may outlast any confirmation.
            times = [(each, 0) for each in sorted({safe, *(x for x in longer if x < safe)})]
        else:
            times = [(safe, each) for each in (0, *(x for x in longer if x > safe))]
        front, wait, named = self._late_ages()
        large_kv, strong_kv = self._large_kv(wait), self._strong_kv()
        result = []
        for confirm, delay in times:
            if long_tails:
                window = max(samples(rules.PROOF_S), named, wait)
            else:
                window = max(margins.CONFIRMS_A_WINDOW * confirm, wait + samples(margins.RINGING_S))
            window = min(window, self._longest)
            stay = tuple(np.flatnonzero(outlasts > confirm).tolist())
            strokes = [Waves([self._strokes[k] for k in stay], self._span)] if stay else []
            timing = Timing(confirm, delay, wait, window, large_kv)
            result.append(
                Design(
                    span=self._span,
                    start_kv=self._start_kv,
                    strong_kv=strong_kv,
                    floor_kv=self._floor_kv,
                    confirm=confirm,
                    pole_wait=wait,
                    window=window,
                    boundary=self._contest.boundary(timing, strokes),
                    noise_kv=self._noise_kv,
                    stroke_pushes=math.ceil(pushes[outlasts <= confirm].max(initial=0)),
                    weakest_kv=self._weakest_kv,
                    long_tails=long_tails,
                    large_kv=large_kv,
                    lasting_strokes=stay,
                    front=front,
                )
            )
        return result

    def _strong_kv(self) -> float:
        reactor = self._study.line.reactor_mh > 0
        return max(
            margins.STRONG_OF_SOLID * self._solid.fronts_kv.min(),
            margins.STRONG_OF_EXTERNAL * self._outside[1].steepest_kv(self._start_kv) * reactor,
            self._start_kv * 2**rules.ROUGH_SHIFT,
        )

    def _stroke_pushes(self) -> Values:
        """For how many samples each stroke counts as lasting, at the worst of its sizes."""
        if not self._strokes:
            return np.zeros(0)
        config, length = self._study.config, self._samples(rules.PROOF_S)
        sized = [scaled(each, size) for size in margins.STROKE_SIZES for each in self._strokes]
        fall = Waves(sized, self._span).windows(self._start_kv, length).fall
        fall = fall * (1 + margins.STROKE_LIFT_PER_S * config.sample_s * np.arange(length))
        pushes = lasting(fall, self._start_kv, self._floor_kv, config)
        pushes = pushes.reshape(len(margins.STROKE_SIZES), -1).max(axis=0)
        free, arrested = np.split(pushes, [self._free_strokes])
        # Where each stroke comes in several forms, all take the longest time.
        forms = len(worst_cases(self._study).stroke_forms)
        return np.concatenate((np.tile(free.reshape(forms, -1).max(axis=0), forms), arrested))

    def _late_ages(self) -> tuple[int, int, int]:
        """Three ages on the line that blunts and delays a wave most.

        Its front has peaked, its 0-mode has surely ruled out both poles, and it has named one.
        """
        waves = Waves(worst_cases(self._study).late_earth_faults(), self._span)
        seen = waves.windows(np.minimum(self._start_kv, waves.fronts_kv / 4), self._longest)
        clear_kv = self._start_kv * 2**rules.POLE_TO_POLE_SHIFT
        floor = (self._floor_kv + margins.EARTH_SIGMAS * self._noise0_kv) / clear_kv
        shares = margins.EARTH_FACTOR / 2**rules.EARTH_SHIFT, 1 / 2**rules.POLE_SHIFT
        ages = (first_ages(-seen.earth > (share + floor) * seen.size).max() for share in shares)
        wait, named = (min(math.ceil(margins.WAIT_FACTOR * a) + 1, self._longest) for a in ages)
        return int(first_ages(np.diff(seen.front) < 0).max()), wait, named

    def _large_kv(self, wait: int) -> float:
        """A fall that no fault on one pole gives before its 0-mode shows; 0 if none is needed."""
        if not self._strokes:
            return 0.0
        worst = worst_cases(self._study)
        waves = Waves([*worst.large_earth_faults(), *worst.late_earth_faults()], self._span)
        size_kv = waves.windows(self._start_kv, wait + 1).size.max()
        least_kv = margins.LEAST_TWO_POLE_PU * self._study.line.pole_voltage_kv
        noise_kv = NOISE_SIGMAS * self._noise_kv
        return max(margins.TWO_POLE_FACTOR * size_kv, least_kv) + noise_kv


_designs: WeakKeyDictionary[LineStudy, Design] = WeakKeyDictionary()


def first_wave_design(study: LineStudy) -> Design:
    """The best of the designs for each span and confirmation time."""
    if study not in _designs:
        spans = {study.config.samples(us * 1e-6, 1) for us in _SPANS_US}
        designs = [each for span in sorted(spans) for each in _Trial(study, span).designs()]
        best = max(each.boundary.merit for each in designs)
        enough = min(margins.ENOUGH_MARGIN, margins.NEARLY_BEST * best)
        # Nearly the best margin, then no slower than need be, then the most averaging.
        _designs[study] = min(
            (each for each in designs if each.boundary.merit >= enough),
            key=lambda each: (each.confirm, each.boundary.delay, -each.span),
        )
    return _designs[study]
