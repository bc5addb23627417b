"""The five sums of a two-unknown least-squares fit over a sliding window, on one multiplier."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.sliding_sums import FACTORS
from . import waivers
from .multiplier import multiply
from .pipeline import MULTIPLY_CLOCKS, Pipeline
from .sequencer import START_CLOCKS, Schedule, play

# The two factors of a product are fetched one after the other, and pass through one register.
_PRODUCT = Pipeline(fetch_left=1, fetch_right=1, hold=1, multiply=MULTIPLY_CLOCKS, add=1)

# This column of the RAM is never written, and stands in for equations from before the reset.
_ZERO_COLUMN = 3


class SlidingSums(wiring.Component):
    """Keeps aa, ab, bb, ac and bc over the last `window` equations a x + b y = c of each channel.

    Products are exact, so the sums neither drift nor overflow. Equations from before a reset count
    as zero.

    Ports:
        window: In. 1 to `longest` equations. It changes only under reset.
        store: In. Takes `value` as `column` 0, 1 or 2 (a, b or c) of the equation of `channel`.
        start: In. High for one clock once all are stored. Store nothing more until `done`.
        valid: Out. High once for each `sum`, which is number `sum_index` of `sum_channel`.
        done: Out. High with the last sum, `latency` clocks after `start`.
    """

    window: Signal
    store: Signal
    channel: Signal
    column: Signal
    value: Signal
    start: Signal
    valid: Signal
    sum_channel: Signal
    sum_index: Signal
    sum: Signal
    done: Signal

    def __init__(self, width: int, longest: int, channels: int = 1) -> None:
        if min(width, longest, channels) < 1:
            raise ValueError("the width, the window and the number of channels must be at least 1")
        self._channels, self._schedule = channels, _schedule(channels)
        self.latency = START_CLOCKS + self._schedule.last
        super().__init__(
            {
                "window": In(range(longest + 1)),
                "store": In(1),
                "channel": In(range(channels)),
                "column": In(2),
                "value": In(signed(width)),
                "start": In(1),
                "valid": Out(1),
                "sum_channel": Out(range(channels)),
                "sum_index": Out(range(len(FACTORS))),
                "sum": Out(signed(2 * width - 1 + longest.bit_length())),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control = play(m, self.start, self._schedule)
        newest, primed, filled = Signal.like(self.window), Signal(), Signal()
        waivers.wraps(newest, "an address in a ring buffer")
        with m.If(self.start & (newest == self.window)):
            m.d.sync += filled.eq(1)
        with m.If(control.done):
            m.d.sync += newest.eq(newest + 1)
            m.d.sync += primed.eq(1)

        place = Cat(newest, self.column, self.channel)
        depth = self._channels << (len(newest) + len(self.column))
        ring = memory.Memory(shape=self.value.shape(), depth=depth, init=[])
        m.submodules.equations = ring
        store, fetch = ring.write_port(), ring.read_port()
        column = Mux(control.oldest & ~filled, _ZERO_COLUMN, control.column)
        row = Signal.like(newest)
        waivers.wraps(row, "an address in a ring buffer")
        m.d.comb += [
            store.addr.eq(place),
            store.data.eq(self.value),
            store.en.eq(self.store),
            row.eq(newest - Mux(control.oldest, self.window, 0)),
            fetch.addr.eq(Cat(row, column, control.channel)),
            fetch.en.eq(~self.store),
        ]
        left, right = (Signal(self.value.shape(), reset_less=True) for _ in range(2))
        m.d.sync += [left.eq(fetch.data), right.eq(left)]
        product = multiply(m, left, right)

        address = Cat(self.sum_index, self.sum_channel)
        sums = memory.Memory(shape=self.sum.shape(), depth=1 << len(address), init=[])
        m.submodules.sums = sums
        write, read = sums.write_port(), sums.read_port()
        # Taking away from a number is adding to its complement. Each result is written inverted, so
        # the RAM holds ~sum, then ~(~sum + oldest) = sum - oldest, then the new ~sum.
        # A reset leaves the RAM as it was, so the first run clears each sum before adding to it.
        clear = control.take_away & ~primed
        waivers.bounded(self.sum, "holds the exact products of one window, and no others")
        m.d.comb += [
            self.sum_index.eq(control.sum_index),
            self.sum_channel.eq(control.sum_channel),
            self.sum.eq(read.data + product),
            read.addr.eq(address),
            read.en.eq(~write.en),
            write.addr.eq(address),
            write.data.eq(Mux(clear, 0, ~self.sum)),
            write.en.eq(control.add | control.take_away),
            self.valid.eq(control.add),
            self.done.eq(control.done),
        ]
        return m


def _schedule(channels: int) -> Schedule:
    """Two clocks a product, so that each RAM needs one port at a time."""
    schedule, clock, add = Schedule(), 0, _PRODUCT.starts["add"]
    for channel in range(channels):
        for index, columns in enumerate(FACTORS):
            for oldest in (True, False):
                for offset, column in enumerate(columns):
                    schedule.at(clock + offset, channel=channel, column=column, oldest=oldest)
                # The sum is read in the clock before it is written.
                for when in (clock + add - 1, clock + add):
                    schedule.at(when, sum_channel=channel, sum_index=index)
                schedule.at(clock + add, take_away=oldest, add=not oldest)
                clock += len(columns)
    schedule.at(schedule.last, done=True)
    return schedule
