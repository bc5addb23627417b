"""The core in Verilator without cocotb: the limit that the benchmark holds that engine to."""

import subprocess
from functools import lru_cache
from pathlib import Path

from ..common.errors import CheckError
from ..common.tools import rtlil_to_verilog
from ..golden.config import Config
from ..golden.relay import Relay
from .condense import condensed
from .gateware import GatewareEngine, core_pins
from .pins import Pins, Requests, Responses
from .rows import RowPipe, instance, port_bits
from .simulators import verilate

# The inputs are registered, or Verilator would work out all that they feed on both edges.
_TOP = """
module plain(input clk, input first, input [{in_bits}+25:0] request,
    output o_valid, output reg [{out_bits}+26:0] response = 0);
  reg rst = 0, i_valid = 0;
  reg [{in_bits}-1:0] inputs = 0;
  wire [{out_bits}-1:0] outputs;
  always @(posedge clk) if (first) {{inputs, rst, i_valid}} <= request >> 24; else i_valid <= 0;
  always @(negedge clk) if (o_valid) response <= {{outputs, 27'b0}};
  {instance}
endmodule
"""


@lru_cache(maxsize=1)
def _plain_core(config: Config) -> tuple[Pins, str]:
    """The same Verilog, options and compiler level as the cocotb engine's."""
    pins = core_pins(config)
    in_bits, out_bits = port_bits(pins)
    top = _TOP.format(in_bits=in_bits, out_bits=out_bits, instance=instance(pins, "lane0"))
    verilog = condensed(rtlil_to_verilog(pins.to_rtlil("lane0")))
    main = Path(__file__).with_name("plain.cpp").read_text()
    return pins, verilate([top, verilog], "plain", main, optimise=1)


class PlainEngine(GatewareEngine):
    """Compared with golden like the others, to show that it does the same work.

    `simulator_cpu_s` and `simulator_wall_s` leave that out. It does not check that outputs hold.
    """

    name = "verilator"

    def __init__(self, relay: Relay) -> None:
        pins, program = _plain_core(relay.config)
        self._process = _Process(pins, program)
        try:
            super().__init__(relay, pins, self._process)
        except BaseException:
            self.close()
            raise

    @property
    def simulator_wall_s(self) -> float:
        """The time spent so far in waiting for the simulator."""
        return self._process.waited_s

    def close(self) -> None:
        self._process.close()


class _Process(RowPipe):
    def __init__(self, pins: Pins, program: str) -> None:
        self._pins = pins
        self._child = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._child.stdin and self._child.stdout
        super().__init__(self._child.stdin, self._child.stdout)

    def run(self, requests: Requests) -> Responses:
        responses = self.exchange(0, self._pins, requests)
        if responses is None:
            raise CheckError("the simulator stopped before the last sample")
        return responses

    def close(self) -> None:
        super().close()
        self._child.wait()
