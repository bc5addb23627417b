"""cocotb tests of the injector alone."""

import random

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge
from dcrelay.golden.device import TEST_CONTROL, TEST_INPUT, TEST_KEY


async def write(dut, address, value):
    """The sample that the write gave, if any."""
    dut.bus__addr.value, dut.bus__w_data.value, dut.bus__w_en.value = address, value, 1
    await FallingEdge(dut.clk)
    dut.bus__w_en.value = 0
    sample = int(dut.codes.value) if dut.valid.value else None
    await ClockCycles(dut.clk, 3, FallingEdge)
    return sample


async def start(dut):
    dut.rst.value, dut.busy.value, dut.slow_clock.value = 1, 0, 0
    await ClockCycles(dut.clk, 3, FallingEdge)
    dut.rst.value = 0


@cocotb.test()
async def words_count_only_in_turn_and_in_a_test(dut):
    await start(dut)
    dut.busy.value = 1
    await write(dut, TEST_CONTROL.address, TEST_KEY)
    assert [await write(dut, TEST_INPUT.address + n, 1) for n in range(2)] == [None, None]
    dut.busy.value = 0
    await write(dut, TEST_CONTROL.address, TEST_KEY)
    for sample in range(TEST_INPUT.words // 2 + 3):
        codes, at = random.getrandbits(64), TEST_INPUT.address + 2 * sample % TEST_INPUT.words
        assert await write(dut, at + 1, 0) is None  # too soon
        assert await write(dut, at, codes & 0xFFFFFFFF) is None
        assert await write(dut, at, 0) is None  # repeated
        assert await write(dut, at + 1, codes >> 32) == codes


@cocotb.test()
async def silence_ends_a_test(dut):
    async def ticks(count):
        for level in (1, 0) * count:
            dut.slow_clock.value = level
            await ClockCycles(dut.clk, 5, FallingEdge)

    await start(dut)
    await write(dut, TEST_CONTROL.address, TEST_KEY)
    for word in range(3):
        await ticks(2)
        await write(dut, TEST_INPUT.address + word, 0)
    await ticks(2)
    assert dut.active.value
    await ticks(1)
    assert not dut.active.value
