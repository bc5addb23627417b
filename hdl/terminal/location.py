"""Fault location: modulus maxima timed to a quarter of a sample, and one multiplier."""

from typing import NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value, signed

from ...golden.terminal.location import BLOCK, ECHO_SHIFT, LEVELS, SLACK_SHIFT, speed_bits
from ...golden.terminal.location_timing import TICKS, State, watch_samples
from ..dsp import waivers
from ..dsp.fixed import round_to
from ..dsp.multiplier import multiply
from ..framework.stage import Stage, strobes
from ..frontend.wavelet import Wavelet, magnitude

# Clocks after the transform gives the detail.
_SLOPE, _SEQUENCE, _RESULT = 1, 3, 7


class _Front(NamedTuple):
    """What the last three details show. `height`, `falls` and `offset` are the middle one's."""

    turns: Value
    over: Value
    high_now: Value
    height: Value
    falls: Value
    offset: Value


class Location(Stage):
    """Works on one sample in the background, and publishes it when the next one comes."""

    block = BLOCK
    latency = 1

    @property
    def min_clocks_per_sample(self) -> int:
        return Wavelet.clocks(1, LEVELS) + 2 + _RESULT

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, begins = self.i, self.o, self.settings, self.steps(m)[0]
        detail, marks = self._transform(m, begins)
        level = Signal.like(settings.front)
        front = self._front(m, detail, marks, level)

        remote_age, news, tripped = Signal.like(i.remote_age), Signal(), Signal()
        with m.If(begins):
            m.d.sync += [
                remote_age.eq(i.remote_age),
                news.eq((i.remote_age != remote_age) & (i.remote_age != 0)),
                tripped.eq(i.trip_p | i.trip_n),
            ]

        state, age = Signal(range(len(State))), Signal.like(o.location_age)
        waivers.wraps(age, "is set by the first front and expires; it is not read before that")
        armed, first_falls, wants_echo = Signal(init=1), Signal(), Signal()
        echo_level = Signal.like(level)
        ends, place = Signal.like(o.location_ends), Signal.like(o.location_km)
        waivers.bounded(place, "the result is held between 0 and the line's length")
        ticks, halves, offered = Signal(signed(len(age) + 2)), Signal(2), Signal.like(ends)
        found = armed & front.turns
        expired = age[TICKS.bit_length() - 1 :] == watch_samples(self.config)
        remote_now = Signal(len(age) + 1)
        m.d.sync += [
            level.eq(Mux(state == State.TIMING, echo_level, settings.front)),
            remote_now.eq(remote_age + settings.link_delay),
        ]

        with m.If(marks[_SEQUENCE]):
            m.d.sync += [armed.eq(armed & ~found | front.over), age.eq(age + TICKS), offered.eq(0)]
            with m.If(state == State.WATCHING):
                with m.If(found):
                    share = front.height[ECHO_SHIFT:]
                    m.d.sync += [
                        state.eq(State.TIMING),
                        age.eq(TICKS - front.offset),
                        first_falls.eq(front.falls),
                        wants_echo.eq(settings.single_ended),
                        echo_level.eq(Mux(share > settings.echo, share, settings.echo)),
                        ends.eq(0),
                        place.eq(0),
                    ]
            with m.Elif(state == State.TIMING):
                with m.If(news):
                    m.d.sync += [offered.eq(2), halves.eq(1), ticks.eq(remote_now - age)]
                with m.Elif(found & wants_echo):
                    m.d.sync += [
                        offered.eq(1),
                        halves.eq(Mux(front.falls == first_falls, 2, 0)),
                        ticks.eq(age + front.offset),
                    ]
                with m.If(found):
                    m.d.sync += wants_echo.eq(0)
                with m.If(expired):
                    m.d.sync += [state.eq(State.WAITING), age.eq(0)]
            with m.Elif(front.high_now | tripped):
                m.d.sync += age.eq(0)
            with m.Elif(expired):
                m.d.sync += [state.eq(State.WATCHING), armed.eq(1)]

        on_line, result = self._place(m, halves, ticks)
        with m.If(marks[_RESULT] & on_line & (offered > ends)):
            m.d.sync += [ends.eq(offered), place.eq(result)]
        with m.If(begins):
            m.d.sync += [
                o.location_detail.eq(detail),
                o.location_age.eq(Mux(state == State.TIMING, age, 0)),
                o.location_ends.eq(ends),
                o.location_km.eq(place),
            ]
        return m

    def _transform(self, m: Module, begins: Value) -> tuple[Signal, list[Value]]:
        """The detail at the set scale, and strobes from the clock before it changes."""
        formats = (self.config.format(f"location.{each}") for each in ("approximation", "detail"))
        m.submodules.wavelet = wavelet = Wavelet(1, LEVELS, *formats)
        wave = self.quantise("location.approximation", self.i.b1, self.fraction_bits("wave"))
        m.d.comb += [wavelet.start.eq(begins), wavelet.values[0].eq(wave)]
        filled = Signal()
        with m.If(begins):
            m.d.sync += filled.eq(wavelet.filled)
        chosen = wavelet.valid & (wavelet.level == self.settings.scale + 1)
        marks = strobes(m, chosen, 1 + _RESULT)[1:]
        detail = Signal.like(wavelet.detail)
        with m.If(marks[0] & filled):
            m.d.sync += detail.eq(wavelet.detail)
        return detail, marks

    def _front(self, m: Module, detail: Signal, marks: list[Value], level: Signal) -> _Front:
        peak, slope = Signal.like(detail), Signal(signed(len(detail) + 1))
        rise, height, height_now = Signal(len(detail)), Signal.like(level), Signal.like(level)
        with m.If(marks[0]):
            m.d.sync += peak.eq(detail)
        with m.If(marks[_SLOPE]):
            m.d.sync += [
                slope.eq(detail - peak),
                rise.eq(magnitude(slope)),
                height_now.eq(magnitude(detail)),
                height.eq(height_now),
            ]
        fall = magnitude(slope)
        turns, over, high_now, later, sooner = Signal(), Signal(), Signal(), Signal(2), Signal(2)
        m.d.sync += [
            turns.eq((height >= level) & (slope[-1] != peak[-1])),
            high_now.eq(height_now >= level),
            over.eq(detail[-1] != peak[-1]),
        ]
        for index, shift in enumerate((1, 3)):
            m.d.sync += [
                later[index].eq(rise > fall.shift_left(shift)),
                sooner[index].eq(fall > rise.shift_left(shift)),
            ]
        offset = Mux(later[1], 2, Mux(later[0], 1, Mux(sooner[1], -2, Mux(sooner[0], -1, 0))))
        return _Front(turns, over | ~high_now, high_now, height, peak[-1], offset)

    def _place(self, m: Module, halves: Signal, ticks: Signal) -> tuple[Value, Value]:
        """Whether the result lies on the line, and the result, three clocks after the arguments."""
        length, km = self.settings.length, self.config.format("location.km")
        run = round_to(multiply(m, ticks, self.settings.speed), speed_bits(self.config), km)
        exact = Mux(halves[1], length - run, Mux(halves[0], length[1:], 0) + run)
        place = Signal(exact.shape(), reset_less=True)
        excess = Signal(signed(len(place) + 1), reset_less=True)
        m.d.sync += [place.eq(exact), excess.eq(Mux(place < 0, -place, place - length))]
        on_line = excess <= length[SLACK_SHIFT:]
        return on_line, Mux(place < 0, 0, Mux(excess < 0, place, length))
