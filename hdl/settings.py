"""Staged settings, and the registers that the blocks work from."""

from collections.abc import Collection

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
_PARITY_BIT = 32
_RAM_BITS, _STAGING_RAMS = 16, 3
_LOAD_EXTRA_CLOCKS = 3
_GROUP_BITS = 64
"""Three levels of LUTs find the parity of this many."""


class SettingsBank(wiring.Component):
    """Writes go to a staging RAM, which also answers reads. `load` moves them all to `active`.

    That takes a clock a word. If that is more than `spare_clocks`, only the keys `in_use` are
    loaded, if those are given. If it is still more, each word is also staged in flip-flops and all
    move at once. Settings survive a reset.

    Each word is staged with its parity, and the active settings must agree with the sum of those.
    That covers the keys in `guarded`. Leave out those that no logic reads, or the check alone
    would keep their registers alive.

    An iCE40 spends a logic cell on each flip-flop. So as far as `rams`, the block RAMs that this
    may take, allow, each of the widest settings is held in a RAM of its own.

    Ports:
        bus: In. `r_data` comes a clock early, so that it can share the core's register.
        load: In. Starts a load.
        frozen: In. Writes are ignored while it is high.
        loading: Out. `active` is changing.
        check: In. Starts a check, which takes two clocks. No load may come meanwhile.
        corrupted: Out. A check has failed since the last load.

    Latency: `load_clocks` for a load, and one more for each bus read that pauses it.
    Throughput: one load at a time.
    """

    bus: Bus
    load: Signal
    frozen: Signal
    loading: Signal
    check: Signal
    corrupted: Signal

    def __init__(
        self,
        config: Config,
        settings: Settings,
        spare_clocks: int | None,
        in_use: Collection[str] | None = None,
    ) -> None:
        self._registers = registers = setting_registers(config)
        self._initial = register_writes(config, settings)
        self._words = len(registers)
        if in_use and spare_clocks is not None and spare_clocks < self._words + _LOAD_EXTRA_CLOCKS:
            first = {key: each for key, each in registers.items() if key in in_use}
            self._registers, self._words = first | registers, len(first)
        word_by_word = self._words + _LOAD_EXTRA_CLOCKS
        self._at_once = spare_clocks is not None and spare_clocks < word_by_word
        self.load_clocks = 2 if self._at_once else word_by_word
        self.active = {
            key: Signal(
                each.word.width, init=self._initial[each.address], name=each.name, reset_less=True
            )
            for key, each in self._registers.items()
        }
        waivers.wraps(Cat(self.active.values()), _LOW_BITS)
        self.guarded, self.rams = set(self.active), 0
        super().__init__(
            {"bus": In(REGISTER_BUS)}
            | dict.fromkeys(("load", "frozen", "check"), In(1))
            | dict.fromkeys(("loading", "corrupted"), Out(1))
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, words = self.bus, len(self._registers)
        row, mask, guarded = Signal(range(words)), Signal(32), Signal()
        with m.If(bus.w_en | bus.r_en), m.Switch(bus.addr):
            for index, (key, register) in enumerate(self._registers.items()):
                with m.Case(register.address):
                    m.d.comb += [row.eq(index), mask.eq(register.encode(-1))]
                    m.d.comb += guarded.eq(key in self.guarded)
        addressed = mask[0]

        initial = [
            active.init | self._initial_parity(key) << _PARITY_BIT
            for key, active in self.active.items()
        ]
        m.submodules.staged = staged = memory.Memory(shape=33, depth=words, init=initial)
        write, read = staged.write_port(), staged.read_port()
        answer = Signal()
        m.d.comb += [
            write.addr.eq(row),
            write.data.eq(Cat(bus.w_data & mask, (bus.w_data & mask).xor() & guarded)),
            write.en.eq(bus.w_en & addressed & ~self.frozen),
            read.addr.eq(row),
            read.en.eq(~write.en),
        ]
        m.d.sync += answer.eq(bus.r_en & addressed)
        m.d.comb += bus.r_data.eq(Mux(answer, read.data[:_PARITY_BIT], 0))

        parity = Signal(init=sum(map(self._initial_parity, self.active)) % 2, reset_less=True)
        if self._at_once:
            self._load_at_once(m, parity)
        else:
            self._load_word_by_word(m, read, parity)
        self._check(m, parity)
        return m

    def _initial_parity(self, key: str) -> int:
        return self.active[key].init.bit_count() % 2 if key in self.guarded else 0

    def _check(self, m: Module, parity: Signal) -> None:
        bits = Cat(active for key, active in self.active.items() if key in self.guarded)
        groups = Cat(
            bits[low : low + _GROUP_BITS].xor() for low in range(0, len(bits), _GROUP_BITS)
        )
        found, comparing = Signal(len(groups), reset_less=True), Signal()
        corrupted = Signal(reset_less=True)
        m.d.comb += self.corrupted.eq(corrupted)
        m.d.sync += comparing.eq(self.check)
        with m.If(self.check):
            m.d.sync += found.eq(groups)
        with m.If(self.load):
            m.d.sync += corrupted.eq(0)
        with m.Elif(comparing):
            m.d.sync += corrupted.eq(corrupted | (found.xor() != parity))

    def _load_at_once(self, m: Module, parity: Signal) -> None:
        m.d.sync += self.loading.eq(self.load)
        bus, parities = self.bus, []
        for key, active in self.active.items():
            parities.append(Signal(init=self._initial_parity(key), reset_less=True))
            shadow = Signal.like(active, name=f"{active.name}_staged")
            waivers.wraps(shadow, _LOW_BITS)
            # Straight from the bus: through the RAM's row and mask, this is the longest path.
            odd = bus.w_data[: len(active)].xor() if key in self.guarded else 0
            with m.If(bus.w_en & ~self.frozen & (bus.addr == self._registers[key].address)):
                m.d.sync += [shadow.eq(bus.w_data), parities[-1].eq(odd)]
            with m.If(self.load):
                m.d.sync += active.eq(shadow)
        with m.If(self.load):
            m.d.sync += parity.eq(Cat(parities).xor())

    def _load_word_by_word(self, m: Module, read: memory.ReadPort, parity: Signal) -> None:
        words = self._words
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
        with m.If(self.load | arriving):
            m.d.sync += parity.eq(~self.load & (parity ^ read.data[_PARITY_BIT]))
        widths = {key: len(active) for key, active in self.active.items() if key in self.guarded}
        widest = sorted(
            (key for key in widths if widths[key] <= _RAM_BITS), key=lambda key: -widths[key]
        )
        in_ram = widest[: max(self.rams - _STAGING_RAMS, 0)]
        loads = {key: _hold_in_ram(m, self.active[key], read.data) for key in in_ram}
        with m.If(arriving), m.Switch(row):
            for index, (key, active) in enumerate(list(self.active.items())[:words]):
                with m.Case(index):
                    if key in loads:
                        m.d.comb += loads[key].eq(1)
                    else:
                        m.d.sync += active.eq(read.data)


def _hold_in_ram(m: Module, active: Signal, word: Signal) -> Signal:
    """Returns the strobe that loads it. It is a clock slower than a register, within `loading`."""
    ram = memory.Memory(
        shape=len(active), depth=2, init=[active.init], attrs={"ram_style": "block"}
    )
    m.submodules[f"{active.name}_ram"] = ram
    write, read = ram.write_port(), ram.read_port()
    waivers.wraps(write.data, _LOW_BITS)
    m.d.comb += [write.data.eq(word), read.en.eq(~write.en), active.eq(read.data)]
    return write.en
