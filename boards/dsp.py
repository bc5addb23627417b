"""One block of the DSP library on its own: its Verilog, and its area and speed once routed."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.hdl import Cat, ClockDomain, Module, Signal

from ..common.errors import CheckError, InputError
from ..common.tables import check_keys
from ..common.tools import ToolError, cached_build, fpga_tool, rtlil_to_verilog, run_tool
from ..hdl.dsp.library import Design
from ..hdl.dsp.stream import StreamBlock
from ..hdl.framework.rtlil import to_rtlil
from .area import design_area
from .bitstream import read_placement
from .export import check_module_name
from .netlist import Area, Netlist
from .synthesis import synthesise, tool_version
from .timing import TimingPath

_RESULT = "result-1.json"


@dataclass(frozen=True)
class _Device:
    name: str
    flags: tuple[str, ...]
    aim_hz: int
    """The clock that nextpnr is asked for. The result is what it reached, above or below."""


_DEVICES = {
    "ecp5": _Device(
        "LFE5U-85F-6",
        ("--85k", "--speed", "6", "--package", "CABGA381", "--lpf-allow-unconstrained"),
        100_000_000,
    ),
    "ice40": _Device("iCE40UP5K", ("--up5k", "--package", "sg48"), 48_000_000),
}


@dataclass(frozen=True)
class Measurement:
    """`used` is the block alone, after synthesis. `fmax_hz` is routed, between registers."""

    device: str
    seed: int
    clocks_per_sample: int
    latency_clocks: int
    fmax_hz: int
    samples_per_s: int
    used: Area
    slowest: TimingPath


def verilog(design: Design, name: str | None = None) -> str:
    """The block as the Verilog module `name`, under a comment that says how to drive it."""
    name = f"dcrelay_{design.name.replace('-', '_')}" if name is None else name
    check_module_name(name)
    block = design.component()
    lines = [
        f"dcrelay (BSD-2-Clause), {design}",
        "rst is synchronous and active high. A stream moves when valid and ready are both high.",
        f"Latency: {block.latency} clocks. Clocks a sample: {block.clocks_per_sample}.",
    ]
    for port, formats in (("i", design.inputs), ("o", design.outputs)):
        for field, place in getattr(block, port).payload.shape():
            each = formats[field]
            bits = f"{place.offset + place.width - 1}:{place.offset}"
            kind = f"signed Q{each.integer_bits}.{each.fraction_bits}" if each else "flag"
            lines.append(f"{port}__payload[{bits}] is {field}, {kind}")
    return "".join(f"// {line}\n" for line in lines) + rtlil_to_verilog(to_rtlil(block, name))


def measure(design: Design, family: str = "ecp5", seed: int = 1) -> Measurement:
    """Place and route the block for "ecp5" or "ice40", or find the result in the cache."""
    check_keys([family], _DEVICES, "--measure", "FPGA family")
    if not 0 <= seed < 2**31:
        raise InputError(f"--seed {seed} must be from 0 to {2**31 - 1}")
    device, block = _DEVICES[family], design.component()
    used = design_area(design.component(), family)
    synthesis = synthesise(_between_registers(block), family)
    tool = f"nextpnr-{family}"
    flags = [*device.flags, "--seed", str(seed), "--freq", f"{device.aim_hz / 1e6}"]
    flags += ["--timing-allow-fail", "--json", "top.json", "--log", "top.tim"]
    flags += ["--report", "report.json", "--sdf", "top.sdf"]

    def build(folder: Path) -> None:
        netlist = Netlist(synthesis / "top.json")
        cells = netlist.write_for_placement(folder / "top.json")
        try:
            run_tool([fpga_tool(tool), *flags], cwd=folder)
        except ToolError as error:
            raise CheckError(
                f"{design.name} needs {used.lut} LUTs, {used.dsp} multipliers and {used.ram} RAMs, "
                f"and cannot be placed on an {device.name}; fold or narrow it ({error})"
            ) from error
        result = read_placement(family, device.aim_hz, folder, netlist, cells)
        (folder / _RESULT).write_text(json.dumps(result))
        for name in ("top.json", "top.sdf"):
            (folder / name).unlink()

    folder = cached_build("placement", [synthesis.name, *flags, tool_version(tool), _RESULT], build)
    result = json.loads((folder / _RESULT).read_bytes())
    fmax_hz, slowest = result["fmax_hz"], TimingPath(**next(iter(result["slowest"].values())))
    clocks = block.clocks_per_sample
    return Measurement(
        device.name, seed, clocks, block.latency, fmax_hz, fmax_hz // clocks, used, slowest
    )


def _between_registers(block: StreamBlock) -> str:
    """The block with a register on every port, reset and handshake included, as RTLIL.

    nextpnr leaves paths to and from pins out of its Fmax, so a bare block would look faster than
    it is. A small package has too few pins for the ports: the inputs shift in from one, and the
    outputs are folded into another, so that synthesis can drop none of them.
    """
    m = Module()
    block_domain: Any = ClockDomain("sync")
    rig: Any = ClockDomain("rig", reset_less=True)
    m.domains += [block_domain, rig]
    m.submodules.block = block
    inputs = Cat(block.i.payload, block.i.valid, block.o.ready, block_domain.rst)
    outputs = Cat(block.o.payload, block.o.valid, block.i.ready)
    pin_in, pin_out = Signal(), Signal()
    driven, captured, folded = Signal(len(inputs)), Signal(len(outputs)), Signal(len(outputs))
    m.d.rig += [
        driven.eq(Cat(pin_in, driven)),
        captured.eq(outputs),
        folded.eq(folded.shift_left(1) ^ captured),
    ]
    m.d.comb += [block_domain.clk.eq(rig.clk), inputs.eq(driven), pin_out.eq(folded[-1])]
    return to_rtlil(m, ports=[rig.clk, pin_in, pin_out])
