"""Solid faults that spread, or follow another disturbance."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value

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
    sum_word,
)
from ..dsp import waivers
from ..dsp.compare import below_minus, is_negative
from ..dsp.fixed import limit, shape_of
from ..dsp.pipeline import Pipeline, Steps
from ..framework.stage import Stage

_LAGS = "it moves a share of the way to a frame's sum, so it stays among such sums"


class _Event(NamedTuple):
    """What both poles share. `ends` marks a frame's last sample, from the step "add" on."""

    ends: Signal
    primed: Signal
    follows: Value
    followed: Signal
    troubled: Signal
    age: Signal
    busy: Value


class FollowUp(Stage):
    """Sums each pole's wave and voltage over a frame, and judges in the frame's last sample.

    Ports:
        i: In. `b1`, `b0` and their fronts; `u_*`, `i_*` and `flowing_*`; the selector's state.
        o: Out. `follow_up_p` and `follow_up_n`; `follow_up_started`; `follow_up_fall_*`.
        settings: In. The levels `front`, `fall`, `rise` and `sag`; `delay`, in frames.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(round=1, add=1, subtract=1, count=1, lag=1, operate=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        steep, fronts = Signal(2), (i.front_b1 + i.front_b0, i.front_b1 - i.front_b0)
        event = self._event(m, steps, steep.any())
        with m.If(steps["round"]):
            m.d.sync += steep.eq(steep | Cat(below_minus(x, self.settings.front) for x in fronts))
        with m.If(steps["lag"] & event.ends):
            m.d.sync += steep.eq(0)

        falls, counts = (o.follow_up_fall_p, o.follow_up_fall_n), []
        poles = (
            (i.b1 + i.b0, i.u_p, i.i_p, i.flowing_p, o.follow_up_p),
            (i.b1 - i.b0, -i.u_n, -i.i_n, i.flowing_n, o.follow_up_n),
        )
        for pole, (wave, voltage, current, flowing, operate) in enumerate(poles):
            self._fall(m, steps, event, self._sum(m, steps, event, wave, "wave"), falls[pole])
            count = self._count(m, steps, event, steep[pole], falls[pole], falls[1 - pole])
            sag = self._sag(m, steps, event, self._sum(m, steps, event, voltage, "voltage"), count)
            held, feeds = self._held(m, steps, event, count), self._feeds(m, steps, event, current)
            with m.If(steps["operate"]):
                m.d.sync += operate.eq(held & (sag > self.settings.sag) & feeds & flowing)
            counts.append(count)
        m.d.comb += o.follow_up_started.eq(Cat(counts).any())
        return m

    def _event(self, m: Module, steps: Steps, steep: Value) -> _Event:
        samples, frame = Signal(range(frame_samples(self.config) + 1)), frame_samples(self.config)
        waivers.bounded(samples, "restarts at the end of each frame")
        left, age, busy = Signal(range(EVENT_FRAMES + 1)), Signal(range(OPEN_FRAMES + 1)), Signal(2)
        waivers.bounded(left, "counts down only in an event, and so from above zero")
        waivers.bounded(age, "stops at OPEN_FRAMES")
        ends, primed, followed, troubled = (Signal() for _ in range(4))
        follows = primed & (left.any() | steep)
        with m.If(steps["round"]):
            last = samples == frame - 1
            m.d.sync += [ends.eq(last), samples.eq(Mux(last, 0, samples + 1))]
        with m.If(steps["subtract"] & ends):
            busy_now = self.i.selector_window | self.i.selector_locked
            m.d.sync += [primed.eq(1), followed.eq(follows), busy.eq(Cat(busy_now, busy[0]))]
            with m.If(follows):
                m.d.sync += left.eq(Mux(steep, EVENT_FRAMES, left - 1))
                with m.If(~left.any()):
                    m.d.sync += [age.eq(0), troubled.eq(busy.all())]
                with m.Elif(age != OPEN_FRAMES):
                    m.d.sync += age.eq(age + 1)
        return _Event(ends, primed, follows, followed, troubled, age, busy[0])

    def _sum(self, m: Module, steps: Steps, event: _Event, value: Value, point: str) -> Signal:
        """The frame's exact sum, which is whole in the step "subtract" of its last sample."""
        term = Signal(shape_of(self.config.format(WAVE)), reset_less=True)
        total = Signal(shape_of(sum_word(self.config)))
        waivers.running_sum(total, frame_samples(self.config), "one frame's samples")
        with m.If(steps["round"]):
            m.d.sync += term.eq(self.quantise(WAVE, value, self.fraction_bits(point)))
        with m.If(steps["add"]):
            m.d.sync += total.eq(total + term)
        with m.If(steps["subtract"] & event.ends):
            m.d.sync += total.eq(0)
        return total

    def _fall(self, m: Module, steps: Steps, event: _Event, wave: Signal, fall: Signal) -> None:
        reference = Signal.like(wave)
        waivers.bounded(reference, _LAGS)
        with m.If(steps["subtract"] & event.ends):
            m.d.sync += fall.eq(Mux(event.follows, reference - wave, 0))
            with m.If(~event.follows):
                m.d.sync += reference.eq(wave)
        with m.If(steps["lag"] & event.ends):
            m.d.sync += reference.eq(reference - fall.shift_right(REFERENCE_SHIFT))

    def _count(
        self, m: Module, steps: Steps, event: _Event, steep: Value, fall: Signal, other: Signal
    ) -> Signal:
        """Frames down less frames up, from the step "lag" on."""
        count = Signal(range(TRIAL_FRAMES + 1))
        waivers.bounded(count, "stops at zero, and at TRIAL_FRAMES")
        open_frames = Signal(range(OPEN_FRAMES + 1))
        waivers.bounded(open_frames, "stops at zero")
        with m.If(steps["subtract"] & event.ends):
            with m.If(steep & event.follows):
                m.d.sync += open_frames.eq(OPEN_FRAMES)
            with m.Elif(open_frames.any()):
                m.d.sync += open_frames.eq(open_frames - 1)
        down, was_barred = fall > self.settings.fall, Signal()
        moved = (count.any() | down) & (fall.shift_left(1) > other)
        tried = event.troubled & (event.age == OPEN_FRAMES - 1)
        barred = Mux(tried, ~moved, was_barred & event.age.any())
        with m.If(steps["count"] & event.ends):
            m.d.sync += was_barred.eq(barred)
            with m.If(~event.followed):
                m.d.sync += count.eq(0)
            with m.Elif(down & (count.any() | open_frames.any()) & ~barred):
                with m.If(count != TRIAL_FRAMES):
                    m.d.sync += count.eq(count + 1)
            with m.Elif(count.any()):
                m.d.sync += count.eq(count - 1)
        return count

    def _held(self, m: Module, steps: Steps, event: _Event, count: Signal) -> Value:
        """The count has reached the delay, and in time."""
        trial = Signal(range(TRIAL_FRAMES + 2))
        waivers.bounded(trial, "stops one past TRIAL_FRAMES")
        in_time = trial <= TRIAL_FRAMES
        with m.If(steps["lag"] & event.ends):
            m.d.sync += trial.eq(Mux(count.any(), trial + in_time, 0))
        return in_time & (count >= self.settings.delay)

    def _feeds(self, m: Module, steps: Steps, event: _Event, inward: Value) -> Signal:
        """Current enters the line, and has risen enough since the last frame before the event."""
        current, before, feeds = Signal(inward.shape()), Signal(inward.shape()), Signal()
        with m.If(steps["round"]):
            m.d.sync += current.eq(inward)
        with m.If(steps["count"] & event.ends & ~event.followed):
            m.d.sync += before.eq(current)
        with m.If(steps["lag"]):
            rise = self.settings.rise
            m.d.sync += feeds.eq((current.shift_left(1) > rise) & (current - before > rise))
        return feeds

    def _sag(self, m: Module, steps: Steps, event: _Event, voltage: Signal, count: Value) -> Signal:
        """The voltage's shortfall, summed while the pole is timed. It saturates."""
        usual, total = Signal.like(voltage), Signal(shape_of(sag_word(self.config)))
        waivers.bounded(usual, _LAGS)
        sag = Signal((usual - voltage).shape())
        with m.If(steps["subtract"] & event.ends):
            with m.If(event.primed):
                m.d.sync += sag.eq(usual - voltage)
            with m.Else():
                m.d.sync += usual.eq(voltage)
        with m.If(steps["lag"] & event.ends):
            m.d.sync += total.eq(Mux(count.any(), limit(total + sag, Format(len(total), 0)), 0))
            with m.If(~event.followed & (is_negative(sag) | ~event.busy)):
                m.d.sync += usual.eq(usual - sag.shift_right(REFERENCE_SHIFT))
        return total
