"""The disturbance recorder and its event log, in one single-port memory."""

from enum import IntEnum
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.terminal.recorder_layout import (
    ARM,
    CLOCK_BITS,
    CODE_BITS,
    DEPTH,
    EVENT_COUNT,
    EVENT_COUNT_BITS,
    MEMORY_BASE,
    MEMORY_END,
    ON_CHANGE,
    PHASE,
    TRIGGER,
    Phase,
    RecorderLayout,
)
from ..framework.bus import REGISTER_BUS, Bus
from ..framework.slave import answer_reads, keep_flag, writes_to
from .recorder_memory import RecorderMemory


class _Group(IntEnum):
    """What is being written after a sample. Each group has four words."""

    STAMP = 0
    EVENT = 1
    ROW = 2
    DONE = 3


_STEPS = 4 * _Group.DONE


class Recorder(wiring.Component):
    """Records `codes` and `states`, and serves them on `bus`. It only listens to the relay.

    Ports:
        valid: In. Starts a sample.
        codes: In. UP, UN, IP and IN. They must hold for `MIN_CLOCKS_PER_SAMPLE`, from the clock
            after `valid`.
        states: In. Taken with `valid`. It belongs to the sample before, so the recorder needs to
            know nothing of the relay's latency.
        clock: Out. Counts the samples.
        bus: In. A read delays the recorder's own writes by a clock, and reads must be at least
            three clocks apart.

    Latency: a clock for each word of each `_Group`. Throughput: a sample every
    `MIN_CLOCKS_PER_SAMPLE`; one that comes sooner may be ignored.
    """

    MIN_CLOCKS_PER_SAMPLE = 20

    valid: Signal
    codes: Any
    states: Signal
    clock: Signal
    bus: Bus

    def __init__(self, layout: RecorderLayout, *, spram: bool = False) -> None:
        self.layout = layout
        self._memory = RecorderMemory(layout.words, spram=spram)
        super().__init__(
            {
                "valid": In(1),
                "codes": In(data.ArrayLayout(signed(CODE_BITS), 4)),
                "states": In(len(layout.states)),
                "clock": Out(CLOCK_BITS),
                "bus": In(REGISTER_BUS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = memory = self._memory
        layout, bus = self.layout, self.bus

        start = Signal()
        states = Signal.like(self.states)
        changed = Signal()
        with m.If(start):
            m.d.sync += [states.eq(self.states), changed.eq(states != self.states)]

        phase = Signal(Phase)
        arming = Signal(init=1)
        post_samples = Signal(range(layout.samples), init=layout.checked_post_samples(None))
        on_change = Signal()
        forced = Signal()
        tripped = Signal()
        elapsed = Signal.like(post_samples)
        complete = Signal()

        fired = tripped | (on_change & changed)
        m.d.sync += complete.eq(
            (phase == Phase.HELD) | ((phase == Phase.CAPTURING) & (elapsed == post_samples))
        )
        with m.If(start):
            rising = self.states & ~states & layout.trigger_mask
            m.d.sync += [
                tripped.eq(rising.any() | forced),
                elapsed.eq(Mux(phase == Phase.CAPTURING, elapsed + 1, 1)),
                arming.eq(0),
            ]
            with m.If(arming):
                m.d.sync += phase.eq(Phase.STARTING)
            with m.Elif(phase == Phase.STARTING):
                m.d.sync += phase.eq(Phase.ARMED)
            with m.Elif((phase == Phase.ARMED) & fired):
                m.d.sync += phase.eq(Phase.CAPTURING)
            with m.Elif(complete):
                m.d.sync += phase.eq(Phase.HELD)

        with m.If(writes_to(bus, TRIGGER.address)):
            m.d.sync += forced.eq(1)
        keep_flag(m, bus, ON_CHANGE.address, on_change)
        with m.If(writes_to(bus, ARM.address)):
            m.d.sync += [arming.eq(1), forced.eq(0), post_samples.eq(bus.w_data)]

        event_count = self._write(m, start, states, phase, changed=changed, complete=complete)

        registers = {
            DEPTH: layout.samples,
            PHASE: Cat(phase, arming),
            ARM: post_samples,
            ON_CHANGE: on_change,
            EVENT_COUNT: event_count,
        }
        # Comparing whole 8K blocks needs no carry chain.
        in_memory = bus.addr[13:].matches(*range(MEMORY_BASE >> 13, MEMORY_END >> 13))
        sources = [(bus.addr == each.address, value) for each, value in registers.items()]
        m.d.comb += bus.r_data.eq(answer_reads(m, bus, [*sources, (in_memory, memory.r_data)]))
        return m

    def _write(
        self, m: Module, start: Signal, states: Value, phase: Any, changed: Value, complete: Value
    ) -> Value:
        """Walk through the words of each sample, from `start`. Returns the event count."""
        layout, memory, clock = self.layout, self._memory, self.clock
        step = Signal(range(_STEPS + 1), init=_STEPS)
        word, group = step[:2], step[2:]
        events = Signal(EVENT_COUNT_BITS)
        wrapped = Signal()

        m.d.comb += start.eq(self.valid & (group == _Group.DONE))
        with m.If(start):
            m.d.sync += step.eq(0)
        with m.Elif((group != _Group.DONE) & ~self.bus.r_en):
            m.d.sync += step.eq(step + 1)
            # The row's states close the old sample; its codes open the new one.
            with m.If((group == _Group.ROW) & (word == 1)):
                m.d.sync += clock.eq(clock + 1)
            with m.If((group == _Group.EVENT) & (word == 3) & changed):
                m.d.sync += events.eq(events + 1)
        with m.If(events[layout.events.bit_length() - 1]):
            m.d.sync += wrapped.eq(1)

        second_half = Mux(group == _Group.ROW, self.codes.as_value(), clock)
        halves = Cat(states | Const(0, 64), second_half)
        m.d.comb += memory.w_data.eq(halves.word_select(word, 32))

        def at(base: int, offset: Value) -> Value:
            return offset | Const(base, len(memory.addr))

        row = clock[: layout.samples.bit_length() - 1]
        slot = events[: layout.events.bit_length() - 1]
        with m.If(self.bus.r_en):
            m.d.comb += memory.addr.eq(self.bus.addr)
        with m.Elif(group == _Group.STAMP):
            m.d.comb += [memory.addr.eq(at(layout.stamps, Cat(word, phase))), memory.w_en.eq(1)]
        with m.Elif(group == _Group.EVENT):
            m.d.comb += [memory.addr.eq(at(layout.log, Cat(word, slot))), memory.w_en.eq(changed)]
        with m.Elif(group == _Group.ROW):
            with m.Switch(word):
                for index, base in enumerate(layout.state_planes):
                    with m.Case(index):
                        m.d.comb += memory.addr.eq(at(base, row))
                        m.d.comb += memory.w_en.eq(phase != Phase.HELD)
                for index, base in enumerate(layout.code_planes):
                    with m.Case(2 + index):
                        m.d.comb += [memory.addr.eq(at(base, row)), memory.w_en.eq(~complete)]
        return Cat(events, wrapped)
