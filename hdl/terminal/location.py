"""Fault location: modulus maxima timed to a quarter of a sample, and two multipliers."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from ...golden.terminal.location import (
    BLOCK,
    ECHO_SHIFT,
    LATE_FRONT_S,
    LEVELS,
    SLACK_SHIFT,
    speed_bits,
)
from ...golden.terminal.location_sections import CABLES, SHRINK_BITS, held_stretches
from ...golden.terminal.location_timing import TICKS, State, watch_samples
from ..dsp import waivers
from ..dsp.adder import add_or_subtract
from ..dsp.compare import below_minus, is_negative, signs_differ
from ..dsp.fixed import round_to
from ..dsp.multiplier import in_turn, multiply
from ..dsp.pipeline import MULTIPLY_CLOCKS, Pipeline, Steps
from ..dsp.timers import pick_up
from ..framework.stage import Stage
from ..frontend.wavelet import Wavelet, magnitude

# From the transform's `valid` at the set scale. Steps that name no strobe run in every clock.
_BACKGROUND = Pipeline(
    subtract=1, keep=1, slope=1, compare=1, sequence=1, multiply=MULTIPLY_CLOCKS, place=1, excess=1
)
# From there on. The cables follow each other through these steps, a clock apart.
_SECTIONS = Pipeline(
    accept=1, choose=1, enter=1, clamp=1, multiply=MULTIPLY_CLOCKS, give_back=CABLES
)
_ONE_END, _TWO_ENDS = 1, 2
_START_BITS = TICKS.bit_length()  # hold the first age, which is within half a sample of TICKS


class _Origin(IntEnum):
    """Where a wave's run is measured from, in halves of the line. Each has a bit of its own."""

    HERE = 0
    MIDDLE = 1
    FAR_END = 2


class _Front(NamedTuple):
    """What the last three details show. `height`, `falls` and `offset` are the middle one's."""

    turns: Value
    over: Value
    high_now: Value
    height: Value
    falls: Value
    offset: Value


def _gated(m: Module, steps: Sequence[Value], values: Sequence[Value]) -> Value:
    """`values[k]` in the clock after `steps[k]`, and otherwise zero.

    Each has a register that its own reset clears, which halves the logic of a multiplexer.
    """
    chosen: Value = Const(0)
    for step, value in zip(steps, values, strict=True):
        gated = Signal(value.shape(), reset_less=True)
        m.d.sync += gated.eq(Mux(step, value, 0))
        chosen |= gated
    return chosen


