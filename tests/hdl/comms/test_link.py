import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from dcrelay.common.errors import InputError
from dcrelay.cosim.runner import run_cocotb
from dcrelay.golden.config import Config
from dcrelay.hdl.comms.link import Link


class Sampled(wiring.Component):
    """A link whose `sample` pulses 200,000 times a second."""

    def __init__(self, clock_hz):
        self.clocks = round(clock_hz / 200_000)
        self.link = Link(Config(), clock_hz, settle_frames=4)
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
    tests = ["carries_both_ways_whatever_the_far_clock"]
    run_cocotb(Sampled(8e6), "link_bench", clock_hz=8e6, tests=tests)
    with pytest.raises(InputError, match="at least 8 MHz"):
        Link(Config(), 7e6)
