"""The waves that the fast elements must ride through, on the lines that `tolerances` allows."""

import math
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

from ...golden.framework.block import Signals
from ...grid.conductors import Overhead
from ...grid.events import BreakerOpening, Event, Fault, Lightning, clearing
from ...grid.line import Arresters, Earthing, Line, Link, Surroundings
from . import tolerances
from .reference import externals, stroke_at, stroke_places_km, views
from .study import EVENT_S, LineStudy

HIGHEST = tolerances.VOLTAGE_PU[1] * tolerances.GAIN[1]
"""A fault's wave is this much larger at the highest voltage, read with the highest gain."""

# Beside a cable the next line may still be overhead, and bring its lightning to the bus.
_USUAL_TOWERS = Overhead(30, 10, 2, 0.2286, 20.3, 0.032, 100)

# Loads that the far breaker takes this long to cut: about as long as a front is measured over.
_INTERRUPTIONS_S = (20e-6, 45e-6, 100e-6)

# The steepest for its size: the standard impulse's front, and a tail that 19 in 20 strokes outlast.
_SHORT_STROKE = {"front_us": 1.2, "tail_us": 30.0}

# A bus fault is cleared this late, and the line then rings for this many round trips.
_CLEARING_S, _RINGING_TRIPS = 4e-3, 2


def scaled(signals: Signals, factor: float) -> Signals:
    """The same event, `factor` times as large."""
    names = ("u_p", "u_n", "i_p", "i_n", "b1", "b0", "f1")
    return {name: signals[name][0] + factor * (signals[name] - signals[name][0]) for name in names}


