"""cocotb tests of the exported Verilog, through cocotbext-axi and cocotbext-wishbone."""

import itertools
import json
import logging
import os
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, FallingEdge, ReadOnly, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSource
from cocotbext.wishbone.driver import WBOp, WishboneMaster
from dcrelay.boards.host import Board
from dcrelay.boards.host_recorder import RecorderClient
from dcrelay.golden.config import Config
from dcrelay.golden.registers import BLOCKED
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.golden.settings import Settings
from dcrelay.golden.terminal.recorder import Recorder
from dcrelay.golden.terminal.recorder_layout import RecorderLayout, pack_states

OUTPUTS = ("trip_p", "trip_n", "ready", "alarm")
WISHBONE = {"datwr": "dat_i", "datrd": "dat_o"} | {
    name: name for name in ("cyc", "stb", "we", "adr", "ack")
}
ACK, ERR = 1, 2


class Bench:
    def __init__(self, dut):
        self.dut = dut
        case = json.loads(Path(os.environ["CASE"]).read_text())
        self.config = Config(**case["config"])
        self.settings, self.codes = Settings(case["settings"]), np.array(case["codes"])
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
        self.source.log.setLevel(logging.WARNING)
        self.wishbone = WishboneMaster(dut, "wb", dut.clk, timeout=10, signals_dict=WISHBONE)
        self.seen = []

    async def start(self):
        self.dut.rst.value, self.dut.reset_trips.value = 1, 0
        await ClockCycles(self.dut.clk, 3)
        self.dut.rst.value = 0
        cocotb.start_soon(self.watch())
        self.board = await bridge(Board)(self)
        await bridge(self.board.write_settings)(self.settings)
        return self

    async def watch(self):
        while True:
            await RisingEdge(self.dut.sample_done)
            await FallingEdge(self.dut.clk)
            self.seen.append([int(getattr(self.dut, name).value) for name in OUTPUTS])

    @resume
    async def read_words(self, address, count):
        results = await self.wishbone.send_cycle([WBOp(address + n) for n in range(count)])
        return [int(each.datrd) for each in results]

    def read(self, address):
        return self.read_words(address, 1)[0]

    @resume
    async def write(self, address, value):
        return int((await self.wishbone.send_cycle([WBOp(address, value), WBOp(address)]))[1].datrd)

    async def stream(self, codes, doubtful=None):
        user = None if doubtful is None else np.repeat(doubtful, 8).astype(int).tolist()
        await self.source.send(AxiStreamFrame(codes.astype("<i2").tobytes(), tuser=user))
        await self.source.wait()
        await ClockCycles(self.dut.clk, 50)

    def check(self, signals):
        assert np.array_equal(self.seen, np.column_stack([signals[name] for name in OUTPUTS]))


@cocotb.test()
async def a_fault_trips_as_in_golden_and_is_recorded(dut):
    bench = await Bench(dut).start()
    layout = RecorderLayout.of(bench.config)
    client = RecorderClient(bench, layout)
    await bridge(client.arm)()
    bench.source.set_pause_generator(random.random() < 0.6 for _ in itertools.count())
    streaming = cocotb.start_soon(bench.stream(bench.codes))
    for _ in range(30):  # register traffic must not disturb the samples
        await bridge(client.events)()
    await streaming

    after_a_pause = np.arange(len(bench.codes)) == 0
    inputs = adc_inputs(bench.codes) | {"sample_fault": after_a_pause}
    signals = Relay(bench.config, bench.settings).step(inputs)
    assert signals["trip_p"][-1]
    bench.check(signals)
    golden = Recorder(layout)
    golden.step(bench.codes, pack_states(signals, bench.config))
    capture = await bridge(client.capture)()
    assert np.array_equal(capture.codes, golden.capture.codes)
    assert np.array_equal(capture.states, golden.capture.states)

    await bench.stream(bench.codes[:1].repeat(300, axis=0))
    assert dut.trip_p.value
    dut.reset_trips.value = 1
    await bench.stream(bench.codes[:2])
    assert not dut.trip_p.value


@cocotb.test()
async def doubtful_samples_block(dut):
    bench = await Bench(dut).start()
    doubtful = np.isin(np.arange(len(bench.codes)), (0, len(bench.codes) - 130))
    await bench.stream(bench.codes, doubtful)
    inputs = adc_inputs(bench.codes) | {"sample_fault": doubtful}
    bench.check(Relay(bench.config, bench.settings).step(inputs))


@cocotb.test()
async def part_of_a_word_is_refused(dut):
    bench = await Bench(dut).start()
    (result,) = await bench.wishbone.send_cycle([WBOp(BLOCKED.address, 1, sel=0b0001)])
    assert result.ack == ERR
    results = await bench.wishbone.send_cycle([WBOp(BLOCKED.address), WBOp(0x7FFF)])
    assert [(each.ack, int(each.datrd)) for each in results] == [(ACK, 0), (ACK, 0)]


@cocotb.test()
async def only_a_request_with_both_cyc_and_stb_is_served(dut):
    """Nor is one that is withdrawn at once. The answer comes in the fourth clock, and only then."""
    bench = await Bench(dut).start()

    async def answers(pattern, *, we=1, sel=0b1111):
        """`pattern` gives (cyc, stb) for each clock of an access to BLOCKED, which writes a one."""
        seen = []
        await FallingEdge(dut.clk)
        dut.wb_adr.value, dut.wb_dat_i.value = BLOCKED.address, 1
        dut.wb_we.value, dut.wb_sel.value = we, sel
        for dut.wb_cyc.value, dut.wb_stb.value in [*pattern, *[(0, 0)] * 5]:
            await ReadOnly()
            seen.append(ACK * int(dut.wb_ack.value) + ERR * int(dut.wb_err.value))
            await FallingEdge(dut.clk)
        return {clock: answer for clock, answer in enumerate(seen) if answer}

    async def blocked():
        return int((await bench.wishbone.send_cycle([WBOp(BLOCKED.address)]))[0].datrd)

    both = (1, 1)
    for half in ((1, 0), (0, 1)):
        assert await answers([half] * 6) == {}
        assert await answers([both, half, half, half]) == {}
        assert await answers([both] * 3 + [half], we=0) == {}
        assert await answers([both] * 3 + [half], sel=0b0111) == {}
    assert await answers([both] * 4, we=0, sel=0b0001) == {3: ACK}
    assert await answers([both] * 8, sel=0b1110) == {3: ERR, 7: ERR}
    assert await blocked() == 0
    assert await answers([both] * 4) == {3: ACK}
    assert await blocked() == 1
