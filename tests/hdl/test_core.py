from dataclasses import replace
from itertools import pairwise

import pytest
from amaranth.sim import Simulator
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.registers import (
    BLOCKED,
    CONTROL,
    STATUS,
    constant_registers,
    setting_registers,
    tap_registers,
)
from dcrelay.hdl.core import Core

SMALL = Config(20_000, elements=("rocov",), extras=())
# With no clocks to spare, the settings are staged in flip-flops instead of being copied.
TIGHT = replace(SMALL, clock_hz=20_000 * Core(SMALL).min_clocks_per_sample)
GAINS = [setting_registers(SMALL)[f"calibration.{name}_gain"] for name in ("up", "in")]


class Bench:
    def __init__(self, core, ctx):
        self.core, self.ctx = core, ctx

    async def pulse(self, strobe):
        self.ctx.set(strobe, 1)
        await self.ctx.tick()
        self.ctx.set(strobe, 0)

    async def write(self, register, data):
        self.ctx.set(self.core.bus.addr, register.address)
        self.ctx.set(self.core.bus.w_data, data)
        await self.pulse(self.core.bus.w_en)

    async def read(self, register):
        self.ctx.set(self.core.bus.addr, register.address)
        await self.pulse(self.core.bus.r_en)
        await self.ctx.tick()
        return self.ctx.get(self.core.bus.r_data)

    async def begin(self):
        self.ctx.set(self.core.i.adc_up, 1000)
        self.ctx.set(self.core.i.adc_in, -1000)
        await self.pulse(self.core.i.valid)

    async def finish(self):
        await self.ctx.tick().until(self.core.o.valid)
        return self.ctx.get(self.core.o.u_p), self.ctx.get(self.core.o.i_n)

    async def sample(self):
        await self.begin()
        return await self.finish()


def simulate(config, script, rams=0):
    core = Core(config, rams=rams)
    simulator = Simulator(core)
    simulator.add_clock(1e-6)

    async def testbench(ctx):
        await script(Bench(core, ctx))

    simulator.add_testbench(testbench)
    simulator.run()


def test_registers_read_back():
    async def script(bench):
        for register, value in constant_registers(SMALL).items():
            assert await bench.read(register) == value
        for register in (*setting_registers(SMALL).values(), BLOCKED):
            await bench.write(register, 0xFFFF_FFFF)
            assert await bench.read(register) == (1 << register.word.width) - 1
        await bench.sample()
        current = tap_registers(SMALL)["i_n"]
        assert await bench.read(current) == current.encode(-1000)
        assert await bench.read(replace(BLOCKED, address=0x3FF)) == 0

    simulate(SMALL, script)


@pytest.mark.parametrize(("config", "rams"), [(SMALL, 0), (TIGHT, 0), (SMALL, 100)])
def test_settings_apply_as_a_whole_between_samples(config, rams):
    async def script(bench):
        for gain in GAINS:
            await bench.write(gain, await bench.read(gain) // 2)
            assert await bench.sample() == (1000, -1000)
        await bench.begin()
        await bench.write(CONTROL, CONTROL.mask("commit"))
        await bench.write(GAINS[1], 0)  # too late: a commit is under way
        assert await bench.read(STATUS) & STATUS.mask("applying")
        assert await bench.finish() == (1000, -1000)
        await bench.ctx.tick()
        await bench.begin()  # comes during the load, and waits for it
        await bench.read(GAINS[0])
        assert await bench.finish() == (500, -500)
        assert not await bench.read(STATUS) & STATUS.mask("applying")

    simulate(config, script, rams)


def test_a_sample_that_comes_too_soon_raises_the_alarm_and_a_block_disarms():
    async def script(bench):
        async def status(samples):
            for _ in range(samples):
                await bench.sample()
            return await bench.read(STATUS)

        assert await status(12) == STATUS.mask("ready")
        await bench.begin()
        await bench.sample()
        assert await status(1) == STATUS.mask("alarm")
        assert await status(12) == STATUS.mask("ready")
        await bench.write(BLOCKED, 1)
        assert await status(1) == 0

    simulate(SMALL, script)


def test_a_slow_clock_is_refused():
    with pytest.raises(InputError, match="too slow"):
        Core(replace(TIGHT, clock_hz=TIGHT.clock_hz - 1))


def test_samples_after_a_commit_leave_time_for_background_work():
    config = Config(200_000, 32_000_000, ("pilot",), ())  # time to load the settings word by word

    async def script(bench):
        core, finished = bench.core, []
        await bench.write(CONTROL, CONTROL.mask("commit"))
        await bench.ctx.tick()
        # The shortest period in which a sample can wait for the commit and still end.
        period = core.latency + core.apply_clocks + 1
        for clock in range(5 * period):
            bench.ctx.set(core.i.valid, clock % period == 0)
            if (await bench.ctx.tick().sample(core.o.valid))[-1]:
                finished.append(clock)
        gaps = [later - earlier for earlier, later in pairwise(finished)]
        assert len(finished) == 5
        assert min(gaps) == core.min_clocks_per_sample
        assert finished[-1] % period == core.latency

    simulate(config, script)


@pytest.mark.parametrize("config", [SMALL, TIGHT])
def test_a_corrupted_setting_blocks_with_an_alarm_until_the_next_commit(config):
    async def script(bench):
        async def status(samples):
            for _ in range(samples):
                await bench.sample()
            return await bench.read(STATUS)

        await bench.write(GAINS[0], 0x1235)
        for key in ("calibration.up_gain", "rocov.fall_kv_per_ms", "scheme.rocov"):
            await bench.write(CONTROL, CONTROL.mask("commit"))
            assert await status(12) == STATUS.mask("ready")
            register = bench.core._bank.active[key]
            bench.ctx.set(register, bench.ctx.get(register) ^ 1)
            assert await status(2) == STATUS.mask("alarm") | STATUS.mask("corrupted")

    simulate(config, script)


def test_a_short_period_on_an_ice40_loads_only_the_settings_in_use():
    relaxed = Core(SMALL)
    config = replace(SMALL, clock_hz=20_000 * (relaxed.latency + relaxed.apply_clocks - 5))

    async def script(bench):
        assert 10 < bench.core.apply_clocks < relaxed.apply_clocks - 5
        await bench.write(GAINS[1], await bench.read(GAINS[1]) // 2)
        await bench.write(CONTROL, CONTROL.mask("commit"))
        await bench.ctx.tick()
        for _ in range(12):
            assert await bench.sample() == (1000, -500)
        assert await bench.read(STATUS) == STATUS.mask("ready")

    simulate(config, script, rams=12)
