"""From a top level to a bitstream: synthesis, place and route, and the timing verdict."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from ..common.errors import CheckError, InputError
from ..common.tools import ToolError, cached_build, fpga_tool, run_tool
from .netlist import Area, Netlist
from .synthesis import synthesise, tool_version
from .timing import TimingPath, longest_paths
from .top import Top

__all__ = ["Bitstream", "TimingError", "build_bitstream"]

_RESOURCES = {
    "ecp5": {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "ram": "DP16KD"},
    "ice40": {
        "lut": "ICESTORM_LC",
        "dsp": "ICESTORM_DSP",
        "ram": "ICESTORM_RAM",
        "spram": "ICESTORM_SPRAM",
    },
}
_PLAIN_NAMES = {"lut": "LUTs", "ff": "flip-flops", "dsp": "multipliers", "ram": "block RAMs"}
_RESULT = "result-1.json"


@dataclass(frozen=True)
class Bitstream:
    """One placement. `path` and `log` lie in the cache.

    `fmax_hz` is the lower of nextpnr's figure and the one that includes iCE40 multipliers.
    `slowest` has the slowest path into each block, slowest first.
    """

    path: Path
    log: Path
    seed: int
    fmax_hz: int
    nextpnr_fmax_hz: int
    used: Mapping[str, int]
    available: Mapping[str, int]
    blocks: Mapping[str, Area]
    slowest: Mapping[str, TimingPath]


class TimingError(CheckError):
    """The design does not run at its clock. `result` is the placement that failed."""

    def __init__(self, message: str, result: Bitstream) -> None:
        super().__init__(message)
        self.result = result


def build_bitstream(
    top: Top, *, seed: int = 1, report: Callable[[str], None] = lambda step: None
) -> Bitstream:
    """Build, or find in the cache. Seeds share one synthesis. `report` is told of each step.

    Raises TimingError if timing fails, and CheckError if the design does not fit.
    """
    if not 0 <= seed < 2**31:
        raise InputError(f"--seed {seed} must be from 0 to {2**31 - 1}")
    report("elaborating")
    files = top.files
    _, place, pack = json.loads(files["build_top.json"])["commands"]
    tools = [fpga_tool(command[0]) for command in (place, pack)]
    place += ["--seed", str(seed), "--freq", f"{top.clock_hz / 1e6}", "--timing-allow-fail"]
    place += ["--report", "report.json", "--sdf", "top.sdf"]
    constraints = "top.lpf" if top.board.family == "ecp5" else "top.pcf"

    report("synthesising")
    synthesis = synthesise(files["top.il"], top.board.family)

    def build(folder: Path) -> None:
        netlist = Netlist(synthesis / "top.json")
        cells = netlist.write_for_placement(folder / "top.json")
        (folder / constraints).write_text(files[constraints], encoding="utf-8")
        report(f"placing and routing with seed {seed}")
        try:
            run_tool([tools[0], *place[1:]], cwd=folder)
        except ToolError as error:
            raise _explained(error, top, folder / "top.tim") from error
        report("checking timing")
        result = read_placement(top.board.family, top.clock_hz, folder, netlist, cells)
        (folder / _RESULT).write_text(json.dumps(result))
        run_tool([tools[1], *pack[1:]], cwd=folder)
        for name in ("top.json", "top.sdf", "top.config", "top.asc", "top.svf"):
            (folder / name).unlink(missing_ok=True)

    key = [synthesis.name, files[constraints], *place, *pack, tool_version(place[0]), _RESULT]
    result = _load(cached_build("bitstream", key, build), top, seed)
    if result.fmax_hz < top.clock_hz:
        path = next(iter(result.slowest.values()))
        raise TimingError(
            f"timing fails with seed {seed}: {result.fmax_hz / 1e6:.2f} MHz against a "
            f"{top.clock_hz / 1e6:g} MHz clock, from {path.start} to {path.end}; try another "
            f"--seed, a slower --clock or narrower formats (log: {result.log})",
            result,
        )
    return result


def _explained(error: ToolError, top: Top, log: Path) -> Exception:
    text = log.read_text("utf-8", errors="replace") if log.exists() else error.output
    advice = "build fewer --elements, or narrower formats with --config"
    for name, cell in _RESOURCES[top.board.family].items():
        found = re.search(rf"\b{cell}:\s+(\d+)/\s*(\d+)", text)
        if found and int(found[1]) > int(found[2]):
            return CheckError(
                f"the relay does not fit {top.board.name}: it needs {found[1]} "
                f"{_PLAIN_NAMES.get(name, name)} of {found[2]}; {advice}"
            )
    if found := re.search(r"ERROR: (.*(?:does not exist|does not have a pin).*)", text):
        return InputError(f"board {top.board.name}: {found[1]}")
    return CheckError(f"{error}; try another --seed, or {advice} (log: {log})")


def read_placement(
    family: str, clock_hz: int, folder: Path, netlist: Netlist, cells: Mapping[str, str]
) -> dict:
    """The timing and the use of resources, from the report.json and top.sdf in `folder`.

    `cells` maps the names that nextpnr was given to those of the netlist.
    """
    summary = json.loads((folder / "report.json").read_bytes())
    clocks = list(summary["fmax"].values())
    if not clocks or any(abs(each["constraint"] * 1e6 / clock_hz - 1) > 1e-3 for each in clocks):
        raise CheckError(f"nextpnr did not time the {clock_hz} Hz clock: {summary['fmax']}")
    nextpnr_hz = min(each["achieved"] for each in clocks) * 1e6

    multipliers = {
        f"{placed}_DSP": netlist.cells[name]["parameters"]
        for placed, name in cells.items()
        if netlist.cells[name]["type"] == "SB_MAC16"
    }
    paths = longest_paths((folder / "top.sdf").read_text("utf-8"), multipliers)

    def source(placed: str) -> str | None:
        found = re.match(r"c\d+", placed)
        return cells.get(found[0]) if found else None

    slowest: dict[str, TimingPath] = {}
    for path in paths:
        start, end = source(path.start), source(path.end)
        if start and end and netlist.block(end) not in slowest:
            described = TimingPath(netlist.describe(start), netlist.describe(end), path.delay_ns)
            slowest[netlist.block(end)] = described
    used = {name: summary["utilization"][cell] for name, cell in _RESOURCES[family].items()}
    return {
        "fmax_hz": int(min(nextpnr_hz, 1e9 / paths[0].delay_ns) if multipliers else nextpnr_hz),
        "nextpnr_fmax_hz": int(nextpnr_hz),
        "used": {name: each["used"] for name, each in used.items()},
        "available": {name: each["available"] for name, each in used.items()},
        "blocks": {name: asdict(area) for name, area in netlist.area_by_block().items()},
        "slowest": {name: asdict(path) for name, path in slowest.items()},
    }


def _load(folder: Path, top: Top, seed: int) -> Bitstream:
    fields = json.loads((folder / _RESULT).read_bytes())
    fields["blocks"] = {name: Area(**area) for name, area in fields["blocks"].items()}
    fields["slowest"] = {name: TimingPath(**path) for name, path in fields["slowest"].items()}
    path = folder / ("top.bit" if top.board.family == "ecp5" else "top.bin")
    return Bitstream(path=path, log=folder / "top.tim", seed=seed, **fields)
