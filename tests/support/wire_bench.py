"""cocotb test of a board whose ADC wires fail one at a time. TRIAL names a file from the test."""

import itertools
import json
import os
import random
from dataclasses import replace
from pathlib import Path

import cocotb
from cocotb.task import bridge
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer, with_timeout
from dcrelay.boards.adc_timing import adc_timing
from dcrelay.cosim.adc_model import AdcModel
from dcrelay.cosim.board_bench import UartRegisters

TRIAL = json.loads(Path(os.environ["TRIAL"]).read_text())
# The converter runs on without these, so there is nothing to raise an alarm for.
HARMLESS = (["reset", 0], ["sdi", 0], ["sdi", 1])


async def never_trips(dut, failing):
    await First(RisingEdge(dut.trip_p), RisingEdge(dut.trip_n))
    raise AssertionError(f"a trip pin rose with {failing}")


async def restart(dut, draw, load):
    """The lock is lost, so that no alarm or hold is left from the wire before."""
    dut.lose_lock.value = 1
    await Timer(1, "us")
    part = replace(adc_timing(TRIAL["adc"]), power_up_s=0)
    model = AdcModel(part, dut, load, prefix="adc_", strict=False, seed=draw.getrandbits(16))
    dut.lose_lock.value = 0
    armed = FallingEdge if TRIAL["led_is_low"] else RisingEdge
    await with_timeout(armed(dut.led_ready), 5, "ms")
    await Timer(100, "us")
    assert (dut.alarm.value, dut.permit.value) == (0, 0)
    return model


@cocotb.test()
async def no_wire_trips(dut):
    draw, failing = random.Random(1), []
    cocotb.start_soon(never_trips(dut, failing))
    await Timer(50, "us")
    await bridge(UartRegisters(dut).post)(TRIAL["writes"])
    await Timer(50, "us")
    for wire, level in TRIAL["failures"]:
        failing[:] = wire, level
        model = await restart(dut, draw, itertools.cycle(TRIAL["codes"]))
        await RisingEdge(dut.adc_convst)
        await Timer(draw.randrange(1, round(1e9 / TRIAL["sample_rate_hz"])), "ns")
        model.stick(wire, level)
        # Without a data wire the samples go on, and the elements get them.
        await Timer(TRIAL["watch_us"] if wire.startswith("dout") else 200, "us")
        assert dut.alarm.value or failing in HARMLESS, f"no alarm with {failing}"
        model.stick(wire, None)
        await Timer(200, "us")
        model.stop()


@cocotb.test()
async def the_same_board_trips_for_a_fault_with_its_permit(dut):
    await restart(dut, random.Random(2), 2 * TRIAL["codes"] + TRIAL["fault"])
    await with_timeout(RisingEdge(dut.trip_p), 10, "ms")
    assert dut.permit.value