class Location(Stage):
    """Works on one sample in the background, and publishes it when the next one comes.

    Ports:
        i: In. `b1`, the incoming wave; `remote_age`, from the far end; `demand_*`, `open_*` and
            `reset`, which tell whether the relay is tripped.
        o: Out. `location_km`, and `location_ends`, how many ends it rests on; `location_age`, for
            the far end; `location_overhead`, for reclosing; `location_detail`.
        settings: In. `length`, `speed`, `link_delay`, `scale`, `front`, `echo`, `single_ended`,
            `margin`, and each cable's `start`, `span` and `shrink`.

    Latency: the one step of `pipeline`, a sample late. Throughput: a sample for each run of the
    transform, `_BACKGROUND` and `_SECTIONS`.
    """

    block = BLOCK
    pipeline = Pipeline(publish=1)
    latency = pipeline.latency

    @property
    def min_clocks_per_sample(self) -> int:
        return Wavelet.clocks(1, LEVELS) + _BACKGROUND.latency + _SECTIONS.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, sample_steps = self.i, self.o, self.settings, self.steps(m)
        begins = sample_steps["publish"]
        detail, steps = self._transform(m, begins)
        level = Signal.like(settings.front)
        front = self._front(m, detail, steps, level)

        remote_age, news, tripped = Signal.like(i.remote_age), Signal(), Signal()
        is_open, was_open = Cat(i.open_p, i.open_n), Signal(2)
        released = i.reset | (was_open & ~is_open).any()
        with m.If(begins):
            m.d.sync += [
                was_open.eq(is_open),
                remote_age.eq(i.remote_age),
                news.eq((i.remote_age != remote_age) & (i.remote_age != 0)),
                tripped.eq(i.demand_p | i.demand_n | tripped & ~released),
            ]

        state, age = Signal(State), Signal.like(o.location_age)
        waivers.wraps(age, "runs freely while watching, when nothing reads it")
        armed, first_falls, wants_echo = Signal(init=1), Signal(), Signal()
        echo_level = Signal.like(level)
        ends, place = Signal.like(o.location_ends), Signal.like(o.location_km)
        waivers.bounded(place, "the result is held between 0 and the line's length")
        ticks, origin = Signal(signed(len(age) + 2)), Signal(_Origin)
        offered = Signal.like(ends)
        found = armed & front.turns
        expired = age[TICKS.bit_length() - 1 :] == watch_samples(self.config)
        stirred = front.high_now | tripped
        remote_now = Signal(len(age) + 1)
        m.d.sync += [
            level.eq(Mux(state == State.TIMING, echo_level, settings.front)),
            remote_now.eq(remote_age + settings.link_delay),
        ]

        with m.If(steps["sequence"]):
            m.d.sync += [armed.eq(armed & ~found | front.over), age.eq(age + TICKS), offered.eq(0)]
            with m.If(state == State.WATCHING):
                with m.If(found):
                    share = front.height[ECHO_SHIFT:]
                    m.d.sync += [
                        state.eq(State.TIMING),
                        age[:_START_BITS].eq(TICKS - front.offset),
                        first_falls.eq(front.falls),
                        wants_echo.eq(settings.single_ended),
                        echo_level.eq(Mux(share > settings.echo, share, settings.echo)),
                        ends.eq(0),
                    ]
            with m.Elif(state == State.TIMING):
                with m.If(news):
                    m.d.sync += [
                        offered.eq(_TWO_ENDS),
                        origin.eq(_Origin.MIDDLE),
                        ticks.eq(remote_now - age),
                    ]
                with m.Elif(found & wants_echo):
                    # The fault turns a wave over. The far reactor does not.
                    same_way = front.falls == first_falls
                    m.d.sync += [
                        offered.eq(_ONE_END),
                        origin.eq(Mux(same_way, _Origin.FAR_END, _Origin.HERE)),
                        ticks.eq(age + front.offset),
                    ]
                with m.If(found):
                    m.d.sync += wants_echo.eq(0)
                with m.If(expired):
                    m.d.sync += state.eq(State.WAITING)
            with m.Elif(expired & ~stirred):
                m.d.sync += [state.eq(State.WATCHING), armed.eq(1)]

        # A clearing that comes last uses the flip-flops' own reset, and so no logic.
        watching, timing = state == State.WATCHING, state == State.TIMING
        first_front = steps["sequence"] & watching & found
        restarts = steps["sequence"] & ~watching & Mux(timing, expired, stirred)
        with m.If(restarts):
            m.d.sync += age[:_START_BITS].eq(0)
        with m.If(first_front | restarts):
            m.d.sync += age[_START_BITS:].eq(0)

        on_line, behind, result = self._place(m, origin, ticks)
        accepted = steps.done & on_line & (offered > ends)
        with m.If(accepted):
            m.d.sync += [ends.eq(offered), place.eq(result)]
        with m.If(first_front | (accepted & behind)):
            m.d.sync += place.eq(0)
        real_place, clear = self._across_sections(m, _SECTIONS.steps(m, steps.done), place)

        # A front that came long before the trip, or after it, may belong to something else.
        overdue = pick_up(m, steps["keep"], tripped, self.config.samples(LATE_FRONT_S))
        timely = Signal()
        with m.If(steps.done):
            m.d.sync += timely.eq(tripped & (timely | timing & ~overdue))
        waivers.bounded(o.location_km, "is the place, less what the cables give back")
        with m.If(begins):
            m.d.sync += [
                o.location_detail.eq(detail),
                o.location_age.eq(age),
                o.location_ends.eq(ends),
                o.location_km.eq(real_place),
                o.location_overhead.eq(timely & (ends == _TWO_ENDS) & clear),
            ]
        with m.If(begins & ~timing):
            m.d.sync += o.location_age.eq(0)
        with m.If(begins & is_negative(real_place)):
            m.d.sync += o.location_km.eq(0)
        return m

    def _transform(self, m: Module, begins: Value) -> tuple[Signal, Steps]:
        """The detail at the set scale, and the steps that follow it."""
        formats = (self.config.format(f"location.{each}") for each in ("approximation", "detail"))
        m.submodules.wavelet = wavelet = Wavelet(1, LEVELS, *formats)
        wave = self.quantise("location.approximation", self.i.b1, self.fraction_bits("wave"))
        m.d.comb += [wavelet.start.eq(begins), wavelet.values[0].eq(wave)]
        filled = Signal()
        with m.If(begins):
            m.d.sync += filled.eq(wavelet.filled)
        chosen = wavelet.valid & (wavelet.level == self.settings.scale + 1)
        steps = _BACKGROUND.steps(m, chosen)
        detail = Signal.like(wavelet.detail)
        with m.If(steps["keep"] & filled):
            m.d.sync += detail.eq(wavelet.detail)
        return detail, steps

    def _front(self, m: Module, detail: Signal, steps: Steps, level: Signal) -> _Front:
        peak, slope = Signal.like(detail), Signal(signed(len(detail) + 1))
        rise, height, height_now = Signal(len(detail)), Signal.like(level), Signal.like(level)
        with m.If(steps["keep"]):
            m.d.sync += peak.eq(detail)
        with m.If(steps["slope"]):
            m.d.sync += [
                slope.eq(detail - peak),
                rise.eq(magnitude(slope)),
                height_now.eq(magnitude(detail)),
                height.eq(height_now),
            ]
        fall, high = magnitude(slope), height_now >= level
        turns, over, high_now, later, sooner = Signal(), Signal(), Signal(), Signal(2), Signal(2)
        was_high = Signal()  # the last detail, against the level that holds now
        with m.If(steps["slope"]):
            m.d.sync += was_high.eq(high)
        m.d.sync += [
            turns.eq(was_high & signs_differ(slope, peak)),
            high_now.eq(high),
            over.eq(signs_differ(detail, peak)),
        ]
        # Slopes of 2 to 1 put the maximum a tick from the middle detail, and of 8 to 1 two ticks.
        for index, shift in enumerate((1, 3)):
            m.d.sync += [
                later[index].eq(rise > fall.shift_left(shift)),
                sooner[index].eq(fall > rise.shift_left(shift)),
            ]
        offset = Mux(later[1], 2, Mux(later[0], 1, Mux(sooner[1], -2, Mux(sooner[0], -1, 0))))
        return _Front(turns, over | ~high_now, high_now, height, is_negative(peak), offset)

    def _place(self, m: Module, origin: Signal, ticks: Signal) -> tuple[Value, Value, Value]:
        """Once the steps are done: near enough to the line, behind this end, and else where."""
        length, km = self.settings.length, self.config.format("location.km")
        run = round_to(multiply(m, ticks, self.settings.speed), speed_bits(self.config), km)
        from_middle, from_far_end = origin
        base = Cat(Mux(from_far_end, length, Mux(from_middle, length[1:], 0)), 0).as_signed()
        exact, slack = add_or_subtract(base, run, from_far_end), length[SLACK_SHIFT:]
        place, too_short = Signal(exact.shape(), reset_less=True), Signal()
        excess = Signal(signed(len(place) + 1), reset_less=True)
        m.d.sync += [
            place.eq(exact),
            excess.eq(place - length),
            too_short.eq(below_minus(place, slack)),
        ]
        on_line = ~too_short & (excess <= slack)
        return on_line, is_negative(place), Mux(is_negative(excess), place, length)

    def _across_sections(self, m: Module, steps: Steps, place: Signal) -> tuple[Signal, Signal]:
        """The real distance of a `place` on the stretched line, and whether it is overhead.

        The line's ends pass as cables of no span, one before the others and one after. A place
        just `margin` from an end is clear, so an extra low bit moves each end out by one step.
        """
        settings, margin = self.settings, self.settings.margin
        ports = {each.register: getattr(settings, each.register) for each in BLOCK.settings}
        starts, spans, shrinks = zip(*held_stretches(ports), strict=True)
        start = _gated(m, steps.turns("choose", CABLES + 1), (*starts, settings.length))
        span = _gated(m, steps.turns("enter", CABLES), spans)
        shrink = in_turn(m, steps.turns("clamp", CABLES), shrinks)
        exact = (place.shift_left(1) - Cat(steps.after("enter", CABLES), start)).shift_right(1)
        entered = Signal(exact.shape(), reset_less=True)
        left = Signal((entered - span).shape(), reset_less=True)
        inside, not_before = Signal(len(span), reset_less=True), Signal()
        waivers.bounded(inside, "is held between 0 and the cable's span")
        past_span = entered - span
        at_an_end = steps.after("clamp", -1) | steps.after("clamp", CABLES)
        m.d.sync += [
            entered.eq(exact),
            left.eq(past_span),
            inside.eq(Mux(is_negative(past_span), entered, span)),
            not_before.eq((span.any() | at_an_end) & ~below_minus(entered, margin)),
        ]
        with m.If(is_negative(entered)):
            m.d.sync += inside.eq(0)
        extra = multiply(m, inside, shrink).shift_right(SHRINK_BITS)
        beyond = Cat(steps.after("multiply", -1), left).as_signed() > margin.shift_left(1)

        real_place, clear = Signal(signed(len(place) + 2)), Signal()
        waivers.bounded(real_place, "starts as the place, and gives back less than three spans")
        with m.If(not_before & ~beyond):
            m.d.sync += clear.eq(0)
        with m.If(steps["enter"]):
            m.d.sync += [real_place.eq(place), clear.eq(1)]
        with m.If(Cat(steps.turns("give_back", CABLES)).any()):
            m.d.sync += real_place.eq(real_place - extra)
        return real_place, clear
