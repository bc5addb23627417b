"""The à trous B-spline transform, which needs adders only: unrolled, or folded onto one."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.fixed import Format
from ...golden.dsp.wavelet import MEANS, WaveletParameters, reach_samples, span_samples
from . import waivers
from .delay import FixedDelay, unchecked_ram
from .fixed import quantise, round_to, shape_of
from .pipeline import Pipeline
from .stream import StreamBlock
from .strobes import delayed, strobes

DETAIL_CLOCKS = 1
"""What `_detail` takes."""


def _mean(now: Value, before: Value, approximation: Format) -> Value:
    """The rounded mean of two values. It lies between them, so it cannot overflow."""
    return round_to(now + before, approximation.fraction_bits + 1, approximation)


def _detail(m: Module, now: Value, before: Value, approximation: Format, detail: Format) -> Value:
    """2 (now - before). The subtraction is registered, and the rounding is not."""
    change = Signal(signed(approximation.width + 1), reset_less=True)
    m.d.sync += change.eq(now - before)
    return quantise(change, approximation.fraction_bits - 1, detail)


class Wavelet(wiring.Component):
    """The folded form: every level of every channel in turn, finest first, on one adder.

    The low-pass filter is three means of two, so a level costs three clocks. Each mean reads the
    end of one delay line and stores its result there, as the head of the next. All of a channel's
    lines lie end to end in one ring in block RAM, which turns by one word a sample.

    Ports:
        start: In. High for one clock with each sample. `clocks` says how often it may come.
        values: In. A sample of each channel. `values[k]` is read k clocks after `start`.
        filled: Out. If high at `start`, every level of that sample has its whole history.
        valid: Out. High for one clock for each level of each channel.
        channel: Out. Which channel `valid` marks.
        level: Out. Which level `valid` marks, from 1.
        now, before: Out. With `valid`, the approximations whose difference the detail is.
        detail: Out. Follows `valid` by `DETAIL_CLOCKS`.
    """

    start: Signal
    values: Any
    filled: Signal
    valid: Signal
    channel: Signal
    level: Signal
    now: Signal
    before: Signal
    detail: Signal

    def __init__(self, channels: int, levels: int, approximation: Format, detail: Format) -> None:
        if channels < 1 or levels < 1:
            raise ValueError("a transform needs at least one channel and one level")
        self._channels, self._levels = channels, levels
        self._approximation, self._detail = approximation, detail
        word = shape_of(approximation)
        super().__init__(
            {
                "start": In(1),
                "values": In(word).array(channels),
                "filled": Out(1),
                "valid": Out(1),
                "channel": Out(range(channels)),
                "level": Out(range(levels + 1)),
                "now": Out(word),
                "before": Out(word),
                "detail": Out(shape_of(detail)),
            }
        )

    @staticmethod
    def clocks(channels: int, levels: int) -> int:
        """From `start` to the last `valid`. The next `start` may come in the clock after that."""
        # A channel is stored and fetched in a clock each, and its last level needs no low-pass.
        return 1 + channels * MEANS * levels

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ring = span_samples(self._levels)
        m.submodules.ram = ram = unchecked_ram(shape_of(self._approximation), self._channels * ring)
        write, read = ram.write_port(), ram.read_port()
        storing = strobes(m, self.start, self._channels)
        head = Signal(range(ring), init=ring - 1)
        waivers.wraps(head, "an address in a ring buffer")
        address, fetched, averaged = self._walk(m, storing[-1], head)

        read_at, write_at, keep = Signal.like(read.addr), Signal.like(write.addr), Signal()
        m.d.comb += [read.addr.eq(address), self.before.eq(read.data)]
        mean = _mean(self.now, self.before, self._approximation)
        m.d.sync += [
            read_at.eq(read.addr),
            self.now.eq(Mux(fetched, self.before, mean)),
            write_at.eq(read_at),
            keep.eq(averaged),
        ]
        for index, value in enumerate(self.values):
            with m.If(storing[index]):
                m.d.sync += [self.now.eq(value), write_at.eq(head + index * ring), keep.eq(1)]
        detail = _detail(m, self.now, self.before, self._approximation, self._detail)
        m.d.comb += [
            write.addr.eq(write_at),
            write.data.eq(self.now),
            write.en.eq(keep),
            self.detail.eq(detail),
        ]
        return m

    def _walk(self, m: Module, stored: Value, head: Signal) -> tuple[Value, Signal, Signal]:
        """Step along each channel's ring once its sample is `stored`, and then turn the rings.

        Gives the address to read and, a clock later like the data, whether that word is the sample
        fetched or the other half of a mean.
        """
        place = Signal(len(head), reset_less=True)
        waivers.wraps(place, "an address in a ring buffer")
        running, mean_of_level = Signal(), Signal(range(MEANS), reset_less=True)
        channel, level = Signal.like(self.channel), Signal.like(self.level)
        waivers.bounded(channel, "restarts after the last channel")
        fetching, last_level = level == 0, level == self._levels
        level_ends = fetching | (mean_of_level == MEANS - 1)
        gaps = Array([1, *(1 << k for k in range(self._levels))])
        with m.If(running & ~last_level):
            m.d.sync += [
                place.eq(place + gaps[level + level_ends]),
                mean_of_level.eq(Mux(level_ends, 0, mean_of_level + 1)),
                level.eq(level + level_ends),
            ]
        with m.Else():
            m.d.sync += [place.eq(head), mean_of_level.eq(0), level.eq(0)]
        with m.If(stored):
            m.d.sync += running.eq(1)
        with m.If(last_level):
            m.d.sync += channel.eq(channel + 1)
            with m.If(channel == self._channels - 1):
                m.d.sync += [running.eq(0), channel.eq(0)]
                m.d.sync += head.eq(head - 1)
                m.d.sync += self.filled.eq(self.filled | (head == 0))

        fetched, averaged = Signal(), Signal()
        m.d.sync += [
            fetched.eq(fetching),
            averaged.eq(~fetching & ~last_level),
            self.valid.eq(~fetching & (mean_of_level == 0)),
            self.channel.eq(channel),
            self.level.eq(level),
        ]
        return Cat(place, channel), fetched, averaged


class WaveletStream(StreamBlock):
    """The details of every level, each zero until the oldest sample that it needs exists.

    Ports:
        i: In. A stream of `x`.
        o: Out. A stream of `d1`, `d2`...
    """

    def __init__(self, parameters: WaveletParameters) -> None:
        self._levels, self._folded = parameters.levels, parameters.folded
        self._approximation, self._detail = parameters.approximation, parameters.detail
        self._guard_bits = parameters.guard_bits
        smoothing = Wavelet.clocks(1, self._levels) if self._folded else MEANS * (self._levels - 1)
        self._pipeline = Pipeline(smooth=smoothing, subtract=DETAIL_CLOCKS, round=1)
        super().__init__(parameters, self._pipeline.latency, smoothing + 1 if self._folded else 1)

    def datapath(self, m: Module, taken: Value) -> Value:
        steps = self._pipeline.steps(m, taken)
        sample = self.i.payload.x.shift_left(self._guard_bits)
        details = (
            self._in_turn(m, taken, sample) if self._folded else self._unrolled(m, steps, sample)
        )

        # What the delay lines held before the reset must not show.
        results = Signal(range(reach_samples(self._levels)))
        waivers.wraps(results, "matters only until every level is filled")
        with m.If(steps.done):
            m.d.sync += results.eq(results + 1)
        for level, detail in enumerate(details, 1):
            filled = Signal(name=f"filled_{level}")
            with m.If(steps.done & (results == reach_samples(level) - 1)):
                m.d.sync += filled.eq(1)
            m.d.comb += self.o.payload[f"d{level}"].eq(Mux(filled, detail, 0))
        return steps.done

    def _unrolled(self, m: Module, steps: list[Value], sample: Value) -> list[Value]:
        """A delay line and an adder for each mean, one clock apart. Fine levels wait for coarse."""
        details, now = [], sample
        for clock in range(self._pipeline.clocks["smooth"] + 1):
            level, mean_of_level = divmod(clock, MEANS)
            line = FixedDelay(shape_of(self._approximation), 1 << level)
            m.submodules[f"line_{level + 1}_{mean_of_level + 1}"] = line
            m.d.comb += [line.store.eq(steps[clock]), line.new.eq(now)]
            if mean_of_level == 0:
                detail = Signal(shape_of(self._detail), name=f"detail_{level + 1}")
                m.d.comb += detail.eq(_detail(m, now, line.old, self._approximation, self._detail))
                details.append(delayed(m, detail, self.latency - clock - DETAIL_CLOCKS))
            if len(details) < self._levels:
                mean = Signal(shape_of(self._approximation), reset_less=True)
                waivers.bounded(mean, "lies between two values of its own format")
                m.d.sync += mean.eq(_mean(now, line.old, self._approximation))
                now = mean
        return details

    def _in_turn(self, m: Module, taken: Value, sample: Value) -> list[Value]:
        """The folded transform, whose details shift into place as they come."""
        m.submodules.wavelet = wavelet = Wavelet(1, self._levels, self._approximation, self._detail)
        m.d.comb += [wavelet.start.eq(taken), wavelet.values[0].eq(sample)]
        details: list[Value] = [
            Signal(shape_of(self._detail), name=f"detail_{level + 1}", reset_less=True)
            for level in range(self._levels)
        ]
        with m.If(strobes(m, wavelet.valid, DETAIL_CLOCKS)[-1]):
            coarser = [*details[1:], wavelet.detail]
            m.d.sync += [each.eq(new) for each, new in zip(details, coarser, strict=True)]
        return details
