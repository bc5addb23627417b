"""The à trous B-spline transform on one adder, with its history in block RAM."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.fixed import Format
from ...golden.frontend.wavelet import span_samples
from ..dsp import waivers
from ..dsp.fixed import quantise, round_to, shape_of
from ..framework.stage import strobes


def magnitude(value: Value) -> Value:
    """The ones' complement magnitude of a signed value."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


class Wavelet(wiring.Component):
    """Gives every level of every channel in turn, finest first, in the `clocks` after `start`.

    `values[k]` is read k clocks after `start`. Each `valid` marks a `channel` and `level` (from 1),
    with the approximations `now` and `before` whose difference the detail is. `detail` follows one
    clock later. Nothing means anything unless `filled` was high at `start`.

    The low-pass filter is three means of two, so a level costs three clocks. Each mean reads the
    end of one delay line and stores its result there, as the head of the next. All of a channel's
    lines lie end to end in one ring, which turns by one word a sample.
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
        if channels < 1 or levels < 2:
            raise ValueError("a transform needs at least one channel and two levels")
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
        return 1 + channels * 3 * levels

    def elaborate(self, platform: object) -> Module:
        m = Module()
        channels, levels, ring = self._channels, self._levels, span_samples(self._levels)
        unchecked: dict[str, Any] = {"no_rw_check": 1}  # no read of a word in use meets its write
        m.submodules.ram = ram = memory.Memory(
            shape=shape_of(self._approximation),
            depth=channels * ring,
            init=[],
            attrs=unchecked,
        )
        write, read = ram.write_port(), ram.read_port()

        # Level 0 is the fetch. `third` counts the means within a level.
        head, place = Signal(range(ring), init=ring - 1), Signal(range(ring), reset_less=True)
        waivers.wraps(head, "an address in a ring buffer")
        waivers.wraps(place, "an address in a ring buffer")
        running, third = Signal(), Signal(range(3), reset_less=True)
        channel, level = Signal.like(self.channel), Signal.like(self.level)
        waivers.bounded(channel, "restarts after the last channel")
        storing = strobes(m, self.start, channels)
        last = level == levels
        next_level = (level == 0) | (third == 2)
        gaps = Array([1, *(1 << k for k in range(levels))])
        with m.If(running & ~last):
            m.d.sync += [
                place.eq(place + gaps[level + next_level]),
                third.eq(Mux(next_level, 0, third + 1)),
                level.eq(level + next_level),
            ]
        with m.Else():
            m.d.sync += [place.eq(head), third.eq(0), level.eq(0)]
        with m.If(storing[-1]):
            m.d.sync += running.eq(1)
        with m.If(last):
            m.d.sync += channel.eq(channel + 1)
            with m.If(channel == channels - 1):
                m.d.sync += [running.eq(0), channel.eq(0)]
                m.d.sync += head.eq(head - 1)
                m.d.sync += self.filled.eq(self.filled | (head == 0))

        fetched, averaged, keep = Signal(), Signal(), Signal()
        read_at, write_at = Signal.like(read.addr), Signal.like(write.addr)
        m.d.comb += [read.addr.eq(Cat(place, channel)), self.before.eq(read.data)]
        m.d.sync += [
            fetched.eq(level == 0),
            averaged.eq((level != 0) & ~last),
            self.valid.eq((level != 0) & (third == 0)),
            self.channel.eq(channel),
            self.level.eq(level),
            read_at.eq(read.addr),
        ]

        bits = self._approximation.fraction_bits
        change = Signal(signed(len(self.now) + 1), reset_less=True)
        mean = round_to(self.now + self.before, bits + 1, self._approximation)
        m.d.sync += [
            self.now.eq(Mux(fetched, self.before, mean)),
            change.eq(self.now - self.before),
            write_at.eq(read_at),
            keep.eq(averaged),
        ]
        for index, value in enumerate(self.values):
            with m.If(storing[index]):
                m.d.sync += [self.now.eq(value), write_at.eq(head + index * ring), keep.eq(1)]
        m.d.comb += [
            write.addr.eq(write_at),
            write.data.eq(self.now),
            write.en.eq(keep),
            self.detail.eq(quantise(change, bits - 1, self._detail)),
        ]
        return m
