import numpy as np
import pytest
from amaranth import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.sim import Simulator
from dcrelay.common.errors import InputError
from dcrelay.cosim.runner import run_cocotb
from dcrelay.golden.comms.link import OFFER, frame_samples
from dcrelay.golden.config import Config
from dcrelay.golden.protection.messages import Stream
from dcrelay.golden.protection.pilot.logic import exchange
from dcrelay.hdl.comms.link import Link

PILOT_ONLY = Config(elements=("pilot",))


class Sampled(wiring.Component):
    """A link whose `sample` pulses 200,000 times a second."""

    def __init__(self, clock_hz, config=None):
        self.clocks = round(clock_hz / 200_000)
        self.link = Link(config or Config(), clock_hz, settle_frames=4)
        super().__init__({n: p for n, p in self.link.signature.members.items() if n != "sample"})

    def elaborate(self, platform):
        m = Module()
        m.submodules.link = self.link
        count = Signal(range(self.clocks))
        m.d.sync += count.eq(count + 1)
        with m.If(count == self.clocks - 1):
            m.d.sync += count.eq(0)
            m.d.comb += self.link.sample.eq(1)
        for name, port in self.signature.members.items():
            outer, inner = getattr(self, name), getattr(self.link, name)
            m.d.comb += inner.eq(outer) if port.flow == wiring.In else outer.eq(inner)
        return m


def test_a_far_end_that_misbehaves():
    run_cocotb(Sampled(21e6), "link_bench", clock_hz=21e6)


def test_the_slowest_clock():
    tests = [
        "carries_both_ways_whatever_the_far_clock",
        "refuses_whole_frames_that_are_not_fresh_or_not_the_partners",
    ]
    run_cocotb(Sampled(8e6, PILOT_ONLY), "link_bench", clock_hz=8e6, tests=tests)
    with pytest.raises(InputError, match="at least 8 MHz"):
        Link(Config(), 7e6)


def test_no_pilot_trips_on_the_offer():
    assert not np.any(exchange(np.arange(32), np.full(32, OFFER)))


def test_a_far_end_with_version_1_alone_keeps_its_pilot():
    m = Module()
    m.submodules += (ends := (Sampled(8e6), Sampled(8e6, PILOT_ONLY)))
    new, old = ends
    m.d.comb += [new.rx.eq(old.tx), old.rx.eq(new.tx), old.pilot_station.eq(1)]
    m.d.comb += [new.pilot_ready.eq(1), old.pilot_ready.eq(1)]

    async def bench(context):
        await context.delay(9 * 75e-6)
        assert context.get(old.remote_alive) and context.get(new.remote_alive)
        assert (context.get(old.remote_verdict), context.get(new.remote_verdict)) == (OFFER, 0)
        for end, verdict in zip(ends, (0b01101, 0b10101), strict=True):
            context.set(end.pilot_verdict, verdict)
            context.set(end.location_age, 100 * verdict)
        await context.delay(2 * 75e-6)  # a frame's wait, and a frame
        for end, verdict in zip(ends, (0b10101, 0b01101), strict=True):
            assert context.get(end.remote_verdict) == verdict
            assert context.get(end.remote_age) == 100 * verdict
        assert context.get(new.remote_stream) == Stream.ABSENT

    simulator = Simulator(m)
    simulator.add_clock(1 / 8e6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("later_us", [3, 40])
def test_a_message_is_dated_to_a_quarter_of_a_frame(later_us):
    """Each end sends the time, and the second starts later, so that their frames interleave."""
    m, held, time = Module(), Signal(init=1), Signal(15)
    a, b = ends = Sampled(8e6), Sampled(8e6)
    m.submodules += (a, ResetInserter(held)(b))
    m.d.sync += time.eq(time + 1)
    m.d.comb += [a.rx.eq(b.tx), b.rx.eq(a.tx), b.pilot_station.eq(1)]
    for end in ends:
        m.d.comb += [end.pilot_ready.eq(1), end.differential_status.eq(time)]

    async def bench(context):
        await context.delay(later_us * 1e-6)
        context.set(held, 0)
        await context.delay(14 * 75e-6)
        errors = []
        for end in ends:
            await context.changed(end.remote_lag)
            assert context.get(end.remote_stream) == Stream.FLOWING
            # What changes now is an input of the next sample.
            samples = (context.get(time) - context.get(end.remote_status)) / end.clocks + 1
            errors.append(context.get(end.remote_lag) - samples)
        assert max(map(abs, errors)) <= frame_samples(200_000) / 4 + 1

    simulator = Simulator(m)
    simulator.add_clock(1 / 8e6)
    simulator.add_testbench(bench)
    simulator.run()
