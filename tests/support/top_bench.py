"""cocotb tests of a board's top level. TRIAL names a file from `test_top.run`."""

import json
import os
from dataclasses import replace
from pathlib import Path

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.task import bridge
from cocotb.triggers import RisingEdge, Timer
from dcrelay.boards.adc_timing import adc_timing
from dcrelay.boards.host import Board
from dcrelay.boards.host_recorder import RecorderClient
from dcrelay.cosim.adc_model import AdcFault, AdcModel
from dcrelay.cosim.board_bench import UartRegisters
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.terminal.recorder_layout import RecorderLayout

TRIAL = json.loads(Path(os.environ["TRIAL"]).read_text())
PERIOD_NS = 1e9 / TRIAL["sample_rate_hz"]


class Watch:
    """The times at which a pin has risen."""

    def __init__(self, pin):
        self.times_ns = []
        cocotb.start_soon(self._watch(pin))

    async def _watch(self, pin):
        while True:
            await RisingEdge(pin)
            self.times_ns.append(get_sim_time("ns"))


async def play(dut, model, samples):
    while len(model.convst_ns) < samples:
        await Timer(round((samples - len(model.convst_ns)) * PERIOD_NS), "ns")
        assert get_sim_time("ms") < 100, "the converter was not started"


def plug_in(dut, codes, power_up_s, seed):
    part = replace(adc_timing(TRIAL["adc"]), power_up_s=power_up_s)
    return AdcModel(part, dut, codes, prefix="adc_", wire_delay_ns=12, seed=seed)


def latency_clocks(model, watch, sample):
    """From the last bit of golden's trip sample to the pin. It must be a whole number."""
    launched_ns = model.last_bit_ns[sample] - model.part.hold_ns
    return round((watch.times_ns[-1] - launched_ns) * 1e-9 * TRIAL["clock_hz"], 1)


async def lose_lock(dut):
    """The clock stops with the lock, so only logic that needs no clock can drop the pins."""
    dut.lose_lock.value = 1
    await Timer(50, "ns")
    assert (dut.trip_p.value, dut.trip_n.value, dut.alarm.value) == (0, 0, 1)
    assert (dut.permit.value, dut.heartbeat.value) == (0, 0)
    await Timer(10, "us")
    dut.lose_lock.value = 0


def read_back(dut):
    formats = tuple((point, Format.parse(text)) for point, text in TRIAL["formats"].items())
    port = UartRegisters(dut)
    config = Board(port, formats=formats).config
    layout = RecorderLayout.of(config)
    return layout, RecorderClient(port, layout).capture()


@cocotb.test()
async def a_fault_goes_from_the_adc_to_the_trip_pins(dut):
    trips = {"P": Watch(dut.trip_p), "N": Watch(dut.trip_n)}
    closes = {"P": Watch(dut.close_p), "N": Watch(dut.close_n)}
    permits, beats = Watch(dut.permit), Watch(dut.heartbeat)
    await Timer(1, "ns")
    assert (dut.trip_p.value, dut.trip_n.value, dut.alarm.value) == (0, 0, 1)

    first, second = TRIAL["faults"]
    model = plug_in(dut, first["codes"], TRIAL["power_up_s"], seed=1)
    await play(dut, model, first["sample"] - 5)
    assert (dut.trip_p.value, dut.trip_n.value, dut.alarm.value) == (0, 0, TRIAL["alarm"])
    await play(dut, model, len(first["codes"]))
    assert {pole: len(watch.times_ns) for pole, watch in trips.items()} == {"P": 1, "N": 0}
    assert latency_clocks(model, trips["P"], first["sample"]) == TRIAL["latency_clocks"]
    from_sampling_ns = trips["P"].times_ns[0] - model.convst_ns[first["sample"]]
    assert round(from_sampling_ns * 1e-9 * TRIAL["clock_hz"], 1) == TRIAL["sample_to_pin_clocks"]
    assert permits.times_ns[0] < trips["P"].times_ns[0] and len(beats.times_ns) > 1

    # A failing converter raises the alarm, and does not drop the trip.
    model.fault = AdcFault.NO_BUSY
    await Timer(round(4 * PERIOD_NS), "ns")
    model.stop()
    assert (dut.trip_p.value, dut.permit.value, dut.alarm.value) == (1, 1, 1)

    beaten = len(beats.times_ns)
    layout, capture = await bridge(read_back)(dut)
    assert len(beats.times_ns) == beaten, "the heart beats with no samples"
    start = first["sample"] - (capture.trigger_sample - capture.first_sample)
    rows = slice(start, start + layout.samples)
    assert np.array_equal(capture.codes, np.array(first["recorded"])[rows])
    assert np.array_equal(capture.states, np.array(first["states"], np.uint64)[rows])

    await lose_lock(dut)
    model = plug_in(dut, second["codes"], 0, seed=2)
    await play(dut, model, second["sample"] + 5)
    assert {pole: len(watch.times_ns) for pole, watch in trips.items()} == {"P": 1, "N": 1}
    assert latency_clocks(model, trips["N"], second["sample"]) == TRIAL["latency_clocks"]

    if "restart" in TRIAL["rest"]:
        model.stop()
        dut.restart.value = 1 - TRIAL["rest"]["restart"]
        await Timer(1, "ns")
        assert (dut.trip_n.value, dut.alarm.value) == (0, 1)
        await Timer(3, "ns")
        dut.restart.value = TRIAL["rest"]["restart"]
    else:
        dut.block.value = 1 - TRIAL["rest"]["block"]
        dut.reset.value = 1 - TRIAL["rest"]["reset"]
    await Timer(50, "us")
    assert (dut.trip_p.value, dut.trip_n.value) == (0, 0)
    assert [len(watch.times_ns) for watch in trips.values()] == [1, 1]

    # So far no breaker has said that it opened, so none was closed again.
    assert not any(watch.times_ns for watch in closes.values())
    if dead_samples := TRIAL["dead_samples"]:
        for pole, fault in zip("PN", TRIAL["faults"], strict=True):
            for each in "PN":
                name = f"open_{each.lower()}"
                getattr(dut, name).value = TRIAL["rest"][name] ^ (each == pole)
            await lose_lock(dut)
            model = plug_in(dut, fault["codes"], 0, seed=3)
            await play(dut, model, fault["sample"] + dead_samples + 5)
            model.stop()
            (closed_ns,) = closes[pole].times_ns
            waited = (closed_ns - trips[pole].times_ns[1]) / PERIOD_NS
            assert round(waited, 3) == dead_samples + 1
