"""Fault location from the times of wavelet modulus maxima in the incoming 1-mode wave.

Two-ended: x = l/2 + v (t_here - t_there)/2, the far end telling the age of its first front.
Single-ended: the second front comes 2x/v after the first, or 2(l - x)/v if from the far end.
On a line with cable sections, x and l are those of the stretched line of `location_sections`.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..dsp.delay import Delay
from ..dsp.fixed import Format, Word
from ..dsp.timers import Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, choice, flag, level
from ..frontend.wavelet import GoldenWavelet, IdealWavelet, magnitude
from ..protection.messages import FIELDS, FRAME_DELAY_S
from .location_sections import (
    CABLES,
    SHRINK_BITS,
    Stretch,
    cable_settings,
    held_stretches,
    overhead,
    stretched_km,
    stretches,
)
from .location_timing import TICKS, Stopwatch, Trace

LEVELS = 5
ECHO_SHIFT = 4
"""A second front must reach a sixteenth of the first, which the chain's overshoot does not."""
SLACK_SHIFT = 4
"""A result within a sixteenth of the line beyond an end is put at that end."""
LATE_FRONT_S = 0.5e-3
"""The transform shows a front this long after a fast element has tripped on it, at most."""

_SPEED_WORD = Word(17)
_FASTEST_KM_PER_S = 310e3


def location_km(signals: Signals, settings: BaseSettings, config: BaseConfig) -> float | None:
    """The distance from this end at the last tripped sample that has one, if any does.

    `signals` are a run's or a chunk's, in codes or in engineering units.
    """
    if "location_km" not in signals:
        return None
    known = np.flatnonzero((signals["location_ends"] > 0) & (signals["trip_p"] | signals["trip_n"]))
    if not len(known):
        return None
    place = signals["location_km"][known[-1]]
    return float(place * (1 if place.dtype.kind == "f" else config.format("location.km").step))


def speed_bits(config: BaseConfig) -> int:
    """The fraction bits of the speed register, which holds half a wave's run in a tick, in km."""
    largest_km = _FASTEST_KM_PER_S * config.sample_s / TICKS / 2
    return _SPEED_WORD.width - math.ceil(math.log2(largest_km))


class _Location(Model):
    """The order of work, which both models follow. They differ in their arithmetic."""

    front: Any
    length: Any
    margin: Any
    cables: list[Stretch]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._stopwatch = Stopwatch(context.config, context.registers, self)  # type: ignore[arg-type]
        self._scale = context.registers["scale"] + 1
        self._last_details = np.zeros(2, np.int64)
        self._last_remote = Delay(1)
        self._published: dict[str, Delay] = {}
        self._was_open = {pole: Delay(1) for pole in "pn"}
        self._tripped, self._timely = Latch(), Latch()
        self._overdue = PickUpTimer(context.config.samples(LATE_FRONT_S))

    def given_back(self, inside: Any, shrink: Any) -> Any:
        """The extra length of the part of a cable that lies before the fault."""
        raise NotImplementedError

    def _follow_trips(self, signals: Signals) -> Flags:
        """From a demand until a reset or a closing. The trip itself is a later block's."""
        released = signals["reset"]
        for pole, was_open in self._was_open.items():
            is_open = signals[f"open_{pole}"]
            released = released | (was_open.step(is_open.astype(np.int64)) > is_open)
        return self._tripped.step(signals["demand_p"] | signals["demand_n"], released)

    def _locate(self, signals: Signals, detail: np.ndarray, height: Any) -> Signals:
        led = np.concatenate((self._last_details, detail))
        self._last_details = led[-2:].copy()
        remote = signals["remote_age"].astype(np.int64, copy=False)
        news = (remote != self._last_remote.step(remote)) & (remote != 0)
        tripped = self._follow_trips(signals)
        result = self._stopwatch.step(Trace(led, height(led), remote, news, tripped))
        place = result["location_km"]
        for start, span, shrink in (each for each in self.cables if each.span):
            extra = self.given_back(np.clip(place - start, 0, span), shrink)
            result["location_km"] = np.maximum(result["location_km"] - extra, 0)
        # A front that came long before the trip, or after it, may belong to something else.
        timing = (result["location_age"] != 0) & ~self._overdue.step(tripped)
        sure = self._timely.step(tripped & timing, ~tripped) & (result["location_ends"] == 2)
        result["location_overhead"] = sure & overhead(place, self.length, self.margin, self.cables)
        # The gateware works on a sample until the next one comes.
        return {
            name: self._published.setdefault(name, Delay(1)).step(each)
            for name, each in (result | {"location_detail": detail}).items()
        }


class Ideal(_Location):
    def __init__(self, context: Context) -> None:
        self.front = float(context.value("front_kv"))
        super().__init__(context)
        self._wavelet = IdealWavelet(LEVELS)
        self.length, self.cables = stretched_km(context.settings), stretches(context.settings)
        self.margin = context.value("margin_km")

    def given_back(self, inside: Any, shrink: Any) -> Any:
        return inside * shrink

    def step(self, signals: Signals) -> Signals:
        detail = self._wavelet.step(signals["b1"], (self._scale,))[self._scale].detail
        return self._locate(signals, detail, np.abs)

    def echo_level(self, first: float) -> float:
        return max(self.context.value("echo_kv"), first / 2**ECHO_SHIFT)

    def offset(self, before: float, peak: float, after: float) -> int:
        """The vertex of the parabola through the three."""
        rise, fall = abs(peak - before), abs(peak - after)
        return round(TICKS * (rise - fall) / (2 * (rise + fall))) if rise + fall else 0

    def place(self, halves: int, ticks: int) -> float | None:
        length_km, speed = self.length, self.context.value("speed_km_per_ms")
        time_ms = ticks / TICKS * self.context.config.sample_s * 1e3
        run_km, slack_km = speed * time_ms / 2, length_km / 2**SLACK_SHIFT
        place_km = (run_km, length_km / 2 + run_km, length_km - run_km)[halves]
        if not -slack_km <= place_km <= length_km + slack_km:
            return None
        return min(max(place_km, 0.0), length_km)


