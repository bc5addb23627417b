"""Solid faults that spread, or follow another disturbance."""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value, signed

from ...golden.dsp.fixed import Format
from ...golden.protection.follow_up import (
    BLOCK,
    EVENT_FRAMES,
    OPEN_FRAMES,
    REFERENCE_SHIFT,
    TRIAL_FRAMES,
    WAVE,
    frame_samples,
    sag_word,
)
from ..dsp import waivers
from ..dsp.adder import add_or_subtract
from ..dsp.compare import below_minus, is_negative
from ..dsp.fixed import limit
from ..dsp.pipeline import Pipeline, Steps
from ..framework.stage import Stage

_POLES = 2


class _Event(NamedTuple):
    """What both poles share. `ends` marks a frame's last sample, from the step "add" on."""

    ends: Signal
    primed: Signal
    followed: Signal
    troubled: Signal
    age: Signal
    busy: Value


class _Ring(NamedTuple):
    """A value for each pole, which needs no multiplexer: a step reads `oldest` and pushes.

    So `oldest` is the pole whose turn it is, and `newest` is that pole in the step after.
    """

    newest: Signal
    oldest: Signal

    @classmethod
    def of(cls, shape: Shape | range, name: str, bound: str = "") -> "_Ring":
        ring = cls(*(Signal(shape, name=f"{name}_{each}") for each in cls._fields))
        if bound:
            waivers.bounded(Cat(ring), bound)
        return ring

    def push(self, m: Module, value: Value) -> None:
        m.d.sync += [self.newest.eq(value), self.oldest.eq(self.newest)]


def _either_turn(steps: Steps, name: str) -> Value:
    return Cat(steps.turns(name, _POLES)).any()


def _second_turn(steps: Steps, name: str) -> Value:
    """The negative pole is in this step."""
    return steps.after(name, 1)


