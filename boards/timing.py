"""Static timing from nextpnr's routed delays, by block, with the iCE40's multipliers included.

nextpnr treats every pin of an SB_MAC16 as a register with almost no delay, whatever its mode, so
its own figure can be far too good. This walks the same delays again with those paths joined up.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from ..common.errors import CheckError

__all__ = ["MULTIPLIER_NS", "TimingPath", "longest_paths"]

MULTIPLIER_NS = 20.0
"""One pass through an SB_MAC16: the iCE40 UltraPlus data sheet rates it at 50 MHz unpipelined."""

_REGISTER_NS = 5.0  # Allowed into and out of its own registers, for which there is no figure.
_CLOCK_PIN = re.compile(r"CLK|CLOCK|WCK")
_WORST = r"\(\S*?:\S*?:([^)]*)\)"

Pin = tuple[str, str]


@dataclass(frozen=True)
class TimingPath:
    """The slowest way into one register: the cells it starts and ends at, and its delay."""

    start: str
    end: str
    delay_ns: float


class _Graph:
    def __init__(self, sdf: str) -> None:
        self.arcs: dict[Pin, list[tuple[Pin, float]]] = defaultdict(list)
        self.launch_ns: dict[Pin, float] = {}
        self.set_up_ns: dict[Pin, float] = {}
        sdf = sdf.replace("\\", "")
        for source, source_pin, sink, sink_pin, delay_ps in re.findall(
            rf"\(INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) {_WORST}", sdf
        ):
            self.arcs[sink, sink_pin].append(((source, source_pin), float(delay_ps) / 1e3))
        for text in sdf.split("(INSTANCE ")[1:]:
            cell = text[: text.index(")")]
            for source, sink, delay_ps in re.findall(rf"\(IOPATH (\S+) (\S+) {_WORST}", text):
                if _CLOCK_PIN.search(source):
                    self.launch_ns[cell, sink] = float(delay_ps) / 1e3
                else:
                    self.arcs[cell, sink].append(((cell, source), float(delay_ps) / 1e3))
            for pin, delay_ps in re.findall(rf"\(SETUPHOLD \(\w+ (\S+)\) \(.*?\) {_WORST}", text):
                self.set_up_ns[cell, pin] = float(delay_ps) / 1e3

    def join_multiplier(self, cell: str, mode: Mapping[str, Any]) -> None:
        """Charge a whole pass for each stretch between the cell's pins and its own registers."""

        def value(name: str) -> int:
            return int(str(mode.get(name, "0")), 2)

        output_held = value("TOPOUTPUT_SELECT") == value("BOTOUTPUT_SELECT") == 1
        partial = ("TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1")
        product_held = all(map(value, partial)) or value("PIPELINE_16x16_MULT_REG2")
        inside = (cell, "inside")
        self.launch_ns[inside] = 0.0
        for pin in [pin for pin in self.arcs if pin[0] == cell and not _CLOCK_PIN.search(pin[1])]:
            operand = re.fullmatch(r"([ABCD])_\d+", pin[1])
            if re.fullmatch(r"[ABCD]HOLD", pin[1]) or (operand and value(f"{operand[1]}_REG")):
                self.set_up_ns[pin] = _REGISTER_NS
            elif output_held or pin[1] == "CE" or (operand and operand[1] in "AB" and product_held):
                self.set_up_ns[pin] = MULTIPLIER_NS
            else:
                self.arcs[inside].append((pin, 0.0))
        self.set_up_ns[inside] = MULTIPLIER_NS
        for name in ("CO", *(f"O_{bit}" for bit in range(32))):
            self.launch_ns[cell, name] = _REGISTER_NS
            if not output_held:
                self.arcs[cell, name].append((inside, MULTIPLIER_NS))


def longest_paths(sdf: str, multipliers: Mapping[str, Mapping[str, Any]]) -> list[TimingPath]:
    """The slowest path into every register input of a one-clock design, slowest first.

    `multipliers` gives the parameters of each SB_MAC16, by its cell name in the SDF text.
    """
    graph = _Graph(sdf)
    for cell, mode in multipliers.items():
        if f"(INSTANCE {cell})" not in sdf:
            raise CheckError(f"nextpnr gave no delays for multiplier {cell}, so timing is unknown")
        graph.join_multiplier(cell, mode)
    arrivals = {pin: (delay_ns, pin[0]) for pin, delay_ns in graph.launch_ns.items()}
    sources = {pin: [source for source, _ in arcs] for pin, arcs in graph.arcs.items()}
    for pin in TopologicalSorter(sources).static_order():
        for source, delay_ns in graph.arcs.get(pin, ()):
            if source in arrivals:
                arrival = (arrivals[source][0] + delay_ns, arrivals[source][1])
                arrivals[pin] = max(arrival, arrivals.get(pin, arrival))
    paths = [
        TimingPath(arrivals[pin][1], pin[0], arrivals[pin][0] + set_up_ns)
        for pin, set_up_ns in graph.set_up_ns.items()
        if pin in arrivals
    ]
    return sorted(paths, key=lambda path: -path.delay_ns)
