"""cocotb tests of the injector alone."""

import random

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge
from dcrelay.golden.device import TEST_CONTROL, TEST_INPUT, TEST_KEY, TEST_RESULTS, TEST_WORDS
from dcrelay.hdl.framework.bus import READ_CLOCKS


async def write(dut, address, value):
    """The sample that the write gave, if any."""
    dut.bus__addr.value, dut.bus__w_data.value, dut.bus__w_en.value = address, value, 1
    await FallingEdge(dut.clk)
    dut.bus__w_en.value = 0
    sample = int(dut.codes.value) if dut.valid.value else None
    await ClockCycles(dut.clk, 3, FallingEdge)
    return sample


async def read(dut, address):
    dut.bus__addr.value, dut.bus__r_en.value = address, 1
    for _ in range(READ_CLOCKS):
        await FallingEdge(dut.clk)
        dut.bus__r_en.value = 0
    return int(dut.bus__r_data.value)


async def ticks(dut, count):
    for level in (1, 0) * count:
        dut.slow_clock.value = level
        await ClockCycles(dut.clk, 5, FallingEdge)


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
    await start(dut)
    await write(dut, TEST_CONTROL.address, TEST_KEY)
    for word in range(3):
        await ticks(dut, 2)
        await write(dut, TEST_INPUT.address + word, 0)
    await ticks(dut, 2)
    assert dut.active.value
    await ticks(dut, 1)
    assert not dut.active.value


@cocotb.test()
async def only_fetching_results_or_their_count_keeps_a_test_alive(dut):
    await start(dut)
    fetches = (TEST_WORDS.address, TEST_RESULTS.address, TEST_RESULTS.address + 1)
    others = (TEST_WORDS.address + 1, TEST_RESULTS.address + TEST_RESULTS.words, TEST_INPUT.address)
    for address, reads in [*((each, True) for each in fetches + others), (fetches[0], False)]:
        await write(dut, TEST_CONTROL.address, TEST_KEY)
        await ticks(dut, 2)
        await (read(dut, address) if reads else write(dut, address, 0))
        await ticks(dut, 2)
        assert dut.active.value == (reads and address in fetches), address


@cocotb.test()
async def each_answer_is_kept_under_its_sample(dut):
    await start(dut)
    await write(dut, TEST_CONTROL.address, TEST_KEY)
    for word in range(6):
        await write(dut, TEST_INPUT.address + word, 0)
        assert await read(dut, TEST_WORDS.address) == word + 1
        if word % 2:
            dut.done.value, dut.states.value = 1, 10 + word
            await FallingEdge(dut.clk)
            dut.done.value, dut.states.value = 0, 99
    kept = [await read(dut, TEST_RESULTS.address + word) for word in range(2, 8)]
    assert kept == [11, 0, 13, 0, 15, 0]
