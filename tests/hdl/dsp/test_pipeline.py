import pytest
from amaranth.hdl import Cat, Module, Signal
from amaranth.sim import Simulator
from dcrelay.hdl.dsp.pipeline import Pipeline, Steps


def test_a_step_begins_when_those_before_it_have_taken_their_clocks():
    m, start, pipeline = Module(), Signal(), Pipeline(fetch=1, divide=3, store=2)
    steps = pipeline.steps(m, start)
    watched = Cat(steps["fetch"], steps["divide"], *steps.turns("store", 2), steps.done)
    seen = []

    async def bench(context):
        for clock in range(8):
            context.set(start, clock == 0)
            seen.append(context.get(watched))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert pipeline.latency == 6
    assert seen == [1, 2, 0, 0, 4, 8, 16, 0]


@pytest.mark.parametrize("clocks", [-1, 2])
def test_a_strobe_outside_the_pipeline_is_refused(clocks):
    with pytest.raises(IndexError, match="outside the pipeline"):
        Steps([Signal(), Signal()], Pipeline(only=1)).after("only", clocks)
