"""The emitted Verilog in a simulator under cocotb, driven in batches from this process."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import CheckError
from ..common.tools import rtlil_to_verilog
from .condense import condensed
from .pins import Pins, Requests, Responses
from .rows import RowPipe, instance, port_bits
from .runner import CocotbRun
from .simulators import Simulator, build_simulator, simulator_name

__all__ = ["CLOCK_NS", "Cosimulation", "build_lanes"]

CLOCK_NS = 20

_BATCH_ROWS = 64
"""Enough to make waking Python cheap. Each wake writes them all, however few are used."""


def build_lanes(
    lanes: Sequence[Pins],
    *,
    optimise: int = 0,
    trace: bool = False,
    sources: Sequence[str] | None = None,
) -> Simulator:
    """Compile several designs, or lanes, into one simulator. Only the lane in use has a clock.

    `sources` is Verilog, such as a netlist, to use in place of what Amaranth emits. It must hold
    the modules lane0, lane1... with the ports that `Pins.to_rtlil` gives them. It is simulated
    as it stands. So is Amaranth's in Icarus or with `trace`; otherwise that is `condensed` first.
    """
    quick = simulator_name() == "verilator" and not trace
    if sources is None:
        rtlil = "".join(pins.to_rtlil(f"lane{n}") for n, pins in enumerate(lanes))
        verilog = rtlil_to_verilog(rtlil)
        sources = [condensed(verilog) if quick else verilog]
    harness = Path(__file__).with_name("harness.v").read_text()
    texts = [harness, _top(lanes), *sources]
    return build_simulator(texts, "bench", optimise=optimise, trace=trace, zero_delay=quick)


class Cosimulation:
    """A running simulator from `build_lanes`. End it with `close`."""

    def __init__(
        self, lanes: Sequence[Pins], simulator: Simulator, waveform: str | Path | None = None
    ) -> None:
        self._lanes = lanes
        self.lane = 0
        """The lane that `run` drives."""
        self.time_ns = CLOCK_NS // 2
        """When the next row starts, on the waveform's time axis."""
        (their_source, sink), (source, their_sink) = os.pipe(), os.pipe()
        self._pipe = RowPipe(os.fdopen(sink, "wb"), os.fdopen(source, "rb"))
        try:
            self._run: CocotbRun | None = CocotbRun(
                simulator,
                f"{__package__}.driver",
                env={"DCRELAY_PIPES": f"{their_source} {their_sink}"},
                pass_fds=(their_source, their_sink),
                waveform=waveform,
            )
        finally:
            os.close(their_source)
            os.close(their_sink)

    @property
    def cpu_s(self) -> float:
        """The CPU time that the simulator had used by the end of the last `run`."""
        return self._pipe.cpu_s

    def run(self, requests: Requests) -> Responses:
        """Apply the rows to the current lane."""
        responses = self._pipe.exchange(self.lane, self._lanes[self.lane], requests)
        if responses is None:
            self.close()
            raise CheckError("the simulator stopped before the last sample")
        self.time_ns += CLOCK_NS * int(requests.clocks.sum())
        return responses

    def close(self, *, abandon: bool = False) -> None:
        """End the simulation. Unless abandoned, it saves its waveform and reports a failure."""
        run, self._run = self._run, None
        if run is None:
            return
        self._pipe.close()
        if abandon:
            run.abandon()
        else:
            run.finish()


def _top(lanes: Sequence[Pins]) -> str:
    """The Verilog that joins each design to a harness."""
    instances = [f"  joined{n} joined{n}();" for n in range(len(lanes))]
    # cocotb finds a top module only if it has a signal.
    lines = ["module bench;", "  reg present = 1;", *instances, "endmodule"]
    for n, pins in enumerate(lanes):
        in_bits, out_bits = port_bits(pins)
        bits = ("01"[name in pins.fleeting] * len(port) for name, port in pins.inputs.items())
        fleeting = f"{in_bits}'b{''.join(bits)[::-1]}"
        lines += [
            f"module joined{n};",
            f"  wire [{in_bits - 1}:0] inputs;",
            f"  wire [{out_bits - 1}:0] outputs;",
            "  wire clk, rst, i_valid, o_valid;",
            f"  harness #({_BATCH_ROWS}, {CLOCK_NS // 2}, {in_bits}, {out_bits}, {fleeting})",
            "    harness(clk, rst, i_valid, inputs, o_valid, outputs);",
            f"  {instance(pins, f'lane{n}')}",
            "endmodule",
        ]
    return "\n".join([*lines, ""])
