"""Staged settings, and the registers that the blocks work from."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..golden.config import Config
from ..golden.registers import register_writes, setting_registers
from ..golden.settings import Settings
from .dsp import waivers
from .framework.bus import REGISTER_BUS, Bus

__all__ = ["SettingsBank"]

_LOW_BITS = "a setting is the low bits of its 32-bit word"


class SettingsBank(wiring.Component):
    """Writes go to a staging RAM, which also answers reads. `load` moves them all to `active`.

    That takes a clock a word. If that is more than `spare_clocks`, each word is also staged in
    flip-flops and all move at once. Settings survive a reset.

    Ports:
        bus: In. `r_data` comes a clock early, so that it can share the core's register.
        load: In. Starts a load.
        frozen: In. Writes are ignored while it is high.
        loading: Out. `active` is changing.

    Latency: `load_clocks` for a load, and one more for each bus read that pauses it.
    Throughput: one load at a time.
    """

    bus: Bus
    load: Signal
    frozen: Signal
    loading: Signal

    def __init__(self, config: Config, settings: Settings, spare_clocks: int | None) -> None:
        self._registers = setting_registers(config)
        self._initial = register_writes(config, settings)
        word_by_word = len(self._registers) + 3
        self._at_once = spare_clocks is not None and spare_clocks < word_by_word
        self.load_clocks = 2 if self._at_once else word_by_word
        self.active = {
            key: Signal(
                each.word.width, init=self._initial[each.address], name=each.name, reset_less=True
            )
            for key, each in self._registers.items()
        }
        waivers.wraps(Cat(self.active.values()), _LOW_BITS)
        super().__init__(
            {"bus": In(REGISTER_BUS), "load": In(1), "frozen": In(1), "loading": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, words = self.bus, len(self._registers)
        row, mask = Signal(range(words)), Signal(32)
        with m.If(bus.w_en | bus.r_en), m.Switch(bus.addr):
            for index, register in enumerate(self._registers.values()):
                with m.Case(register.address):
                    m.d.comb += [row.eq(index), mask.eq(register.encode(-1))]
        addressed = mask[0]

        initial = list(self._initial.values())
        m.submodules.staged = staged = memory.Memory(shape=32, depth=words, init=initial)
        write, read = staged.write_port(), staged.read_port()
        answer = Signal()
        m.d.comb += [
            write.addr.eq(row),
            write.data.eq(bus.w_data & mask),
            write.en.eq(bus.w_en & addressed & ~self.frozen),
            read.addr.eq(row),
            read.en.eq(~write.en),
        ]
        m.d.sync += answer.eq(bus.r_en & addressed)
        m.d.comb += bus.r_data.eq(Mux(answer, read.data, 0))

        if self._at_once:
            self._load_at_once(m, write)
        else:
            self._load_word_by_word(m, read)
        return m

    def _load_at_once(self, m: Module, write: memory.WritePort) -> None:
        m.d.sync += self.loading.eq(self.load)
        for index, active in enumerate(self.active.values()):
            shadow = Signal.like(active, name=f"{active.name}_staged")
            waivers.wraps(shadow, _LOW_BITS)
            with m.If(write.en & (write.addr == index)):
                m.d.sync += shadow.eq(self.bus.w_data)
            with m.If(self.load):
                m.d.sync += active.eq(shadow)

    def _load_word_by_word(self, m: Module, read: memory.ReadPort) -> None:
        words = len(self.active)
        # These outlive a reset too: a load that stopped halfway would leave mixed settings.
        fetching, arriving, loading = (Signal(reset_less=True) for _ in range(3))
        next_row, row = (Signal(range(words), reset_less=True) for _ in range(2))
        waivers.wraps(next_row, "stops one past the last word, where nothing reads it")
        m.d.comb += self.loading.eq(loading)
        m.d.sync += [arriving.eq(0), loading.eq(self.load | fetching | arriving)]
        with m.If(self.load):
            m.d.sync += [fetching.eq(1), next_row.eq(0)]
        with m.Elif(fetching & ~self.bus.r_en):
            m.d.comb += read.addr.eq(next_row)
            m.d.sync += [
                arriving.eq(1),
                row.eq(next_row),
                next_row.eq(next_row + 1),
                fetching.eq(next_row != words - 1),
            ]
        with m.If(arriving), m.Switch(row):
            for index, active in enumerate(self.active.values()):
                with m.Case(index):
                    m.d.sync += active.eq(read.data)
