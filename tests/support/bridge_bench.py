"""cocotb tests of the serial bridge, against cocotbext-uart and a model of a register file."""

import logging
import os
import random

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge, First, RisingEdge, Timer
from cocotbext.uart import UartSink, UartSource
from dcrelay.golden.comms.protocol import Operation, Request

BAUD = float(os.environ.get("BAUD", 1e6))


class Bench:
    def __init__(self, dut, baud_error=0.0):
        self.dut = dut
        self.source = UartSource(dut.rx, baud=BAUD * (1 + baud_error))
        self.sink = UartSink(dut.tx, baud=BAUD * (1 + baud_error))
        for each in (self.source, self.sink):
            each.log.setLevel(logging.WARNING)
        self.writes = []

    async def start(self):
        self.dut.rst.value = 1
        await ClockCycles(self.dut.clk, 3, FallingEdge)
        self.dut.rst.value = 0
        cocotb.start_soon(self.registers())
        return self

    def word(self, address):
        return dict(self.writes).get(address, address * 0x9E3779B1 & 0xFFFFFFFF)

    async def registers(self):
        dut = self.dut
        while True:
            await First(RisingEdge(dut.bus__w_en), RisingEdge(dut.bus__r_en))
            await FallingEdge(dut.clk)
            address, writing = int(dut.bus__addr.value), int(dut.bus__w_en.value)
            if writing:
                self.writes.append((address, int(dut.bus__w_data.value)))
            await FallingEdge(dut.clk)
            assert not dut.bus__w_en.value and not dut.bus__r_en.value
            if writing:
                assert int(dut.bus__w_data.value) == self.writes[-1][1]
            else:
                await FallingEdge(dut.clk)
                dut.bus__r_data.value = self.word(address)
                await FallingEdge(dut.clk)
                dut.bus__r_data.value = 0

    async def bits(self, count):
        await Timer(round(count * 1e9 / BAUD), "ns")

    async def send(self, frame):
        """Everything that comes back before the line falls silent."""
        await self.source.write(frame)
        await self.source.wait()
        count = -1
        while count != self.sink.count():
            count = self.sink.count()
            await self.bits(25)
        return bytes(self.sink.read_nowait())

    async def ask(self, request):
        reply = await self.send(request.encode())
        words = [self.word(request.address + n) for n in range(request.reply_words)]
        assert reply == request.reply(words)


@cocotb.test()
@cocotb.parametrize(baud_error=[0.0, -0.02, 0.02])
async def reads_and_writes(dut, baud_error):
    bench = await Bench(dut, baud_error).start()
    values = [(0, 0), (0xFFFF, 0xFFFFFFFF), (random.getrandbits(16), random.getrandbits(32))]
    for tag, (address, value) in enumerate(values):
        await bench.ask(Request(Operation.READ, address, tag=2 * tag))
        await bench.ask(Request(Operation.WRITE, address, value, 2 * tag + 1))
    for address in (0x803F, 0x7FFA, 0xFFDF):
        await bench.ask(Request(Operation.READ_PAGE, address, tag=63))
    assert bench.writes == values


@cocotb.test()
async def a_repeated_write_is_answered_but_done_once(dut):
    bench = await Bench(dut).start()
    for tag in (1, 1, 1, 33, 33):
        await bench.ask(Request(Operation.WRITE, 8, tag, tag))
    assert bench.writes == [(8, 1), (8, 33)]


@cocotb.test()
async def posted_writes_come_back_to_back(dut):
    bench = await Bench(dut).start()
    posts = [Request(Operation.POST, n, random.getrandbits(32), n) for n in range(1, 9)]
    assert await bench.send(b"".join(each.encode() for each in posts)) == b""
    assert bench.writes == [(each.address, each.data) for each in posts]


@cocotb.test()
async def a_damaged_request_does_nothing(dut):
    bench = await Bench(dut).start()
    request = Request(Operation.WRITE, 0x0123, 0xDEADBEEF, 7)
    frame = request.encode()
    damaged = [frame[:n] + frame[n + 1 :] for n in range(len(frame))]
    damaged += [frame[:n] + frame[n - 1 :] for n in range(2, len(frame))]
    damaged += [
        frame[:n] + bytes([frame[n] ^ 1 << bit]) + frame[n + 1 :]
        for n in range(len(frame))
        for bit in range(8)
    ]
    assert await bench.send(b"".join(damaged) + random.randbytes(100)) == b""
    assert bench.writes == []
    await bench.ask(request)
    assert len(bench.writes) == 1


@cocotb.test()
async def a_missing_stop_bit_spoils_a_request(dut):
    bench = await Bench(dut).start()
    request = Request(Operation.WRITE, 1, 2, 3)
    for spoilt in (5, 12):
        for index, byte in enumerate(request.encode()):
            for level in (0, *(byte >> n & 1 for n in range(8)), int(index != spoilt)):
                dut.rx.value = level
                await bench.bits(1)
            dut.rx.value = 1
            await bench.bits(12)
    assert bench.writes == [] and bench.sink.empty()

    dut.rx.value = 0  # a glitch is no start bit
    await ClockCycles(dut.clk, 1, FallingEdge)
    dut.rx.value = 1
    await bench.bits(2)
    await bench.ask(request)


@cocotb.test()
async def talking_over_a_reply_writes_nothing(dut):
    bench = await Bench(dut).start()
    page = Request(Operation.READ_PAGE, 0x38, tag=1)
    reply = await bench.send(page.encode() + Request(Operation.WRITE, 1, 2, 2).encode())
    assert page.find_reply(reply) == [bench.word(0x38 + n) for n in range(8)]
    assert bench.writes == []
