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


def test_it_is_out_of_service_in_a_test_and_when_samples_stop():
    config = Config(200_000, 8_000_000, elements=(), extras=(), recorder_samples=16)
    unit, clocks = Unit(config), 40

    async def bench(context):
        def shown():
            return context.get(unit.o.ready), context.get(unit.o.alarm)

        async def arm():
            for _ in range(config.samples(0.6e-3)):
                context.set(unit.i.valid, 1)
                await context.tick()
                context.set(unit.i.valid, 0)
                await context.tick().repeat(clocks - 1)

        await arm()
        assert shown() == (1, 0)
        context.set(unit.testing, 1)
        assert shown() == (0, 1)
        context.set(unit.testing, 0)
        assert shown() == (1, 0)
        await context.tick().repeat(2 * clocks)
        assert shown() == (0, 1)

    simulator = Simulator(unit)
    simulator.add_clock(1 / config.clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