class Golden(_Location):
    def __init__(self, context: Context) -> None:
        self.front = context.registers["front"]
        super().__init__(context)
        self._wavelet = GoldenWavelet(LEVELS, context, "location")
        self.length, self.margin = context.registers["length"], context.registers["margin"]
        self.cables = held_stretches(context.registers)

    def given_back(self, inside: Any, shrink: Any) -> Any:
        return inside * shrink >> SHRINK_BITS

    def step(self, signals: Signals) -> Signals:
        bits = self.context.fraction_bits("wave")
        wave = self.context.quantise("location.approximation", signals["b1"], bits)
        detail = self._wavelet.step(wave, (self._scale,))[self._scale].detail
        return self._locate(signals, detail, magnitude)

    def echo_level(self, first: int) -> int:
        return max(self.context.registers["echo"], first >> ECHO_SHIFT)

    def offset(self, before: int, peak: int, after: int) -> int:
        """The vertex with no division: slopes of 2 to 1 put it a tick away, and of 8 to 1 two."""
        rise, fall = (magnitude(np.array([peak - before, after - peak]))).tolist()
        return sum((rise > fall << shift) - (fall > rise << shift) for shift in (1, 3))

    def place(self, halves: int, ticks: int) -> int | None:
        config, registers = self.context.config, self.context.registers
        length, slack = registers["length"], registers["length"] >> SLACK_SHIFT
        product = np.array(ticks * registers["speed"])
        run = int(config.format("location.km").round(product, speed_bits(config)))
        place = (run, (length >> 1) + run, length - run)[halves]
        return min(max(place, 0), length) if -slack <= place <= length + slack else None


def _length(length_km: float, settings: BaseSettings, config: BaseConfig) -> float:
    return stretched_km(settings) / config.format("location.km").step


def _speed(km_per_ms: float, settings: BaseSettings, config: BaseConfig) -> float:
    return km_per_ms * 1e3 * config.sample_s / TICKS / 2 * 2 ** speed_bits(config)


def _link_delay(fibre_ms: float, settings: BaseSettings, config: BaseConfig) -> float:
    # An accepted frame waits half a sample on average, and is then an input of the next sample.
    return TICKS * ((fibre_ms * 1e-3 + FRAME_DELAY_S) * config.sample_rate_hz + 1.5)


def _height(register: str, default: float, doc: str) -> Setting:
    return level(f"{register}_kv", register, default, doc, point="location.detail", scale="kV")


_AGE = Word(FIELDS["age"])

BLOCK = Block(
    name="location",
    doc="Distance to the fault, from the times of its wave fronts",
    reads=("b1", "demand_p", "demand_n", "open_p", "open_n", "reset"),
    external=(Tap("remote_age", "The far end's location_age", word=_AGE),),
    taps=(
        Tap(
            "location_detail",
            "Detail of the incoming 1-mode wave, whose maxima are timed",
            "location.detail",
            "kV",
            threshold=lambda settings, _: -settings["location.front_kv"],
        ),
        Tap("location_age", "Quarter samples since the first front, or 0; sent on", word=_AGE),
        Tap("location_ends", "Ends behind the result: 0 (none), 1, 2", word=Word(2), readable=True),
        Tap("location_km", "Distance from this end", "location.km", "km", readable=True),
        Tap(
            "location_overhead", "Both ends put the tripped fault clear of any cable", readable=True
        ),
    ),
    points={
        # Finer than the wave: a front that has crossed a long cable has a very flat maximum.
        "location.approximation": Format(3, 19),
        "location.detail": Format(2, 16),
        "location.km": Format(14, 6),
    },
    settings=(
        replace(
            level("length_km", "length", 200.0, "The line's length", point="location.km"),
            convert=_length,
        ),
        Setting(
            "speed_km_per_ms",
            "speed",
            299.0,
            "The speed of a 1-mode front's modulus maximum",
            lambda _: _SPEED_WORD,
            _speed,
        ),
        Setting(
            "link_delay_ms",
            "link_delay",
            1.0,
            "The fibre's delay towards this end; 1 us wrong is 150 m on an overhead line",
            lambda _: _AGE,
            _link_delay,
        ),
        choice(
            "scale",
            tuple(f"2^{each}" for each in range(1, LEVELS + 1)),
            "2^2",
            "The wavelet scale, in samples: a finer one is sharper, a coarser one has less noise",
        ),
        _height("front", 10.0, "The first modulus maximum must reach this"),
        _height("echo", 2.0, "The second must reach this, and a sixteenth of the first"),
        flag("single_ended", True, "Locate from the second front until the far end is heard"),
        level(
            "margin_km",
            "margin",
            5.0,
            "A fault this near a cable or an end of the line is not known to be overhead",
            point="location.km",
        ),
        *(each for number in range(1, CABLES + 1) for each in cable_settings(number)),
    ),
    ideal=Ideal,
    golden=Golden,
)
