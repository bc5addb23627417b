"""Two relays, each on its own clock, joined by their serial links through two fibres."""

import os
from pathlib import Path

import cocotb
import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, gather
from dcrelay.golden.frontend.calibration import ADC_CHANNELS
from dcrelay.golden.protection.differential.element import BLOCK as DIFFERENTIAL
from dcrelay.golden.registers import CONTROL
from dcrelay.hdl.comms.link import Link
from dcrelay.hdl.core import Core

CLOCK_HZ = 15_000_000
CLOCKS_A_SAMPLE = 75
HALF_PERIODS_NS = (33.333, 33.337)
HEARD = ("remote_alive", "remote_verdict", "remote_age", *(t.name for t in DIFFERENTIAL.external))
SHOWN = (
    *("trip_p", "trip_n", "pilot_alarm", "pilot_verdict", "location_ends", "location_km"),
    *(tap.name for tap in DIFFERENTIAL.taps if tap.name != "differential_station"),
)


class End(wiring.Component):
    """A core and its link. `seen` is what the core heard and what it gave, 32 bits each."""

    def __init__(self, config, settings):
        self.core, self.link = Core(config, settings), Link(config, CLOCK_HZ, settle_frames=4)
        ports = {"rx": In(1), "tx": Out(1), "take": In(1), "codes": In(64)}
        bus = {"write": In(1), "address": In(16), "value": In(32)}
        super().__init__(ports | bus | {"seen": Out(32 * len(HEARD + SHOWN))})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core, m.submodules.link = core, link = self.core, self.link
        link.join(m, core)
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx), core.i.valid.eq(self.take)]
        m.d.comb += [core.bus.w_en.eq(self.write), core.bus.addr.eq(self.address)]
        m.d.comb += core.bus.w_data.eq(self.value)
        for index, name in enumerate(ADC_CHANNELS):
            m.d.comb += getattr(core.i, name).eq(self.codes.word_select(index, 16))
        for index, name in enumerate(HEARD + SHOWN):
            side = core.i if name in HEARD else core.o
            with m.If(side.valid):
                m.d.sync += self.seen.word_select(index, 32).eq(getattr(side, name))
        return m


def _end(name, other, half_period_ns):
    return f"""
  reg {name}_clk = 0, {name}_take = 0, {name}_write = 0, {name}_out = 0;
  reg {name}_fibre[0:16383];
  reg [13:0] {name}_head = 0, {name}_delay = 1;
  reg [63:0] {name}_codes = 0;
  reg [15:0] {name}_address = 0;
  reg [31:0] {name}_value = 0;
  wire [{32 * len(HEARD + SHOWN) - 1}:0] {name}_seen;
  always #{half_period_ns} {name}_clk = !{name}_clk;
  always @(posedge {name}_clk) begin
    {name}_fibre[{name}_head] <= {name}_tx;
    {name}_out <= {name}_fibre[14'({name}_head - {name}_delay)];
    {name}_head <= {name}_head + 1;
  end
  relay {name}(.clk({name}_clk), .rst(rst), .tx({name}_tx),
    .rx(!cut & (looped ? {name}_out : {other}_out)),
    .take({name}_take), .codes({name}_codes), .write({name}_write), .address({name}_address),
    .value({name}_value), .seen({name}_seen));"""


TOP = f"""`timescale 1ns/1ps
module pair;
  reg rst = 0, looped = 0, cut = 0;
  wire a_tx, b_tx;
{_end("a", "b", HALF_PERIODS_NS[0])}
{_end("b", "a", HALF_PERIODS_NS[1])}
endmodule
"""


async def _play(dut, end, station, codes, half_period_ns):
    clk, take, write = (getattr(dut, f"{end}_{port}") for port in ("clk", "take", "write"))
    commit = CONTROL.address, 1 << CONTROL.bits.index("commit")
    for address, value in (station, commit):
        await FallingEdge(clk)
        getattr(dut, f"{end}_address").value = address
        getattr(dut, f"{end}_value").value = value
        write.value = 1
        await FallingEdge(clk)
        write.value = 0
    await ClockCycles(clk, 200, RisingEdge)
    await FallingEdge(clk)

    rows, period_ps = [], round(2000 * half_period_ns)
    for row in codes.astype("<i2"):
        getattr(dut, f"{end}_codes").value = int.from_bytes(row.tobytes(), "little")
        take.value = 1
        await Timer(period_ps, "ps")
        take.value = 0
        await Timer((CLOCKS_A_SAMPLE - 1) * period_ps, "ps")
        seen = int(getattr(dut, f"{end}_seen").value)
        rows.append(np.frombuffer(seen.to_bytes(4 * len(HEARD + SHOWN), "little"), "<i4"))
    return np.array(rows)


async def _glitch(dut, after_s):
    await Timer(round(after_s * 1e6), "us")
    dut.cut.value = 1
    await Timer(10, "us")
    dut.cut.value = 0


@cocotb.test()
async def plays_every_scenario(dut):
    for path in sorted(Path(os.environ["SCENARIOS"]).glob("*.in.npz")):
        given = np.load(path)
        dut.rst.value, dut.looped.value, dut.cut.value = 1, int(given["looped"]), int(given["cut"])
        dut.b_delay.value, dut.a_delay.value = (round(s * CLOCK_HZ) for s in given["delays_s"])
        await Timer(1, "ms")  # the fibres empty
        dut.rst.value = 0
        address = int(os.environ["STATION_ADDRESS"])
        if given["glitch_s"]:
            cocotb.start_soon(_glitch(dut, float(given["glitch_s"])))
        a, b = await gather(
            *(
                _play(dut, end, (address, index), given[end], HALF_PERIODS_NS[index])
                for index, end in enumerate("ab")
            )
        )
        np.savez(str(path).replace(".in.", ".out."), a=a, b=b)
