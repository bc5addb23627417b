"""Cached Yosys synthesis for ECP5 and iCE40, the same for bitstreams, area and simulation."""

import re
from pathlib import Path

from ..common.tables import check_keys
from ..common.tools import cached_build, fpga_tool, package_version, run_tool, run_yosys

__all__ = ["FAMILIES", "synthesise"]

_CARRY_CHAINS = Path(__file__).with_name("carry_chains.v")
# The eight cells of a tile share one enable, so a rarely used enable wastes a tile.
_SYNTH_ICE40 = "synth_ice40 -device u -dsp -spram -dffe_min_ce_use 4 -top top"
# An iCE40 runs out of cells before it runs out of time. So ABC maps it three times over, and may
# use 24 ns of its own estimate, which leaves out much of the routing.
_MAP_FOR_AREA = ";&st;&dch;&if,-W,750,-D,24000;&mfs"
# Stopping ahead of `check` skips `autoname`, which is slow and hides where a cell came from.
_COMMANDS = {
    "ecp5": [
        "flatten; opt -nodffe -nosdff; opt; wreduce; peepopt; opt_clean",
        f"techmap -map {_CARRY_CHAINS.name}",
        "synth_lattice -family ecp5 -nowidelut -top top -run :check",
    ],
    "ice40": [
        # On the carry chain a comparison takes two cells a bit, one of them only to invert.
        "flatten; opt -nodffe -nosdff; wreduce; techmap -map +/cmp2lcu.v -D LUT_WIDTH=4",
        f"{_SYNTH_ICE40} -run :map_ram",
        # Yosys 0.71 shuffles a RAM's contents with XORs, so each unused bit, which is undefined,
        # silently wipes out a used one.
        # RAMs are to spare and logic is not, so even a few words go in one.
        "memory_libmap -logic-cost-ram 4 -lib +/ice40/brams.txt -lib +/ice40/spram.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        f'scratchpad -set abc9.script "+&scorr;&sweep;&dc2;&dc2{3 * _MAP_FOR_AREA}"',
        f"{_SYNTH_ICE40} -run map_ram:check",
    ],
}
FAMILIES = tuple(_COMMANDS)
OWNER_MARK = "owner:"


def synthesise(rtlil: str, family: str) -> Path:
    """Synthesise the module `top` of this RTLIL. Gives a folder with top.json and yosys.log.

    Cells are marked with their module ahead of flattening. Registers, memories and multipliers
    keep the mark, which is how area and timing are later shared out among the blocks.
    """
    check_keys([family], FAMILIES, "family", "FPGA family")
    # Taken apart and put together again, a read port is proved never to meet a write. Otherwise
    # each RAM gets two registers and a multiplexer for every bit, to emulate that case.
    lines = ["read_rtlil top.il", "proc", "memory_nordff"]
    for module in re.findall(r"^module \\(\S+)", rtlil, re.M):
        lines.append(f'setattr -set src "{OWNER_MARK}{module}" {module}/c:*')
    lines += [*_COMMANDS[family], "check -assert", "stat"]
    lines += ["blackbox =A:whitebox", "write_json top.json"]
    script = "\n".join(lines)
    rules = [_CARRY_CHAINS.read_text("utf-8")] if _CARRY_CHAINS.name in script else []

    def build(folder: Path) -> None:
        (folder / "top.il").write_text(rtlil, encoding="utf-8")
        for text in rules:
            (folder / _CARRY_CHAINS.name).write_text(text, encoding="utf-8")
        (folder / "yosys.log").write_text(run_yosys(script, folder), encoding="utf-8")
        (folder / "top.il").unlink()

    return cached_build("synthesis", [rtlil, script, *rules, tool_version("yosys")], build)


def tool_version(name: str) -> str:
    """What identifies the FPGA tool in use, for cache keys."""
    path = fpga_tool(name)
    if Path(path).name.startswith("yowasp-") and (version := package_version(f"yowasp-{name}")):
        return version
    return run_tool([path, "--version"])
