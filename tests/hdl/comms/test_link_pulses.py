"""The line code to the clock. A whole link forgives an edge that is a clock out."""

import pytest
from amaranth import Module
from amaranth.sim import Simulator
from dcrelay.golden.protection.messages import END_BITS
from dcrelay.hdl.comms.link_pulses import PulseDecoder, PulseEncoder

BITS = (0, 1, 1, 0)


@pytest.mark.parametrize("clocks", [8, 20])
def test_pulses_last_a_quarter_or_three_and_are_read_in_the_middle(clocks):
    m, seen = Module(), []
    m.submodules.encoder = encoder = PulseEncoder(clocks)
    m.submodules.decoder = decoder = PulseDecoder(clocks)
    m.d.comb += decoder.rx.eq(encoder.tx)
    watched = encoder.tx, encoder.next, decoder.strobe, decoder.bit, decoder.end

    async def bench(context):
        for clock in range((len(BITS) + END_BITS + 2) * clocks):
            context.set(encoder.run, clock < len(BITS) * clocks)
            context.set(encoder.bit, BITS[clock // clocks % len(BITS)])
            seen.append([context.get(each) for each in watched])
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    high, nexts, strobes, ones, ends = (
        [clock for clock, each in enumerate(column) if each] for column in zip(*seen, strict=True)
    )
    edges = [1 + k * clocks for k in range(len(BITS))]
    widths = [clocks * (1 + 2 * bit) // 4 for bit in BITS]
    assert high == [edge + k for edge, n in zip(edges, widths, strict=True) for k in range(n)]
    assert nexts == [edge + clocks - 2 for edge in edges]
    # Two clocks in the synchroniser, and one in the output's register.
    assert strobes == [edge + clocks // 2 + 3 for edge in edges]
    assert tuple(clock in ones for clock in strobes) == BITS
    # The encoder's register and the frame receiver's make up the two clocks.
    assert ends == [edges[-1] + END_BITS * clocks - 2]
