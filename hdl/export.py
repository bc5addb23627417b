"""The relay for another design: an AXI4-Stream of samples in, and a Wishbone register port."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.config import Config
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import CODE_BITS
from .framework.bus import READ_CLOCKS
from .unit import Unit

__all__ = ["ExportedRelay"]


class ExportedRelay(wiring.Component):
    """A `Unit` with standard ports. `config.clock_hz` must be set.

    Ports:
        s_axis_tdata: In. UP, UN, IP and IN from the low end, each at the top of a lane of
            `lane_bits`.
        s_axis_tuser: In. Marks a doubtful sample.
        s_axis_tvalid, s_axis_tready: In and Out. The handshake.
        wb_cyc, wb_stb, wb_we, wb_adr, wb_sel, wb_dat_i: In. A Wishbone B4 classic request,
            addressed in 32-bit words.
        wb_dat_o, wb_ack, wb_err: Out. Its answer, in four clocks. A write of less than a word is
            refused with `wb_err`.
        sample_done: Out. The `outputs` are valid, and then hold.
        link_rx, link_tx: In and Out. The pilot link, if built in.

    Each name in `inputs` and in `outputs` is a one-bit port as well.

    Latency: `latency` clocks from a sample to `sample_done`. Throughput: a sample every
    `clocks_per_sample`; `s_axis_tready` is low meanwhile.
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
        self.clocks_per_sample = unit.min_clocks_per_sample
        # "reset" alone would be taken for the logic's own reset.
        self.inputs = {
            "reset_trips" if name == "reset" else name: name
            for name in unit.flag_inputs
            if name != "sample_fault"
        }
        others = ("ready", "alarm", "permit", "heartbeat", "prepare_p", "prepare_n")
        given = (name for name in others if name in unit.flag_outputs)
        self.outputs = tuple(dict.fromkeys((*unit.breaker_outputs, *given)))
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
        # A one walks up `steps`, unless the master withdraws its request.
        steps = Signal(1 + READ_CLOCKS)
        m.d.sync += steps.eq(Mux(requested, Cat(steps == 0, steps), 0))
        asking, answering = steps[0], steps[-1]
        m.d.comb += [
            bus.addr.eq(self.wb_adr),
            bus.w_data.eq(self.wb_dat_i),
            bus.w_en.eq(asking & requested & self.wb_we & ~partial),
            bus.r_en.eq(asking & ~self.wb_we),
            self.wb_dat_o.eq(bus.r_data),
            self.wb_ack.eq(answering & requested & ~partial),
            self.wb_err.eq(answering & requested & partial),
        ]
