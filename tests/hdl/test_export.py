"""The stream port, clock by clock. tests/boards/test_export.py runs the Verilog itself."""

from itertools import pairwise

from amaranth.sim import Simulator
from dcrelay.golden.config import Config
from dcrelay.hdl.export import ExportedRelay


def test_samples_are_taken_as_often_as_background_work_allows_and_no_more():
    config = Config(200_000, 40_000_000, elements=("pilot",), extras=(), recorder_samples=16)
    relay, taken, done = ExportedRelay(config), [], []
    assert relay.clocks_per_sample > relay.latency + 2

    async def bench(context):
        await context.tick().repeat(5)
        context.set(relay.s_axis_tvalid, 1)
        for clock in range(3 * relay.clocks_per_sample):
            taken.extend([clock] * context.get(relay.s_axis_tready))
            done.extend([clock] * context.get(relay.sample_done))
            await context.tick()

    simulator = Simulator(relay)
    simulator.add_clock(1 / config.clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
    assert [b - a for a, b in pairwise(taken)] == [relay.clocks_per_sample] * 2
    assert done == [clock + relay.latency for clock in taken]
