"""The relay for another design: an AXI4-Stream of samples in, and a Wishbone register port."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.config import Config
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import CODE_BITS, relay_states
from .framework.bus import READ_CLOCKS
from .terminal.recorder import Recorder
from .unit import Unit

__all__ = ["ExportedRelay"]


class ExportedRelay(wiring.Component):
    """A `Unit` with standard ports. `config.clock_hz` must be set.

    `s_axis_tdata` holds UP, UN, IP and IN from the low end, each at the top of a lane of
    `lane_bits`. `s_axis_tuser` marks a doubtful sample. `s_axis_tready` is low for
    `clocks_per_sample` after each. The outputs are valid with `sample_done` and then hold.

    The Wishbone port is B4 classic, addressed in 32-bit words, and answers in four clocks. A write
    of less than a word is refused with `wb_err`.
    """

    s_axis_tdata: Signal
    s_axis_tuser: Signal
    s_axis_tvalid: Signal
    s_axis_tready: Signal
    wb_cyc: Signal
    wb_stb: Signal
    wb_we: Signal
    wb_adr: Signal
    wb_sel: Signal
    wb_dat_i: Signal
    wb_dat_o: Signal
    wb_ack: Signal
    wb_err: Signal
    sample_done: Signal
    link_rx: Signal
    link_tx: Signal

    def __init__(self, config: Config, settings: Settings | None = None) -> None:
        self.lane_bits = CODE_BITS if config.adc_bits <= CODE_BITS else 24
        self.unit = unit = Unit(config, settings, code_bits=self.lane_bits)
        self.latency = unit.core.latency
        self.clocks_per_sample = max(
            unit.core.min_clocks_per_sample, Recorder.MIN_CLOCKS_PER_SAMPLE
        )
        # "reset" alone would be taken for the logic's own reset.
        self.inputs = {
            "reset_trips" if name == "reset" else name: name
            for name in unit.flag_inputs
            if name != "sample_fault"
        }
        driving = (state.signal for state in relay_states(config) if state.output)
        self.outputs = (*driving, "ready", "alarm")
        super().__init__(
            {
                "s_axis_tdata": In(4 * self.lane_bits),
                "s_axis_tuser": In(1),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "wb_cyc": In(1),
                "wb_stb": In(1),
                "wb_we": In(1),
                "wb_adr": In(16),
                "wb_sel": In(4),
                "wb_dat_i": In(32),
                "wb_dat_o": Out(32),
                "wb_ack": Out(1),
                "wb_err": Out(1),
                "sample_done": Out(1),
            }
            | dict.fromkeys(self.inputs, In(1))
            | dict.fromkeys(self.outputs, Out(1))
            | ({"link_rx": In(1), "link_tx": Out(1)} if unit.link else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = unit = self.unit
        for port, name in self.inputs.items():
            m.d.comb += getattr(unit.i, name).eq(getattr(self, port))
        for name in self.outputs:
            m.d.comb += getattr(self, name).eq(getattr(unit.o, name))
        if unit.link:
            m.d.comb += [unit.link_rx.eq(self.link_rx), self.link_tx.eq(unit.link_tx)]
        self._stream(m)
        self._wishbone(m)
        return m

    def _stream(self, m: Module) -> None:
        unit = self.unit
        # Counting from the result, not the sample, allows for one that waited for a commit.
        gap_clocks = self.clocks_per_sample - self.latency - 1
        busy, gap = Signal(), Signal(range(gap_clocks + 1))
        m.d.comb += [
            self.s_axis_tready.eq(~busy & (gap == 0)),
            unit.i.valid.eq(self.s_axis_tvalid & self.s_axis_tready),
            unit.i.codes.eq(self.s_axis_tdata),
            unit.i.sample_fault.eq(self.s_axis_tuser),
            self.sample_done.eq(unit.o.valid),
        ]
        with m.If(unit.i.valid):
            m.d.sync += busy.eq(1)
        with m.If(unit.o.valid):
            m.d.sync += [busy.eq(0), gap.eq(gap_clocks)]
        with m.Elif(gap != 0):
            m.d.sync += gap.eq(gap - 1)

    def _wishbone(self, m: Module) -> None:
        bus = self.unit.bus
        requested = self.wb_cyc & self.wb_stb
        partial = self.wb_we & ~self.wb_sel.all()
        steps = Signal(1 + READ_CLOCKS)
        m.d.sync += steps.eq(Mux(requested, Cat(steps == 0, steps), 0))
        m.d.comb += [
            bus.addr.eq(self.wb_adr),
            bus.w_data.eq(self.wb_dat_i),
            bus.w_en.eq(steps[0] & requested & self.wb_we & ~partial),
            bus.r_en.eq(steps[0] & ~self.wb_we),
            self.wb_dat_o.eq(bus.r_data),
            self.wb_ack.eq(steps[-1] & requested & ~partial),
            self.wb_err.eq(steps[-1] & requested & partial),
        ]
