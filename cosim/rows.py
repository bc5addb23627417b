"""Requests and responses as rows of bits, and the pipe that takes them to a simulator process."""

import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import IO

import numpy as np

from .pins import Integers, Pins, Requests, Responses

# The fields that harness.v puts below a design's inputs and outputs.
_REQUEST_HEAD = (24, 1, 1)
_RESPONSE_HEAD = (24, 2, 1)


class RowPipe:
    """A message is the lane, the count of rows, the bytes in a row each way, and then the rows.

    The answer is as many rows, and the CPU time that the simulator has used.
    """

    def __init__(self, sink: IO[bytes], source: IO[bytes]) -> None:
        self._sink, self._source = sink, source
        self.cpu_s = 0.0
        """The simulator's CPU time, as of its last answer."""
        self.waited_s = 0.0
        """The wall time that all its answers took."""

    def exchange(self, lane: int, pins: Pins, requests: Requests) -> Responses | None:
        """The responses, or None if the simulator has stopped."""
        count = len(requests.clocks)
        request_widths = [*_REQUEST_HEAD, *map(len, pins.inputs.values())]
        response_widths = [*_RESPONSE_HEAD, *map(len, pins.outputs.values())]
        flags = [np.full(count, flag, np.int64) for flag in (requests.valid, requests.reset)]
        rows = _pack([requests.clocks, *flags, *requests.inputs.values()], request_widths)
        words = _words(response_widths)
        started = time.perf_counter()
        with suppress(BrokenPipeError):
            self._sink.write(struct.pack("<4I", lane, count, 8 * rows.shape[1], 8 * words))
            self._sink.write(rows.tobytes())
            self._sink.flush()
        size = 8 * words * count
        data = self._source.read(size + 8)
        self.waited_s += time.perf_counter() - started
        if len(data) < size + 8:
            return None
        (self.cpu_s,) = struct.unpack_from("<d", data, size)
        rows = np.asfortranarray(np.frombuffer(data, "<u8", words * count).reshape(count, words))
        latency, pulses, unsteady, *columns = _unpack(rows, response_widths)
        outputs = pins.signed_outputs(dict(zip(pins.outputs, columns, strict=True)))
        return Responses(outputs, latency, pulses, unsteady)

    def close(self) -> None:
        """Tell the simulator that no more is coming."""
        with suppress(BrokenPipeError):
            self._sink.close()
        self._source.close()


def port_bits(pins: Pins) -> tuple[int, int]:
    """The width of all the inputs, and of all the outputs."""
    return sum(map(len, pins.inputs.values())), sum(map(len, pins.outputs.values()))


def instance(pins: Pins, module: str) -> str:
    """The Verilog that wires a design to clk, rst, i_valid, inputs, o_valid and outputs."""
    connections = [".clk(clk)", ".rst(rst)", ".ivalid(i_valid)", ".ovalid(o_valid)"]
    for side, ports in (("in", pins.inputs), ("out", pins.outputs)):
        widths = [len(port) for port in ports.values()]
        for index, (width, end) in enumerate(zip(widths, accumulate(widths), strict=True)):
            connections.append(f".{side}{index}({side}puts[{end - 1}:{end - width}])")
    return f"{module} gateware({', '.join(connections)});"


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
