"""Reading a synthesised netlist: what it uses, and which block each cell belongs to."""

import json
import re
from collections import Counter, defaultdict
from dataclasses import astuple, dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from .synthesis import OWNER_MARK

__all__ = ["Area", "Netlist"]

_LUTS = {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6, "SB_LUT4": 1}
_LOGIC = {"LUT4", "CCU2C", "PFUMX", "L6MUX21", "SB_LUT4", "SB_CARRY"}
_CONTAINERS = {"top", "device", "unit", "core"}
GLUE = "glue"


@dataclass(frozen=True)
class Area:
    """Resources after synthesis.

    On ECP5 `lut` counts LUT4s, carry-chain bits and LUT RAM. On iCE40 it counts logic cells, so a
    flip-flop or carry bit that cannot share a cell with a LUT counts too. `ram` is block RAMs,
    and `spram` the UltraPlus's large single-port ones.
    """

    lut: int = 0
    ff: int = 0
    dsp: int = 0
    ram: int = 0
    spram: int = 0

    def __add__(self, other: "Area") -> "Area":
        return Area(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


class Netlist:
    """The flat top module of a Yosys JSON file.

    A register, memory or multiplier belongs to the module that declared it. Logic belongs to the
    module whose registers it feeds, so the blocks add up to the whole design as it is built.
    """

    def __init__(self, path: Path) -> None:
        self.top: dict[str, Any] = json.loads(path.read_bytes())["modules"]["top"]
        self.cells: dict[str, Any] = {
            name: cell for name, cell in self.top["cells"].items() if cell["type"] != "$scopeinfo"
        }
        self._driver: dict[int, str] = {}
        self._readers: dict[int, list[str]] = defaultdict(list)
        for name in self.cells:
            for bit in self._bits(name, "output"):
                self._driver[bit] = name
            for bit in self._bits(name, "input"):
                self._readers[bit].append(name)
        self.modules = self._find_modules()

    def block(self, cell: str, depth: int = 1) -> str:
        """The block of the relay that holds a cell, with `depth` levels of its path."""
        path = [part for part in self.modules[cell].split(".") if part not in _CONTAINERS]
        return ".".join(takewhile(lambda part: "$" not in part, path[:depth])) or GLUE

    def area_by_block(self, depth: int = 1) -> dict[str, Area]:
        """The resources of each block, largest first."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        adders = {
            (cell["connections"]["I1"][0], cell["connections"]["I2"][0])
            for cell in self.cells.values()
            if cell["type"] == "SB_LUT4"
        }
        for name, cell in self.cells.items():
            kind, pins, count = cell["type"], cell["connections"], counts[self.block(name, depth)]
            count["lut"] += _LUTS.get(kind, 0)
            count["ff"] += kind == "TRELLIS_FF" or kind.startswith("SB_DFF")
            count["dsp"] += kind in ("MULT18X18D", "SB_MAC16")
            count["ram"] += kind == "DP16KD" or kind.startswith("SB_RAM40")
            count["spram"] += kind == "SB_SPRAM256KA"
            if kind.startswith("SB_DFF"):
                count["lut"] += not self._has_its_own_lut(pins["D"][0])
            elif kind == "SB_CARRY":
                count["lut"] += (pins["I0"][0], pins["I1"][0]) not in adders
        areas = {block: Area(**count) for block, count in counts.items() if count.total()}
        return dict(sorted(areas.items(), key=lambda item: -item[1].lut))

    def describe(self, cell: str) -> str:
        """A cell by the signal that it, or the register it feeds, drives in the gateware."""
        module = self.modules[cell].removeprefix("top").removeprefix(".")
        place, outputs = self.block(cell, depth=len(module)), self._bits(cell, "output")
        if self.cells[cell]["type"] in _LOGIC:
            readers = [name for bit in outputs for name in self._readers[bit]]
            held = [name for name in readers if self.cells[name]["type"] not in _LOGIC]
            outputs = self._bits(held[0], "output") if held else outputs
        for name, net in self.top["netnames"].items():
            parent, _, signal = name.rpartition(".")
            if parent == module and not signal.startswith("$") and set(outputs) & {*net["bits"]}:
                return f"{place}.{signal}"
        return f"{place} ({self.cells[cell]['type']})"

    def write_for_placement(self, path: Path) -> dict[str, str]:
        """Write the netlist with plain cell names. Gives the old name of each new one."""
        names = {f"c{number}": name for number, name in enumerate(self.cells)}
        top = self.top | {"cells": {new: self.cells[old] for new, old in names.items()}}
        path.write_text(json.dumps({"modules": {"top": top}}), encoding="utf-8")
        return names

    def _has_its_own_lut(self, bit: int) -> bool:
        driver = self._driver.get(bit)
        return bool(driver and self.cells[driver]["type"] == "SB_LUT4") and (
            len(self._readers[bit]) == 1
        )

    def _bits(self, name: str, direction: str) -> list[int]:
        cell = self.cells[name]
        return [
            bit
            for port, bits in cell["connections"].items()
            if cell.get("port_directions", {}).get(port) == direction
            for bit in bits
            if isinstance(bit, int)
        ]

    def _find_modules(self) -> dict[str, str]:
        modules = {}
        for name, cell in self.cells.items():
            if cell["type"] in _LOGIC:
                continue
            if mark := re.search(rf"{OWNER_MARK}([^|]+)", cell["attributes"].get("src", "")):
                modules[name] = mark[1]
            elif path := re.match(r"(?:\$flatten\\)?([^$]+)", name):
                modules[name] = re.sub(r"(\.[^.]+)?(\.\d+)*\.?$", "", path[1].replace("\\", ""))
        # Walk back from the marked cells, so that logic goes to the nearest register it feeds.
        frontier = list(modules)
        while frontier:
            reached = []
            for name in frontier:
                for bit in self._bits(name, "input"):
                    if (driver := self._driver.get(bit)) and driver not in modules:
                        modules[driver] = modules[name]
                        reached.append(driver)
            frontier = reached
        return {name: modules.get(name, "top") for name in self.cells}
