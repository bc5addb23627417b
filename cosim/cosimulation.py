"""The emitted Verilog in a simulator under cocotb, driven in batches from this process."""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np

from ..common.errors import CheckError
from ..common.tools import rtlil_to_verilog
from .pins import Integers, Pins, Requests, Responses
from .runner import CocotbRun
from .simulators import Simulator, build_simulator

__all__ = ["CLOCK_NS", "Cosimulation", "build_lanes"]

CLOCK_NS = 20

# The fields that harness.v puts below a design's inputs and outputs.
_REQUEST_HEAD = (24, 1, 1)
_RESPONSE_HEAD = (24, 2, 1)


def build_lanes(
    lanes: Sequence[Pins],
    *,
    optimise: int = 0,
    trace: bool = False,
    sources: Sequence[str] | None = None,
) -> Simulator:
    """Compile several designs, or lanes, into one simulator. Only the lane in use has a clock.

    `sources` is Verilog, such as a netlist, to use in place of what Amaranth emits. It must hold
    the modules lane0, lane1... with the ports that `Pins.to_rtlil` gives them.
    """
    if sources is None:
        rtlil = "".join(pins.to_rtlil(f"lane{n}") for n, pins in enumerate(lanes))
        sources = [rtlil_to_verilog(rtlil)]
    harness = Path(__file__).with_name("harness.v").read_text()
    texts = [harness, _top(lanes), *sources]
    return build_simulator(texts, "bench", optimise=optimise, trace=trace)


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
        self._sink, self._source = os.fdopen(sink, "wb"), os.fdopen(source, "rb")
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

    def run(self, requests: Requests) -> Responses:
        """Apply the rows to the current lane."""
        pins, count = self._lanes[self.lane], len(requests.clocks)
        request_widths = [*_REQUEST_HEAD, *map(len, pins.inputs.values())]
        response_widths = [*_RESPONSE_HEAD, *map(len, pins.outputs.values())]
        flags = [np.full(count, flag, np.int64) for flag in (requests.valid, requests.reset)]
        rows = _pack([requests.clocks, *flags, *requests.inputs.values()], request_widths)
        words = _words(response_widths)
        with suppress(BrokenPipeError):
            self._sink.write(struct.pack("<4I", self.lane, count, 8 * rows.shape[1], 8 * words))
            self._sink.write(rows.tobytes())
            self._sink.flush()
        data = self._source.read(8 * words * count)
        if len(data) < 8 * words * count:
            self.close()
            raise CheckError("the simulator stopped before the last sample")
        self.time_ns += CLOCK_NS * int(requests.clocks.sum())
        rows = np.frombuffer(data, "<u8").reshape(count, words)
        latency, pulses, unsteady, *columns = _unpack(rows, response_widths)
        outputs = pins.signed_outputs(dict(zip(pins.outputs, columns, strict=True)))
        return Responses(outputs, latency, pulses, unsteady)

    def close(self, *, abandon: bool = False) -> None:
        """End the simulation. Unless abandoned, it saves its waveform and reports a failure."""
        run, self._run = self._run, None
        if run is None:
            return
        with suppress(BrokenPipeError):
            self._sink.close()
        self._source.close()
        if abandon:
            run.abandon()
        else:
            run.finish()


def _words(widths: Sequence[int]) -> int:
    return -(-sum(widths) // 64)


def _pack(columns: Sequence[Integers], widths: Sequence[int]) -> np.ndarray:
    """Concatenate each row's fields, the first lowest, into 64-bit words."""
    rows = np.zeros((len(columns[0]), _words(widths)), "<u8")
    for column, width, end in zip(columns, widths, accumulate(widths), strict=True):
        word, shift = divmod(end - width, 64)
        bits = column.astype(np.uint64) & np.uint64((1 << width) - 1)
        rows[:, word] |= bits << np.uint64(shift)
        if shift + width > 64:
            rows[:, word + 1] |= bits >> np.uint64(64 - shift)
    return rows


def _unpack(rows: np.ndarray, widths: Sequence[int]) -> list[Integers]:
    columns = []
    for width, end in zip(widths, accumulate(widths), strict=True):
        word, shift = divmod(end - width, 64)
        bits = rows[:, word] >> np.uint64(shift)
        if shift + width > 64:
            bits |= rows[:, word + 1] << np.uint64(64 - shift)
        columns.append((bits & np.uint64((1 << width) - 1)).view(np.int64))
    return columns


def _top(lanes: Sequence[Pins]) -> str:
    """The Verilog that makes the clock and joins each design to a harness."""
    lines = [
        "module bench;",
        "  reg [15:0] lane = 16'hffff;",
        "  reg clk = 0;",
        f"  always #{CLOCK_NS // 2} clk = !clk;",
    ]
    wrappers = []
    for n, pins in enumerate(lanes):
        sizes = [sum(map(len, ports.values())) for ports in (pins.inputs, pins.outputs)]
        request, response = sizes[0] + sum(_REQUEST_HEAD), sizes[1] + sum(_RESPONSE_HEAD)
        lines += [
            f"  reg [{request - 1}:0] request{n} = 0;",
            f"  wire [{response - 1}:0] response{n};",
            f"  wire done{n};",
            f"  joined{n} joined{n}(clk && lane == {n}, request{n}, response{n}, done{n});",
        ]
        connections = [".clk(clk)", ".rst(rst)", ".ivalid(i_valid)", ".ovalid(o_valid)"]
        for side, ports in (("in", pins.inputs), ("out", pins.outputs)):
            widths = [len(port) for port in ports.values()]
            for index, (width, end) in enumerate(zip(widths, accumulate(widths), strict=True)):
                connections.append(f".{side}{index}({side}puts[{end - 1}:{end - width}])")
        bits = ("01"[name in pins.fleeting] * len(port) for name, port in pins.inputs.items())
        fleeting = "".join(bits)[::-1]
        wrappers += [
            f"module joined{n}(input clk, input [{request - 1}:0] request,",
            f"    output [{response - 1}:0] response, output done);",
            f"  wire [{sizes[0] - 1}:0] inputs;",
            f"  wire [{sizes[1] - 1}:0] outputs;",
            "  wire rst, i_valid, o_valid;",
            f"  harness #({sizes[0]}, {sizes[1]}, {sizes[0]}'b{fleeting}) harness(",
            "    clk, request, response, done, rst, i_valid, inputs, o_valid, outputs);",
            f"  lane{n} gateware({', '.join(connections)});",
            "endmodule",
        ]
    return "\n".join([*lines, "endmodule", *wrappers, ""])
