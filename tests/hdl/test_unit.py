from amaranth.sim import Simulator
from dcrelay.golden.config import Config
from dcrelay.golden.device import DEVICE_STATUS
from dcrelay.golden.registers import BLOCKED, CONTROL, setting_registers
from dcrelay.hdl.framework.bus import READ_CLOCKS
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


BARE, PERIOD = Config(200_000, 8_000_000, elements=(), extras=(), recorder_samples=16), 40


def simulate(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1 / BARE.clock_hz)
    simulator.add_testbench(bench)
    simulator.run()


async def pulse(context, strobe):
    context.set(strobe, 1)
    await context.tick()
    context.set(strobe, 0)


def test_a_sample_is_missed_after_one_and_a_half_periods_and_then_once_a_period():
    unit, deadline = Unit(BARE), PERIOD * 3 // 2

    async def bench(context):
        await pulse(context, unit.i.valid)
        await context.tick().repeat(deadline - 1)
        await pulse(context, unit.i.valid)  # in the last clock that is in time
        seen = []
        for _ in range(deadline + 2 * PERIOD):
            seen.append((context.get(unit.o.no_samples), context.get(unit.recorder.valid)))
            await context.tick()
        missing, recorded = zip(*seen, strict=True)
        assert missing == (0,) * deadline + (1,) * 2 * PERIOD
        clocks = [clock + 1 for clock, each in enumerate(recorded) if each]
        assert clocks == [deadline + k * PERIOD for k in range(3)]

    simulate(unit, bench)


def test_a_trip_keeps_its_permit_alarms_without_one_and_is_hidden_after_a_test():
    unit = Unit(BARE)
    tripping, permit = unit.core.stages["tripping"].o, unit.core.stages["permit"].o.permit

    async def bench(context):
        async def shown(changes):
            for signal, value in changes:
                context.set(signal, value)
            await context.tick()
            return context.get(unit.o.permit), context.get(unit.o.alarm)

        for trip in (tripping.trip_p, tripping.trip_n):
            assert await shown([(permit, 1)]) == (1, 0)
            assert await shown([(permit, 0)]) == (0, 0)
            assert await shown([(trip, 1)]) == (0, 1)
            assert await shown([(permit, 1)]) == (1, 0)
            assert await shown([(permit, 0)]) == (1, 0)
            context.set(trip, 0)
            assert context.get(unit.o.permit)  # it outlasts the trip by a clock
            assert await shown([]) == (0, 0)
        await pulse(context, unit.testing)
        assert await shown([(tripping.trip_p, 1)]) == (0, 1) and not context.get(unit.o.trip_p)
        assert context.get(unit.recorder.states).bit_count() == 2  # the alarm, and the test
        await pulse(context, unit.i.valid)
        await context.tick().repeat(unit.core.latency)
        assert context.get(unit.o.trip_p)

    simulate(unit, bench)


def test_a_setting_is_uncommitted_from_its_write_until_a_commit():
    unit = Unit(BARE)
    bus = unit.bus
    setting = next(iter(setting_registers(BARE).values())).address
    commit = CONTROL.mask("commit")

    async def bench(context):
        for strobe, address, data, expected in (
            (bus.r_en, setting, 0, False),
            (bus.w_en, BLOCKED.address, 1, False),
            (bus.w_en, setting, commit, True),
            (bus.w_en, CONTROL.address, CONTROL.mask("reset"), True),
            (bus.r_en, CONTROL.address, commit, True),
            (bus.w_en, CONTROL.address, commit, False),
        ):
            context.set(bus.addr, address)
            context.set(bus.w_data, data)
            await pulse(context, strobe)
            context.set(bus.addr, DEVICE_STATUS.address)
            await pulse(context, bus.r_en)
            await context.tick().repeat(READ_CLOCKS - 1)
            assert context.get(bus.r_data) == expected * DEVICE_STATUS.mask("uncommitted")

    simulate(unit, bench)
