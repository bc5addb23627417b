"""Test mode: samples come from the register bus, and the outputs are kept from the pins."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.comms.injection import TEST_CONTROL, TEST_INPUT, TEST_KEY, TEST_RESULTS, TEST_WORDS
from ...golden.framework.register import Region
from ...golden.terminal.recorder_layout import CODE_BITS
from ..framework.bus import REGISTER_BUS, Bus
from ..framework.slave import answer_reads, writes_to
from ..terminal.recorder_memory import RecorderMemory


class Injector(wiring.Component):
    """Gives a sample for every two words written, and keeps the relay's answer to each.

    A word is taken only in its turn, so loss or repetition cannot skip or double a sample.

    Ports:
        bus: In. Its master must hold `w_data` for a clock after `w_en`, and space its writes, as
            the serial bridge does.
        busy: In. A test cannot start while it is high.
        slow_clock: In. A test ends by itself at its third rise with nothing given or fetched.
        active: Out. A test is running.
        restart: Out. Pulses as `active` rises and as it falls.
        valid, codes: Out. A sample: UP, UN, IP and IN, for one clock.
        done, states: In. The relay's answer, which is kept for the host to read.

    Latency: one clock from the second word's `w_en` to `valid`. Throughput: that of the writes.
    """

    bus: Bus
    busy: Signal
    slow_clock: Signal
    active: Signal
    restart: Signal
    valid: Signal
    codes: Any
    done: Signal
    states: Signal

    def __init__(self, states: int, *, spram: bool = False) -> None:
        self._spram = spram
        super().__init__(
            {
                "bus": In(REGISTER_BUS),
                "busy": In(1),
                "slow_clock": In(1),
                "active": Out(1),
                "restart": Out(1),
                "valid": Out(1),
                "codes": Out(data.ArrayLayout(signed(CODE_BITS), 4)),
                "done": In(1),
                "states": In(states),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus

        def within(region: Region) -> Value:
            bits = (region.words - 1).bit_length()
            return bus.addr[bits:] == region.address >> bits

        words = Signal(TEST_WORDS.word.width)
        taken = Signal()
        in_turn = within(TEST_INPUT) & (bus.addr[: len(words)] == words)
        m.d.sync += taken.eq(bus.w_en & self.active & in_turn)
        with m.If(taken):
            m.d.sync += words.eq(words + 1)
        second_word = words[0]
        voltages = self._hold(m, bus.w_data, taken & ~second_word)
        m.d.comb += [self.valid.eq(taken & second_word), self.codes.eq(Cat(voltages, bus.w_data))]

        quiet_ticks, was_high = Signal(2), Signal()
        m.d.sync += was_high.eq(self.slow_clock)
        polled = bus.r_en & ((bus.addr == TEST_WORDS.address) | within(TEST_RESULTS))
        with m.If(taken | polled | self.restart | ~self.active):
            m.d.sync += quiet_ticks.eq(0)
        with m.Elif(self.slow_clock & ~was_high):
            m.d.sync += quiet_ticks.eq(quiet_ticks + 1)

        commanded, timed_out = writes_to(bus, TEST_CONTROL.address), quiet_ticks.all()
        m.d.sync += self.restart.eq(0)
        with m.If(commanded & (bus.w_data[: TEST_CONTROL.word.width] == TEST_KEY)):
            with m.If(~self.busy):
                m.d.sync += [self.active.eq(1), self.restart.eq(1)]
        with m.Elif(self.active & (commanded | timed_out)):
            m.d.sync += [self.active.eq(0), self.restart.eq(1)]
        with m.If(self.restart):
            m.d.sync += words.eq(0)

        m.submodules.results = results = Memory(
            shape=len(self.states), depth=TEST_RESULTS.words // 2, init=[]
        )
        write, read = results.write_port(), results.read_port()
        m.d.comb += [
            write.addr.eq(words[1:]),
            write.data.eq(self.states),
            write.en.eq(self.done & self.active),
            read.addr.eq(bus.addr[1:]),
            read.en.eq(~write.en),
        ]
        row = read.data | Const(0, 64)
        sources = [
            (bus.addr == TEST_WORDS.address, words),
            (within(TEST_RESULTS) & ~bus.addr[0], row[:32]),
            (within(TEST_RESULTS) & bus.addr[0], row[32:]),
        ]
        m.d.comb += bus.r_data.eq(answer_reads(m, bus, sources))
        return m

    def _hold(self, m: Module, word: Value, load: Value) -> Value:
        held = Signal(32, reset_less=True)
        if self._spram:
            # An UltraPlus has these RAMs to spare, and no logic cells.
            m.submodules.first_word = ram = RecorderMemory(1, spram=True)
            m.d.comb += [ram.w_data.eq(word), ram.w_en.eq(load), held.eq(ram.r_data)]
        else:
            with m.If(load):
                m.d.sync += held.eq(word)
        return held