class FollowUp(Stage):
    """Sums each pole's wave and voltage over a frame, and judges in the frame's last sample.

    The negative pole follows the positive through the same logic, a clock behind.

    Ports:
        i: In. `b1`, `b0` and their fronts; `u_*`, `i_*` and `flowing_*`; the selector's state.
        o: Out. `follow_up_p` and `follow_up_n`; `follow_up_started`; `follow_up_fall_*`.
        settings: In. The levels `front`, `fall`, `rise` and `sag`; `delay`, in frames.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(round=1, add=1, compare=1, count=1, operate=_POLES)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        steep = self._steep(m, steps)
        event = self._event(m, steps, steep.any())
        with m.If(_second_turn(steps, "operate") & event.ends):
            m.d.sync += [steep.eq(0), event.primed.eq(1)]

        count, idle = self._count(m, steps, event, steep, self._fall(m, steps, event))
        sagged = self._sagged(m, steps, event, count.newest)
        held = self._held(m, steps, event, count.newest)
        feeds = self._feeds(m, steps, event, idle)
        was_due = _Ring.of(range(2), "due")
        due = Mux(event.ends, held & sagged, was_due.oldest)
        with m.If(_either_turn(steps, "operate")):
            was_due.push(m, due)
        with m.If(steps["operate"]):
            m.d.sync += o.follow_up_p.eq(due & feeds & i.flowing_p)
        with m.If(_second_turn(steps, "operate")):
            m.d.sync += [
                o.follow_up_n.eq(due & feeds & i.flowing_n),
                o.follow_up_started.eq(Cat(count).any()),
            ]
        return m

    def _steep(self, m: Module, steps: Steps) -> Signal:
        """A bit for each pole that has had a steep front in this frame."""
        exact, earth = self.i.front_b1 + self.settings.front, self.i.front_b0
        spare, steep = Signal(exact.shape(), reset_less=True), Signal(_POLES)
        m.d.sync += spare.eq(exact)
        with m.If(steps["add"]):
            m.d.sync += steep.eq(steep | Cat(below_minus(spare, earth), spare < earth))
        return steep

    def _event(self, m: Module, steps: Steps, steep: Value) -> _Event:
        samples, frame = Signal(range(frame_samples(self.config) + 1)), frame_samples(self.config)
        waivers.bounded(samples, "restarts at the end of each frame")
        left, age, busy = Signal(range(EVENT_FRAMES + 1)), Signal(range(OPEN_FRAMES + 1)), Signal(2)
        waivers.bounded(left, "counts down only in an event, and so from above zero")
        waivers.bounded(age, "stops at OPEN_FRAMES")
        ends, primed, followed, troubled = (Signal() for _ in range(4))
        follows = primed & (left.any() | steep)
        with m.If(steps["round"]):
            m.d.sync += [ends.eq(samples == frame - 1), samples.eq(samples + 1)]
        with m.If(steps["compare"] & ends):
            busy_now = self.i.selector_window | self.i.selector_locked
            m.d.sync += [samples.eq(0), followed.eq(follows), busy.eq(Cat(busy_now, busy[0]))]
            with m.If(follows):
                m.d.sync += left.eq(Mux(steep, EVENT_FRAMES, left - 1))
                with m.If(~left.any()):
                    m.d.sync += [age.eq(0), troubled.eq(busy.all() | self.i.selector_drifting)]
                with m.Elif(age != OPEN_FRAMES):
                    m.d.sync += age.eq(age + 1)
        return _Event(ends, primed, followed, troubled, age, busy[0])

    def _shortfall(
        self, m: Module, steps: Steps, ends: Value, value: Value, lags: Value, moves: Value
    ) -> _Ring:
        """A level less the frame's sum of `value`, whole after the last sample's step "add".

        In the step "count" the level takes that sum or, if it `lags`, `moves` towards it.
        """
        term = Signal(value.shape(), reset_less=True)
        m.d.sync += term.eq(value)
        width = len(term) + (frame_samples(self.config) - 1).bit_length()
        level = _Ring.of(signed(width), "level", "moves towards a frame's sum, and never past it")
        short = _Ring.of(signed(width + 1), "short", "is the level less at most a frame's samples")
        share = Mux(moves, short.oldest.shift_right(REFERENCE_SHIFT), 0)
        next_level = level.oldest - Mux(lags, share, short.oldest)
        adds, restarts = _either_turn(steps, "add"), _either_turn(steps, "count") & ends
        with m.If(restarts):
            level.push(m, next_level)
        with m.If(adds | restarts):
            short.push(m, Mux(adds, short.oldest - term, next_level))
        return short

    def _fall(self, m: Module, steps: Steps, event: _Event) -> _Ring:
        exact = add_or_subtract(self.i.b1, self.i.b0, _second_turn(steps, "round"))
        wave = self.quantise(WAVE, exact, self.fraction_bits("wave"))
        fall = self._shortfall(m, steps, event.ends, wave, event.followed, Const(1))
        fall_p, fall_n = self.o.follow_up_fall_p, self.o.follow_up_fall_n
        with m.If(steps["count"] & event.ends):
            m.d.sync += [fall_p.eq(fall.oldest), fall_n.eq(fall.newest)]
        # A clearing that comes last uses the flip-flops' own reset, and so no logic.
        with m.If(~event.followed):
            m.d.sync += [fall_p.eq(0), fall_n.eq(0)]
        return fall

    def _count(
        self, m: Module, steps: Steps, event: _Event, steep: Value, fall: _Ring
    ) -> tuple[_Ring, Value]:
        """Frames down less frames up, and in the step "count" whether that comes to zero."""
        count = _Ring.of(range(TRIAL_FRAMES + 1), "count", "stops at zero, and at TRIAL_FRAMES")
        open_frames = _Ring.of(range(OPEN_FRAMES + 1), "open_frames", "stops at zero")
        was_barred, second = _Ring.of(range(2), "barred"), _second_turn(steps, "count")
        # Both falls are in the ring only in the first turn, so both are compared then.
        down, keeps_up_n, keeps_up_p = Signal(), Signal(), fall.oldest.shift_left(1) > fall.newest
        m.d.sync += [
            down.eq(fall.newest > self.settings.fall),
            keeps_up_n.eq(fall.newest.shift_left(1) > fall.oldest),
        ]
        timed, opens = count.oldest.any(), Mux(second, steep[1], steep[0]) & event.followed
        still_open = Mux(open_frames.oldest.any(), open_frames.oldest - 1, 0)
        moved = (timed | down) & Mux(second, keeps_up_n, keeps_up_p)
        tried = event.troubled & (event.age == OPEN_FRAMES - 1)
        barred = Mux(tried, ~moved, was_barred.oldest & event.age.any())
        rises = down & (timed | opens | (open_frames.oldest > 1)) & ~barred
        more, fewer = count.oldest + (count.oldest != TRIAL_FRAMES), count.oldest - timed
        with m.If(_either_turn(steps, "count") & event.ends):
            open_frames.push(m, Mux(opens, OPEN_FRAMES, still_open))
            was_barred.push(m, barred)
            count.push(m, Mux(rises, more, fewer))
        with m.If(~event.followed):
            m.d.sync += [each.eq(0) for each in count]
        return count, ~rises & ~count.oldest[1:].any()

    def _held(self, m: Module, steps: Steps, event: _Event, count: Signal) -> Value:
        """The count has reached the delay, and in time."""
        trial = _Ring.of(range(TRIAL_FRAMES + 1), "trial", "stops at TRIAL_FRAMES")
        in_time = trial.oldest != TRIAL_FRAMES
        with m.If(_either_turn(steps, "operate") & event.ends):
            trial.push(m, Mux(count.any(), trial.oldest + in_time, 0))
        return in_time & count.any() & (count >= self.settings.delay)

    def _feeds(self, m: Module, steps: Steps, event: _Event, idle: Value) -> Value:
        """Current enters the line, and has risen enough above that of each frame that was `idle`.

        Those are counted from the last frame before the event.
        """
        i, rise = self.i, self.settings.rise
        # The negative pole's is inverted, so one short. That cancels in `gain`; `enters` adds it.
        current, enters = Signal(i.i_p.shape(), reset_less=True), Signal()
        before = _Ring.of(current.shape(), "before")
        change = current - before.oldest
        gain = Signal(change.shape(), reset_less=True)
        doubled = Cat(_second_turn(steps, "count"), current).as_signed()
        m.d.sync += [
            current.eq(Mux(_second_turn(steps, "compare"), ~i.i_n, i.i_p)),
            gain.eq(change),
            enters.eq(doubled > rise[1:].shift_left(1)),
        ]
        renews = ~event.followed | (idle & ~is_negative(change))
        with m.If(_either_turn(steps, "count")):
            before.push(m, Mux(event.ends & renews, current, before.oldest))
        return enters & (gain > rise)

    def _sagged(self, m: Module, steps: Steps, event: _Event, count: Signal) -> Value:
        """The voltage's shortfall, summed while the pole is timed, is above its level."""
        inward = Mux(_second_turn(steps, "round"), -self.i.u_n, self.i.u_p)
        voltage, moves = self.quantise(WAVE, inward, self.fraction_bits("voltage")), Signal()
        sag = self._shortfall(m, steps, event.ends, voltage, event.primed, moves).oldest
        m.d.comb += moves.eq(~event.followed & (is_negative(sag) | ~event.busy))

        # A ring too, whose sum saturates or is cleared between its two registers.
        width, level = sag_word(self.config).width, self.settings.sag
        total, exact = Signal(signed(width)), Signal(signed(width + 1))
        turns = _either_turn(steps, "count") & event.ends
        with m.If(turns):
            m.d.sync += [exact.eq(total + sag), total.eq(limit(exact, Format(width, 0)))]
        with m.If((turns & ~count.any()) | ~event.followed):
            m.d.sync += total.eq(0)
        # No saturated sum is above the largest level.
        return (exact > level) & ~level.all()
