"""A board's own top level under cocotb, seen only through its pins."""

from collections.abc import Iterable
from typing import Any

from cocotb.task import resume
from cocotb.triggers import FallingEdge, First, Timer

from ..boards.top import Top
from ..common.errors import CheckError
from ..common.tools import rtlil_to_verilog
from ..golden.comms.protocol import DEFAULT_BAUD, TAGS, Operation, Request
from .netlist import cell_models, netlist_verilog

__all__ = ["UartRegisters", "board_sources"]


def board_sources(top: Top, *, synthesised: bool = False) -> list[str]:
    """Verilog for `run_cocotb`, whose top module is `board`.

    It has a signal for each pin, named as in the board file and at its electrical level, with the
    DOUT lines joined as `adc_dout`. Raising `lose_lock` stops the PLL.
    """
    rtlil, family = top.files["top.il"], top.board.family
    verilog = netlist_verilog(rtlil, family) if synthesised else rtlil_to_verilog(rtlil)
    half_ns = 0.5e9 / top.platform.default_clk_frequency
    lines = [
        "`timescale 1ns/1ps",
        "module board;",
        "  reg oscillator = 0, lose_lock = 0, locked = 0;",
        f"  reg [{top.adc.lines - 1}:0] adc_dout = 0;",
        "  // The PLL model needs its reference only until it locks.",
        f"  always begin wait (!locked); #{half_ns:.3f} oscillator = !oscillator; end",
    ]
    sources = {f"{top.platform.default_clk}_0__io": "oscillator"}
    for name, direction, pin in top.wiring:
        port = f"pin_{name}_0__io"
        if name.startswith("adc_dout_"):
            sources[port] = f"adc_dout[{'abcd'.index(name[-1])}]"
        elif direction == "i":
            sources[port] = name
            lines.append(f"  reg {name} = {int(pin.active_low or name == 'uart_rx')};")
        else:
            lines += [f"  wire {port};", f"  wire {name} = {port};"]
    lines += [f"  wire {port} = {source};" for port, source in sources.items()]
    ports = {*sources, *(f"pin_{name}_0__io" for name, _, _ in top.wiring)}
    lines += [
        f"  top fpga({', '.join(f'.{port}({port})' for port in sorted(ports))});",
        "endmodule",
    ]
    return ["\n".join([*lines, ""]), *cell_models(verilog, family), verilog]


class UartRegisters:
    """The port that the host driver needs, on the simulated serial pins.

    Its methods block, so call them, or the driver, through `cocotb.task.bridge`.
    """

    def __init__(self, dut: Any, baud: int = DEFAULT_BAUD) -> None:
        self._dut, self._bit_ps, self._tag = dut, round(1e12 / baud), 0

    def read(self, address: int) -> int:
        return self._exchange(Operation.READ, address)[0]

    def read_words(self, address: int, count: int) -> list[int]:
        words: list[int] = []
        while len(words) < count:
            words += self._exchange(Operation.READ_PAGE, address + len(words))
        return words[:count]

    def write(self, address: int, value: int) -> int:
        return self._exchange(Operation.WRITE, address, value)[0]

    def post(self, writes: Iterable[tuple[int, int]]) -> None:
        for address, value in writes:
            self._exchange(Operation.POST, address, value)

    def _exchange(self, operation: Operation, address: int, value: int = 0) -> list[int]:
        self._tag = (self._tag + 1) % TAGS
        request = Request(operation, address, value, self._tag)
        received = resume(self._transfer)(request.encode(), request.reply_bytes)
        words = request.find_reply(received) if request.reply_bytes else []
        if words is None:
            raise CheckError(f"no intact reply to {request}: {received.hex()}")
        return words

    async def _transfer(self, frame: bytes, reply_bytes: int) -> bytes:
        bit, tx = Timer(self._bit_ps, "ps"), self._dut.uart_tx
        for byte in frame:
            for level in (1, 0, *(byte >> k & 1 for k in range(8))):
                self._dut.uart_rx.value = level
                await bit
        self._dut.uart_rx.value = 1
        received = bytearray()
        while len(received) < reply_bytes:
            silence = Timer(100 * self._bit_ps, "ps")
            if await First(FallingEdge(tx), silence) is silence:
                break
            await Timer(self._bit_ps // 2, "ps")
            byte = 0
            for position in range(8):
                await bit
                byte |= int(tx.value) << position
            await bit
            received.append(byte)
        return bytes(received)
