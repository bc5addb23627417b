from amaranth.sim import Simulator
from dcrelay.golden.config import Config
from dcrelay.hdl.unit import Unit


def test_a_test_is_cut_off_from_the_link_and_the_input_pins():
    unit = Unit(Config(clock_hz=40_000_000, elements=("pilot",), extras=(), recorder_samples=16))

    async def bench(context):
        for name in ("valid", *unit.flag_inputs):
            context.set(getattr(unit.i, name), 1)
        for testing in (0, 1):
            context.set(unit.testing, testing)
            assert context.get(unit.link.isolate) == testing
            for name in ("valid", *unit.flag_inputs):
                assert context.get(getattr(unit.core.i, name)) == 1 - testing

    simulator = Simulator(unit)
    simulator.add_testbench(bench)
    simulator.run()
