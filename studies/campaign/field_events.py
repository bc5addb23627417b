"""The events of a field campaign. Each draw gives its events with the scored one first."""

import math
from dataclasses import replace
from typing import Any

from ...grid.events import (
    FAULT_KINDS,
    RETURN_FAULT_KINDS,
    BreakerClosing,
    BreakerOpening,
    ConverterBlocking,
    Energising,
    Fault,
    Lightning,
    PowerRamp,
    Ripple,
    clearing,
)
from ...grid.line import Line
from ...records.failures import CHANNELS, InstrumentFailure
from .chance import between, log_between, rounded
from .figures import SOLID_OHM
from .sites import Dice
from .sweep import stroke_ka

Events = tuple[Any, ...]

# An insulator string flashes over at about this many times the pole voltage.
_FLASHOVER_PU = 4.0
_FOOTING_OHM = (1.0, 30.0)
# Below this load, a current channel that reads zero is all but right.
_LEAST_LOAD_PU = 0.25


class EventDraw:
    """One case's running state and events on the built `line`: a method for each kind of event."""

    def __init__(self, line: Line, dice: Dice) -> None:
        self.line, self.dice, self.rng = line, dice, dice.rng
        self.load_pu = dice.value("load_pu")
        self.dead_pole: str | None = None
        self.time_s = round(self.rng.uniform(4e-3, 4.5e-3), 7)
        self._neighbours = [
            place
            for place, route in line.routes.items()
            if place != "line" and {route.start, route.end} & {"a", "b"}
        ]

    def possible(self, kind: str) -> bool:
        """Whether the line and its grid have a place for this kind of event."""
        if kind in ("lightning", "flashover"):
            return self.line.nearest_overhead_km(0) is not None
        return kind != "reclosing" or bool(self._neighbours)

    def events(self, kind: str) -> Events:
        """Draw an event of `kind`, with those that lead to it and follow from it."""
        return getattr(self, "_" + kind.replace("-", "_"))()

    def _fault(self) -> Events:
        return (self._perhaps_on_one_pole(self._fault_at("line")),)

    def _slow_fault(self) -> Events:
        return (replace(self._fault_at("line"), rise_s=self.dice.value("rise_us") * 1e-6),)

    def _growing_fault(self) -> Events:
        last = self._second(self._fault_at("line"), solid=True)
        return last, replace(last, ohm=self.dice.value("growing_ohm"), time_s=self.time_s)

    def _spreading_fault(self) -> Events:
        poles = self.rng.sample("PN", 2)
        first = replace(self._fault_at("line"), kind=poles[0])
        return self._second(replace(first, kind=poles[1]), solid=True), first

    def _following_fault(self) -> Events:
        last = self._second(self._fault_at("line"), solid=self.rng.random() < 0.5)
        # The protected line must stay in service, and so its buses stay healthy.
        if not self._neighbours:
            return last, *self._blocking()
        return last, *self._cleared(self._fault_at(self.rng.choice(self._neighbours)))

    def _flashover(self) -> Events:
        stroke = self._stroke("line", self.time_s)
        peak_ka = math.copysign(self.dice.value("flashover_ka"), stroke.peak_ka)
        withstood = stroke_ka(self.line, _FLASHOVER_PU, stroke.km) / abs(peak_ka)
        time_s = round(self.time_s + min(withstood, 1) * stroke.front_us * 1e-6, 9)
        ohm = log_between(self.rng, *_FOOTING_OHM)
        return Fault("line", stroke.km, stroke.pole, ohm, time_s), replace(stroke, peak_ka=peak_ka)

    def _external_fault(self) -> Events:
        on_a_line = self._neighbours and self.rng.random() < 0.5
        fault = self._fault_at(self.rng.choice(self._neighbours) if on_a_line else self._bus())
        if self.rng.random() < 0.5:
            fault = replace(fault, ohm=self.dice.ranges.overhead_ohm[0])
        return self._cleared(self._perhaps_on_one_pole(fault))

    def _reclosing(self) -> Events:
        fault = self._fault_at(self.rng.choice(self._neighbours))
        clear_s = self.dice.value("clearing_ms") * 1e-3
        opened = clearing(fault, self.line, clear_s)
        close_s = round(fault.time_s + clear_s + self.dice.value("reclosing_ms") * 1e-3, 7)
        closing = BreakerClosing(fault.place, fault.poles, close_s)
        return fault, *opened, closing, BreakerOpening(fault.place, fault.poles, close_s + clear_s)

    def _lightning(self) -> Events:
        towers = [p for p in self._neighbours if self._line(p).nearest_overhead_km(0) is not None]
        place = self.rng.choice(towers) if towers and self.rng.random() < 0.15 else "line"
        (first,) = strokes = [self._stroke(place, self.time_s)]
        self.dice.drawn |= {"front_us": first.front_us, "tail_us": first.tail_us}
        for _ in range(self.rng.choice((1, 2)) if self.dice.chance("repeated_share") else 0):
            # Later strokes of a flash follow its channel, with its polarity.
            stroke = self._stroke(place, self._after(strokes[-1].time_s))
            peak_ka = math.copysign(stroke.peak_ka, first.peak_ka)
            strokes.append(replace(stroke, km=first.km, pole=first.pole, peak_ka=peak_ka))
        self.dice.drawn["strokes"] = len(strokes)
        return tuple(strokes)

    def _blocking(self) -> Events:
        return (ConverterBlocking(self._bus(), self._poles(), self.time_s),)

    def _energising(self) -> Events:
        place = self._any_line()
        if place == "line":
            self.load_pu = self.dice.drawn["load_pu"] = 0.0
        # A cable takes too much charge to be switched on without a resistor.
        resistor = self._line(place).cable_spans_km or self.rng.random() < 0.5
        self.dice.drawn["insertion_ohm"] = ohm = between(self.rng, 100, 1000) if resistor else 0.0
        return (Energising(place, "PN", self.time_s, self.rng.random() < 0.5, ohm),)

    def _breaker(self) -> Events:
        far_end = self.rng.random() < 0.5
        return (BreakerOpening(self._any_line(), self._poles(), self.time_s, far_end),)

    def _ramp(self) -> Events:
        to_ka = self.rng.choice((0.0, -math.copysign(self.line.rated_current_ka, self.load_pu)))
        return (PowerRamp(to_ka, self.time_s, between(self.rng, 0.04, 0.1)),)

    def _ripple(self) -> Events:
        rng = self.rng
        shape = between(rng, 0.5, 2), rng.choice((50, 100, 300, 600, 1200))
        return (Ripple(self._bus(), *shape, self.time_s, rng.choice((1, 1, 0))),)

    def _instrument(self) -> Events:
        rng, dice, pole = self.rng, self.dice, self.rng.choice("PN")
        dice.drawn["failure"] = name = rng.choice(dice.ranges.failures)
        voltage, current, every = ("U" + pole,), ("I" + pole,), tuple(CHANNELS)
        kind, channels, key = {
            "voltage-dead": ("dead", voltage, None),
            "voltage-fades": ("fade", voltage, None),
            "voltage-ratio": ("ratio", voltage, "kept_ratio"),
            "voltages-dead": ("dead", ("UP", "UN"), None),
            "current-stuck": ("stuck", current, "stuck_pu"),
            "current-dead": ("dead", current, None),
            "all-dead": ("dead", every, None),
            "reference": ("ratio", every, "kept_ratio"),
            "burst": ("burst", every, "disturbance_pu"),
            "earth-step": ("earth-step", every, "disturbance_pu"),
        }[name]
        size = dice.value(key) if key else 0.0
        size *= rng.choice((1, -1)) if kind in ("stuck", "earth-step") else 1
        if name == "current-dead" and abs(self.load_pu) < _LEAST_LOAD_PU:
            self.load_pu = dice.drawn["load_pu"] = math.copysign(_LEAST_LOAD_PU, self.load_pu)
        duration_s = dice.value("failure_ms", "") * 1e-3
        end, seed = rng.choice("ab"), rng.getrandbits(32)
        return (InstrumentFailure(kind, channels, self.time_s, size, duration_s, end, seed),)

    def _line(self, place: str) -> Line:
        return self.line.routes[place].line

    def _bus(self) -> str:
        return self.rng.choice(("bus-a", "bus-b"))

    def _poles(self) -> str:
        return self.rng.choice(("P", "N", "PN", "PN"))

    def _any_line(self) -> str:
        own = not self._neighbours or self.rng.random() < 0.5
        return "line" if own else self.rng.choice(self._neighbours)

    def _after(self, time_s: float) -> float:
        return round(time_s + self.dice.value("second_ms", log=True) * 1e-3, 7)

    def _km(self, place: str) -> float:
        """Each end outright in some draws, and close to one in others."""
        low, high = self.dice.ranges.percent
        near = between(self.rng, 0, 0.05) * (high - low)
        inside = self.rng.uniform(low, high)
        choices = low, high, low + near, high - near, inside
        (percent,) = self.rng.choices(choices, (6, 6, 10, 10, 68))
        length_km = self._line(place).length_km
        return min(round(length_km * percent / 100, 3), length_km)

    def _fault_at(self, place: str) -> Fault:
        rng, on_a_bus = self.rng, place.startswith("bus")
        km = 0.0 if on_a_bus else self._km(place)
        in_cable = self.line.kind == "cable" if on_a_bus else self._line(place).in_cable(km)
        low, high = self.dice.ranges.cable_ohm if in_cable else self.dice.ranges.overhead_ohm
        spread = between(rng, low, high), log_between(rng, max(low, high / 1000), high)
        (ohm,) = rng.choices((low, high, *spread), (20, 15, 30, 35))
        kinds = (*FAULT_KINDS, *(RETURN_FAULT_KINDS if self.line.has_return else ()))
        return Fault(place, km, rng.choice(kinds), ohm, self.time_s)

    def _second(self, fault: Fault, *, solid: bool) -> Fault:
        ohm = min(fault.ohm, log_between(self.rng, SOLID_OHM / 100, SOLID_OHM))
        return replace(fault, ohm=ohm if solid else fault.ohm, time_s=self._after(self.time_s))

    def _perhaps_on_one_pole(self, fault: Fault) -> Fault:
        """A symmetric monopole cannot run on one pole."""
        if self.line.earthing.kind == "none" or not self.dice.chance("dead_pole_share"):
            return fault
        self.dead_pole, live = self.rng.sample("PN", 2)
        return replace(fault, kind=live)

    def _cleared(self, fault: Fault) -> Events:
        if not self.dice.chance("cleared_share"):
            return (fault,)
        return fault, *clearing(fault, self.line, self.dice.value("clearing_ms") * 1e-3)

    def _stroke(self, place: str, time_s: float) -> Lightning:
        rng, dice, line = self.rng, self.dice, self._line(place)
        spans = zip(line.sections, line.joints_km, strict=False)
        towers = [(each, start_km) for each, start_km in spans if each.kind == "overhead"]
        ((section, start_km),) = rng.choices(towers, [each.length_km for each, _ in towers])
        # A joint itself belongs to the cable.
        inside = min(max(self._km(place) / line.length_km, 1e-4), 1 - 1e-4)
        km = round(start_km + inside * section.length_km, 4)
        front_us, ranges = dice.value("front_us", ""), dice.ranges
        tail_us = ranges.tail_median_us * math.exp(rng.gauss(0, ranges.tail_sigma))
        tail_us = max(rounded(min(tail_us, ranges.longest_tail_us)), 2 * front_us)
        wave_pu = rng.choice((1, -1)) * dice.value("stroke_pu", "")
        peak_ka = rounded(stroke_ka(line, wave_pu, km))
        return Lightning(place, km, rng.choice("PN"), peak_ka, time_s, front_us, tail_us)
