"""The recorder's memory: block RAM, or the single-port RAM of an iCE40 UltraPlus."""

from typing import Any

from amaranth.hdl import ClockSignal, Const, Instance, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...common.errors import InputError

_SPRAM_WORDS = 16384


class RecorderMemory(wiring.Component):
    """32-bit words behind one port.

    Ports:
        addr: In. The word to read or write.
        w_data, w_en: In. What to write, and when.
        r_data: Out. The word read. It means nothing after a clock that wrote.

    Latency: one clock from `addr` to `r_data`. Throughput: a read or a write in every clock.
    """

    addr: Signal
    w_data: Signal
    w_en: Signal
    r_data: Signal

    def __init__(self, words: int, *, spram: bool = False) -> None:
        if spram and words > _SPRAM_WORDS:
            raise InputError(
                f"the recorder needs {words} words and the single-port RAM holds {_SPRAM_WORDS}; "
                "halve recorder_samples"
            )
        self._words = words
        self._spram = spram
        super().__init__(
            {"addr": In(range(words)), "w_data": In(32), "w_en": In(1), "r_data": Out(32)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._spram:
            # Yosys will not infer this RAM for a memory with initial values, as Amaranth's all are.
            for half in range(2):
                m.submodules[f"spram{half}"] = Instance(
                    "SB_SPRAM256KA",
                    i_CLOCK=ClockSignal(),
                    i_ADDRESS=(self.addr | Const(0, 14)),
                    i_DATAIN=self.w_data.word_select(half, 16),
                    i_MASKWREN=Const(0b1111, 4),
                    i_WREN=self.w_en,
                    i_CHIPSELECT=Const(1, 1),
                    i_STANDBY=Const(0, 1),
                    i_SLEEP=Const(0, 1),
                    i_POWEROFF=Const(1, 1),  # active low
                    o_DATAOUT=self.r_data.word_select(half, 16),
                )
            return m

        m.submodules.memory = memory = Memory(shape=32, depth=self._words, init=[])
        write, read = memory.write_port(), memory.read_port()
        m.d.comb += [
            write.addr.eq(self.addr),
            write.data.eq(self.w_data),
            write.en.eq(self.w_en),
            read.addr.eq(self.addr),
            read.en.eq(~self.w_en),
            self.r_data.eq(read.data),
        ]
        return m
