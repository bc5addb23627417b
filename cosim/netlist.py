"""Simulating what synthesis made: a netlist, with models of the FPGA's own cells."""

import re
from pathlib import Path

from ..boards.synthesis import synthesise
from ..common.tools import cached_build, run_yosys, yosys_share
from ..golden.config import Config
from ..golden.relay import Relay
from ..golden.settings import Settings
from .cosimulation import Cosimulation, build_lanes
from .gateware import GatewareEngine, core_pins

__all__ = ["NetlistEngine", "cell_models", "netlist_verilog"]

_LIBRARIES = {
    "ecp5": ("lattice/common_sim.vh", "lattice/ccu2c_sim.vh"),
    "ice40": ("ice40/cells_sim.v",),
}
_CELLS = Path(__file__).with_name("cells")


class NetlistEngine(GatewareEngine):
    """The core as synthesised for `family`, under cocotb, with every tap compared with golden."""

    def __init__(self, config: Config, settings: Settings, family: str) -> None:
        self.name = f"{family} netlist"
        pins = core_pins(config)
        verilog = netlist_verilog(pins.to_rtlil("top"), family)
        verilog = verilog.replace("module top(", "module lane0(")
        simulator = build_lanes([pins], sources=[*cell_models(verilog, family), verilog])
        self._simulation = Cosimulation([pins], simulator)
        super().__init__(Relay(config, settings), pins, self._simulation)

    def close(self) -> None:
        self._simulation.close()


def netlist_verilog(rtlil: str, family: str) -> str:
    """The module `top`, synthesised as for a bitstream, as instances of the family's cells."""
    synthesis = synthesise(rtlil, family)
    # Single-bit nets, so that the simulator sees no false loops through a bus.
    script = "read_json top.json; splitnets; opt_clean -purge; rename -hide w:* c:*; "
    script += "write_verilog -noattr top.v"

    def build(folder: Path) -> None:
        (folder / "top.json").write_bytes((synthesis / "top.json").read_bytes())
        run_yosys(script, folder)
        (folder / "top.json").unlink()

    folder = cached_build("netlist", [synthesis.name, script], build)
    return _gather_ecp5_buses(_restore_ecp5_buffers((folder / "top.v").read_text("utf-8")))


def cell_models(verilog: str, family: str) -> list[str]:
    """Verilog for the cells that a design uses: ours, and otherwise those of Yosys."""
    share = yosys_share("the models of the FPGA's cells come with Yosys")
    paths = [share / name for name in _LIBRARIES[family]]
    models: dict[str, str] = {}
    for path in (*paths, *sorted(_CELLS.glob("*.v"))):
        for found in re.finditer(r"^module (\w+).*?^endmodule", path.read_text(), re.M | re.S):
            models[found[1]] = re.sub(r"\bspecify\b.*?\bendspecify\b", "", found[0], flags=re.S)
    used, pending = {}, [verilog]
    while pending:
        for name in sorted(set(re.findall(r"^\s*(\w+) ", pending.pop(), re.M)) & models.keys()):
            if name not in used:
                used[name] = models[name]
                pending.append(models[name])
    defaults = ("ICE40_DEFAULT_ASSIGNMENT_V(v)", *(f"ICE40_DEFAULT_ASSIGNMENT_{n}" for n in "01"))
    head = [f"`define {name}" for name in (*defaults, "SB_DFF_INIT initial Q = 0;")]
    return ["\n".join(["`timescale 1ns/1ps", *head, *used.values(), ""])]


def _restore_ecp5_buffers(verilog: str) -> str:
    """Turn two-way pads back into the one-way buffers that they were made from."""
    for direction, cell, pad in (("INPUT", "IB", "I"), ("OUTPUT", "OBZ", "O")):
        pattern = rf'TRELLIS_IO #\(\s*\.DIR\("{direction}"\)\s*\)( \S+ \(\s*)\.B\('
        verilog = re.sub(pattern, rf"{cell}\1.{pad}(", verilog)
    return verilog


def _gather_ecp5_buses(verilog: str) -> str:
    """Join the one-bit pins of RAMs and multipliers into the buses that our models have."""

    def gather(instance: re.Match[str]) -> str:
        buses: dict[str, dict[int, str]] = {}
        pattern = r"^ +\.(INITVAL_|[A-Z]+)((?<=_)\w\w|\d+)\((.*)\),?\n"
        for name, index, value in re.findall(pattern, instance[0], re.M):
            buses.setdefault(name, {})[int(index, 16 if name == "INITVAL_" else 10)] = value
        joined = {
            name: f"    .{name}({{{', '.join(bus[k] for k in sorted(bus, reverse=True))}}}),\n"
            for name, bus in buses.items()
        }
        text = re.sub(pattern, "", instance[0], flags=re.M)
        text = text.replace("#(\n", "#(\n" + joined.pop("INITVAL_", ""), 1)
        text = re.sub(r"(?<!#)\(\n", lambda _: "(\n" + "".join(joined.values()), text, count=1)
        return re.sub(r",(\s*\);)$", r"\1", text)

    return re.sub(r"^  (?:DP16KD|MULT18X18D) .*?^  \);", gather, verilog, flags=re.M | re.S)
