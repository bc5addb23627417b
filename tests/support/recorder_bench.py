"""cocotb tests of the recorder: read through the host's own client, and held to golden."""

import os
import random

import cocotb
import numpy as np
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, FallingEdge
from dcrelay.boards.host_recorder import RecorderClient
from dcrelay.golden.terminal.recorder import Recorder
from dcrelay.golden.terminal.recorder_layout import (
    EVENT_COUNT,
    EVENT_COUNT_BITS,
    Phase,
    RecorderLayout,
)
from dcrelay.hdl.framework.bus import READ_CLOCKS

CLOCKS_PER_SAMPLE = 20


def layout_for(samples, states):
    return RecorderLayout(samples, tuple(f"state{n}" for n in range(states)), 0b11)


class Bench:
    def __init__(self, dut):
        self.dut = dut
        self.layout = layout_for(int(os.environ["SAMPLES"]), int(os.environ["STATES"]))
        self.golden = Recorder(self.layout)
        self.client = RecorderClient(self, self.layout)
        self.states = 0
        self.logged = []

    async def start(self):
        self.dut.rst.value = 1
        await ClockCycles(self.dut.clk, 3, FallingEdge)
        self.dut.rst.value = 0
        return self

    async def access(self, strobe, address, value=0):
        dut = self.dut
        dut.bus__addr.value, dut.bus__w_data.value, strobe.value = address, value, 1
        for _ in range(READ_CLOCKS):
            await FallingEdge(dut.clk)
            dut.bus__addr.value, strobe.value = random.getrandbits(16), 0
        word = int(dut.bus__r_data.value)
        await FallingEdge(dut.clk)
        assert int(dut.bus__r_data.value) == 0
        return word

    @resume
    async def read_words(self, address, count):
        return [await self.access(self.dut.bus__r_en, address + n) for n in range(count)]

    def read(self, address):
        return self.read_words(address, 1)[0]

    @resume
    async def write(self, address, value):
        return await self.access(self.dut.bus__w_en, address, value)

    async def sample(self, states):
        dut = self.dut
        codes = np.array(
            [random.choice((-32768, 32767, random.randint(-999, 999))) for _ in "abcd"]
        )
        self.logged = list(self.golden.events)  # the gateware is a sample behind
        self.golden.step(codes[None], np.array([states], np.uint64))
        dut.valid.value, dut.states.value = 1, self.states
        await FallingEdge(dut.clk)
        dut.valid.value, dut.states.value = 0, random.getrandbits(len(self.layout.states))
        dut.codes.value = int.from_bytes(codes.astype("<i2").tobytes(), "little")
        self.states = states
        if random.random() < 0.3:  # reads, as close as they may come, must not disturb the record
            for _ in range(CLOCKS_PER_SAMPLE // 3):
                await self.access(dut.bus__r_en, 0x8000)
            await FallingEdge(dut.clk)
        else:
            await ClockCycles(dut.clk, CLOCKS_PER_SAMPLE - 1, FallingEdge)

    async def run(self, samples, changing=0.0, mask=-1):
        for _ in range(samples):
            flip = 1 << random.randrange(len(self.layout.states)) & mask
            await self.sample(self.states ^ flip * (random.random() < changing))

    async def command(self, name, *arguments, **options):
        getattr(self.golden, name)(*arguments, **options)
        await bridge(getattr(self.client, name))(*arguments, **options)

    async def check(self):
        await self.run(2)
        if self.golden.capture is not None:
            await self.run(2)
        assert await bridge(self.client.capture)() == self.golden.capture
        assert await bridge(self.client.events)() == self.logged
        assert await bridge(self.client.samples)() == self.golden.samples - 1


@cocotb.test()
async def records_a_trip_from_power_up(dut):
    bench = await Bench(dut).start()
    depth = bench.layout.samples
    assert await bridge(bench.client.samples)() == 0
    assert await bridge(bench.client.events)() == []
    await bench.run(depth + 5, changing=0.1, mask=~0b11)
    await bench.check()
    assert await bridge(bench.client.phase)() == Phase.ARMED
    await bench.sample(bench.states | 0b10)
    await bench.run(3)
    assert await bridge(bench.client.phase)() == Phase.CAPTURING
    await bench.run(depth, changing=0.5)
    await bench.check()
    assert len(bench.golden.capture.codes) == depth


@cocotb.test()
async def follows_golden_through_every_command(dut):
    bench = await Bench(dut).start()
    depth = bench.layout.samples
    for round_ in range(12):
        post_samples = (1, depth - 1, random.randrange(1, depth))[round_ % 3]
        await bench.command("arm", post_samples, on_change=round_ % 4 == 1)
        await bench.run(random.choice((0, 1, 2, depth + 3)), changing=0.3, mask=~0b11)
        if round_ % 4 == 3:
            await bench.sample(bench.states & ~1)
            await bench.sample(bench.states | 1)
        else:
            await bench.command("trigger")
        await bench.run(post_samples + 1, changing=0.6)
        await bench.command("trigger")
        await bench.check()
        assert bench.golden.capture is not None
    assert await bridge(bench.client.log_is_full)()


@cocotb.test()
async def an_event_is_counted_as_soon_as_it_is_whole_and_no_sooner(dut):
    """Four words of a stamp are written after each sample, and then the event's four."""
    bench = await Bench(dut).start()
    for before, clocks in enumerate(range(1, CLOCKS_PER_SAMPLE - 4)):
        dut.valid.value, dut.states.value = 1, 4 * (clocks % 2)
        await FallingEdge(dut.clk)
        dut.valid.value = 0
        for _ in range(clocks - 1):
            await FallingEdge(dut.clk)
        count = await bench.access(dut.bus__r_en, EVENT_COUNT.address)
        assert count % 2**EVENT_COUNT_BITS == before + (clocks > 8), clocks
        await ClockCycles(dut.clk, CLOCKS_PER_SAMPLE, FallingEdge)