class WorstCases:
    """Studies of the sharpest and the dullest built line, with the filed line's settings.

    Neither has arresters, so that each wave can be scaled to any size.
    """

    def __init__(self, study: LineStudy) -> None:
        self._line, self._config, self._settings = study.line, study.config, study.settings

    def _study(self, built: Line) -> LineStudy:
        study = LineStudy(built, self._config)
        study.settings = self._settings
        return study

    @cached_property
    def sharp(self) -> LineStudy:
        line = replace(tolerances.sharpest(self._line), arresters=None)
        if not min(line.reactors_mh) or line.kind == "lumped":
            line = replace(line, stray=self._line.stray)
        elif line.grid is None:
            reactor_mh = tolerances.NEIGHBOUR_REACTOR[0] * self._line.reactors_mh[1]
            # On a short one a stroke's reflections pile up.
            link = Link("b", "c", None, tolerances.NEIGHBOUR_KM[0], _USUAL_TOWERS, reactor_mh)
            line = replace(line, grid=Surroundings((link,)))
        return self._study(line)

    @cached_property
    def dull(self) -> LineStudy:
        """No first wave feels the other lines, so they are left out for speed."""
        line = replace(tolerances.dullest(self._line), arresters=None)
        return self._study(line if line.grid else replace(line, grid=Surroundings()))

    @cached_property
    def _lone(self) -> list[LineStudy]:
        """The sharp line with no other at its bus, where the grid is not filed.

        A breaker's step rings the converter with the reactor's stray capacitance. With no other
        reactor to share that current, all of it enters the line.
        """
        line = self.sharp.line
        if self._line.grid is not None or not (line.stray and line.stray.reactor_nf):
            return []
        return [self._study(replace(line, grid=Surroundings()))]

    def outside(self, kind: str) -> list[Signals]:
        """What comes from beyond the far reactor, on one pole ("P") or on both ("PN")."""
        waves = self._highest(self.sharp, externals(self.sharp.line, kind))
        opening: list[Event] = [BreakerOpening("line", kind, EVENT_S, far_end=True)]
        for study in (self.sharp, *self._lone):
            breakers = (x for x in externals(study.line, kind) if isinstance(x, BreakerOpening))
            # A breaker's step is above the pole voltage, and takes its sign from the load.
            waves += [scaled(each, -HIGHEST) for each in views(study, breakers)]
            waves += self._at_light_loads(study, opening)
        return waves

    @staticmethod
    def _at_light_loads(study: LineStudy, opening: list[Event]) -> list[Signals]:
        """The far breaker cuts a light load as steeply as a heavy one, and its wave stays small."""
        line = study.line
        behind_mh = line.reactors_mh[1] + line.converter.inductance_mh
        ka_per_s = tolerances.BREAKER_PU * line.pole_voltage_kv / max(behind_mh, 1e-3) * 1e3
        loads_ka = {min(ka_per_s * each, line.rated_current_ka) for each in _INTERRUPTIONS_S}
        waves = (each for ka in sorted(loads_ka) for each in views(study, opening, -ka))
        return [scaled(each, tolerances.GAIN[1]) for each in waves]

    def resonating(self) -> list[Signals]:
        """Faults on the next line whose ringing matches that of the bus and its stray capacitance.

        Their fronts grow for some cycles, so only an element that looks past the first needs them.
        """
        line = self.sharp.line
        if not (line.stray and line.stray.reactor_nf and "behind-b" in line.routes):
            return []
        beyond = line.routes["behind-b"].line
        paths_mh = line.converter.inductance_mh, line.reactors_mh[1], beyond.reactor_mh
        henry = 1e-3 / sum(1 / max(each, 1e-3) for each in paths_mh)
        farad = (2 * line.stray.reactor_nf + line.stray.bus_nf) * 1e-9
        quarter_s = math.pi / 2 * math.sqrt(henry * farad)
        fault = Fault("behind-b", beyond.km_at(quarter_s), "PN", 0.01, EVENT_S)
        return self._highest(self.sharp, [fault])

    @cached_property
    def discharging(self) -> list[Signals]:
        """A solid fault on each bus, until the line's echoes have built up to their steepest.

        That takes a quarter cycle of the reactor with the line's capacitance, or a round trip.
        """
        line = self.sharp.line
        farad = line.travel1_s / line.z1_ohm
        quarter_s = math.pi / 2 * math.sqrt(max(line.reactors_mh) * 1e-3 * farad)
        after_s = quarter_s + _RINGING_TRIPS * 2 * line.travel1_s
        faults = (Fault(f"bus-{end}", 0, "P", 0.01, EVENT_S) for end in "ab")
        ends = (self.sharp.terminal(each, after_s) for each in faults)
        return [scaled(self.sharp.signals(each), HIGHEST) for each in ends]

    def ringing(self) -> list[Signals]:
        """Solid bus faults and their clearing, on a line whose joints turn their waves back.

        Those reflections add up, to several times the first front from beyond the far end.
        """
        from ...grid.simulate import simulate  # numba is slow to import

        line = self.sharp.line
        if not line.is_mixed:
            return []
        after_s = _CLEARING_S + _RINGING_TRIPS * 2 * line.travel_s(line.length_km)
        faults = (
            Fault(f"bus-{end}", 0, kind, 0.01, EVENT_S) for end in "ab" for kind in ("P", "PN")
        )
        sequences = ([each, *clearing(each, line, _CLEARING_S)] for each in faults)
        ends = (simulate(line, each, duration_s=EVENT_S + after_s).a for each in sequences)
        return [scaled(self.sharp.signals(each), HIGHEST) for each in ends]

    def strokes(self) -> list[Signals]:
        """The longest strokes at their largest, at each of `stroke_places_km`.

        They last longest on the dull line. On a mixed one they may pass for faults, so the same
        strokes follow on the sharp line, where they are steepest, and then short ones there.
        """
        result = []
        for study, shape in self.stroke_forms:
            scale = study.line.length_km / self._line.length_km
            places_km = (scale * km for km in stroke_places_km(self._line))
            largest = (stroke_at(study.line, "line", km) for km in places_km)
            result += views(study, (replace(each, **shape) for each in largest))
        return result

    @property
    def stroke_forms(self) -> list[tuple[LineStudy, dict[str, float]]]:
        """The line and the change of shape for each run of `strokes` along the line."""
        if not self._line.is_mixed:
            return [(self.dull, {})]
        return [(self.dull, {}), (self.sharp, {}), (self.sharp, _SHORT_STROKE)]

    @cached_property
    def arrested_strokes(self) -> list[Signals]:
        """Such strokes between a cable and the far arrester, which holds them level.

        The cable makes them too small for the selector to suspect that. The arrester conducts
        longest at the lowest voltage, and with no earthed neutral to drain the line.
        """
        filed, line = self._line, self.dull.line
        if not (filed.is_mixed and filed.sections[-1].kind == "overhead"):
            return []
        line = replace(line, arresters=filed.arresters or Arresters())
        if filed.earthing == Earthing() and not filed.has_return:
            line = replace(line, earthing=Earthing("none"))
        study = self._study(line)
        study.voltage_pu = tolerances.VOLTAGE_PU[0]
        places_km = (km for km in stroke_places_km(line) if km > line.joints_km[-2])
        return views(study, (stroke_at(line, "line", km) for km in places_km))

    def near_stroke(self, share: float) -> list[Signals]:
        """Such a stroke at this share of the line."""
        line = self.dull.line
        stroke: Lightning = stroke_at(line, "line", share * line.length_km)
        return views(self.dull, [stroke])

    def late_earth_faults(self) -> list[Signals]:
        """Faults on one pole whose 0-mode is latest, and smallest beside their 1-mode.

        At the far end it has furthest to come. A little nearer, the far reactor's echo doubles
        the 1-mode before it.
        """
        line = self.dull.line
        places = [(km, 0.01) for km in line.joints_km[1:]]
        places += [(km - min(15.0, km / 2), ohm) for km, ohm in ((line.length_km, 500.0),)]
        if line.is_mixed:
            places += [(km, 0.01) for km in _middles_km(line)]
        faults = [Fault("line", km, "P", ohm, EVENT_S) for km, ohm in places]
        return self._highest(self.dull, faults)

    def large_earth_faults(self) -> list[Signals]:
        """The solid faults on one pole that give the largest 1-mode."""
        line = self.sharp.line
        kinds = ("P", "PM") if line.has_return else ("P",)
        places_km = {*_middles_km(line), *line.joints_km[1:]}
        faults = [Fault("line", km, k, 0.01, EVENT_S) for km in sorted(places_km) for k in kinds]
        return self._highest(self.sharp, faults)

    @staticmethod
    def _highest(study: LineStudy, events: list[Event] | list[Fault]) -> list[Signals]:
        return [scaled(each, HIGHEST) for each in views(study, events)]


def _middles_km(line: Line) -> list[float]:
    return [km + s.length_km / 2 for km, s in zip(line.joints_km, line.sections, strict=False)]


_known: WeakKeyDictionary[LineStudy, WorstCases] = WeakKeyDictionary()


def worst_cases(study: LineStudy) -> WorstCases:
    """Those of `study`, simulated once."""
    if study not in _known:
        _known[study] = WorstCases(study)
    return _known[study]
