"""LUT, multiplier and RAM counts from real synthesis, cached by the design's content."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..common.files import atomic_write
from ..common.tables import check_keys
from ..golden.config import Config
from ..hdl.core import Core
from ..hdl.framework.rtlil import to_rtlil
from ..hdl.plugin import plugged_stage
from .netlist import Area, Netlist
from .synthesis import synthesise

__all__ = ["Area", "area_table", "block_area", "core_area", "core_area_by_block", "design_area"]


def block_area(name: str, config: Config, family: str = "ecp5") -> Area:
    """One block alone, with all its taps kept and without the registers of its settings."""
    blocks = {block.name: block for block in config.blocks}
    check_keys([name], blocks, "this configuration", "block")
    return design_area(plugged_stage(blocks[name], config), family)


def core_area(config: Config, family: str = "ecp5") -> Area:
    """The whole core, as `core_area_by_block` counts it."""
    return sum(core_area_by_block(config, family).values(), Area())


def core_area_by_block(config: Config, family: str = "ecp5") -> dict[str, Area]:
    """Each block's share of the core, with the settings as run-time registers.

    The outputs kept are those a board uses: the flags and the register bus.
    """
    core = Core(config)
    watched = {tap.name for tap in config.taps if tap.is_flag} | {"valid"}
    ports = [
        signal
        for path, _, signal in core.signature.flatten(core)
        if path[0] != "o" or path[1] in watched
    ]
    return _by_block(to_rtlil(core, ports=ports), family)


def design_area(design: Any, family: str = "ecp5") -> Area:
    """Any Amaranth component, with all its ports kept."""
    return sum(_by_block(to_rtlil(design), family).values(), Area())


def area_table(areas: dict[str, Area]) -> str:
    """The blocks and their total, as aligned text."""
    width = max(map(len, [*areas, "total"]))
    rows = [("block", ("LUT", "FF", "DSP", "RAM", "SPRAM"))]
    for name, area in [*areas.items(), ("total", sum(areas.values(), Area()))]:
        rows.append((name, tuple(asdict(area).values())))
    return "\n".join(
        f"{name:<{width}}" + "".join(f"{count:>7}" for count in counts) for name, counts in rows
    )


def _by_block(text: str, family: str) -> dict[str, Area]:
    folder = synthesise(text, family)
    summary = folder / "area-1.json"
    if not summary.exists():
        _summarise(folder / "top.json", summary)
    return {name: Area(**counts) for name, counts in json.loads(summary.read_bytes()).items()}


def _summarise(netlist: Path, summary: Path) -> None:
    areas = Netlist(netlist).area_by_block()
    atomic_write(summary, json.dumps({name: asdict(area) for name, area in areas.items()}))
