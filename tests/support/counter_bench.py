"""cocotb tests, one of them wrong on purpose, for the runner's own tests."""

import os

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge


async def count_for(dut, clocks):
    dut.rst.value = 1
    dut.i__step.value = int(os.environ["STEP"])
    if "PYTHON_CLOCK" in os.environ:
        Clock(dut.clk, 20, "ns").start()
    await ClockCycles(dut.clk, 2, FallingEdge)
    dut.rst.value = 0
    await ClockCycles(dut.clk, clocks, FallingEdge)
    return int(dut.count.value)


@cocotb.test()
async def counts(dut):
    assert await count_for(dut, 10) == 10 * int(os.environ["STEP"])


@cocotb.test()
async def expects_too_much(dut):
    assert await count_for(dut, 10) == 31


@cocotb.test()
async def never_ends(dut):
    while True:
        await count_for(dut, 10)
