"""The library's pipelines in a simulator: a run on given codes, and the bench that judges them."""

from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth.hdl import Const, Signal
from numpy.typing import NDArray

from ..common.errors import CheckError
from ..golden.dsp.parameters import Columns
from ..hdl.dsp.library import Design
from ..hdl.dsp.stream import StreamBlock
from .compare import MismatchError
from .compiled import CompiledModel, build_model
from .cosimulation import Cosimulation, build_lanes
from .pins import Pins
from .stimulus import random_codes

__all__ = ["StreamCase", "check_streams"]

_TRAFFIC = {"at full rate": (0.0, 0.0), "with gaps and stalls": (0.3, 0.4)}
"""The chance of a gap before a sample, and that of `o.ready` being low in a clock."""


def run_stream(design: Design, codes: Columns, engine: str) -> Columns:
    """The gateware's output codes, at full rate, from the engine "rtl" or "cocotb"."""
    block = design.component()
    inputs, outputs = _payloads(block)
    pins = Pins(block, inputs | {"o.ready": block.o.ready}, outputs, block.i.valid, block.o.valid)
    # Each row lasts one sample, so a result comes a fixed number of rows after its input.
    rows_late, clock_in_row = divmod(block.latency, block.clocks_per_sample)
    padded = {name: np.pad(codes[name], (0, rows_late)) for name in inputs}
    requests = pins.requests(padded | {"o.ready": 1}, block.clocks_per_sample)
    if engine == "rtl":
        responses = CompiledModel(pins, build_model(pins)).run(requests)
    else:
        with closing(Cosimulation([pins], build_lanes([pins]))) as simulation:
            responses = simulation.run(requests)
    on_time = (responses.pulses == 1) & (responses.latency == clock_in_row)
    if responses.pulses[:rows_late].any() or not on_time[rows_late:].all():
        raise CheckError(f"{design.name} did not give each result after {block.latency} clocks")
    return {name: responses.outputs[name][rows_late:] for name in outputs}


@dataclass(frozen=True)
class StreamCase:
    """A design and its input codes. With None, they are `samples` seeded and extreme codes."""

    design: Design
    inputs: Mapping[str, NDArray[np.int64]] | None = None
    samples: int = 300
    seed: int = 0

    def codes(self) -> Columns:
        words = {name: each.word for name, each in self.design.inputs.items()}
        return dict(self.inputs or random_codes(words, self.samples, self.seed))


def check_streams(cases: Iterable[StreamCase]) -> list[Columns]:
    """Run every case under cocotb, in one build, and give each one's outputs.

    A case runs at full rate, and then with gaps and stalls. Before each run the block is reset
    while it is busy. In every clock `i.ready` and `o.valid` must be what `latency` and
    `clocks_per_sample` promise, and a valid payload must equal golden, however long it waits.
    Between samples the input carries noise. Cases of equal designs share their gateware.
    """
    cases = list(cases)
    designs = list(dict.fromkeys(case.design for case in cases))
    lanes = [_clock_by_clock(design.component()) for design in designs]
    results = []
    with closing(Cosimulation(lanes, build_lanes(lanes))) as simulation:
        for case in cases:
            simulation.lane = designs.index(case.design)
            codes = case.codes()
            expected = case.design.golden().step({name: x.copy() for name, x in codes.items()})
            for traffic in _TRAFFIC:
                _check_run(simulation, lanes[simulation.lane], case, expected, traffic)
            results.append(expected)
    return results


def _payloads(block: StreamBlock) -> tuple[dict[str, Any], dict[str, Any]]:
    return (
        {name: block.i.payload[name] for name in block.parameters.inputs},
        {name: block.o.payload[name] for name in block.parameters.outputs},
    )


def _clock_by_clock(block: StreamBlock) -> Pins:
    """Pins on which a row is one clock, and the handshake is driven and watched like data."""
    inputs, outputs = _payloads(block)
    inputs |= {"i.valid": block.i.valid, "o.ready": block.o.ready}
    outputs |= {"i.ready": block.i.ready, "o.valid": block.o.valid}
    return Pins(block, inputs, outputs, Signal(), Const(1))


def _schedule(block: StreamBlock, samples: int, traffic: str, rng: np.random.Generator) -> Columns:
    """What each clock of a run must look like. `offered` and `shown` are samples, or -1."""
    gap_chance, stall_chance = _TRAFFIC[traffic]
    in_flight = deque([-1] * block.latency, block.latency)
    clocks = []
    sent = received = gap = busy = 0
    while received < samples:
        offered = sent if sent < samples and not gap else -1
        shown, o_ready = in_flight[0], rng.random() >= stall_chance
        advance = o_ready or shown < 0
        i_ready = advance and not busy
        clocks.append((offered, shown, i_ready, o_ready))
        gap = max(0, gap - 1)
        if advance:
            taken = i_ready and offered >= 0
            in_flight.append(offered if taken else -1)
            busy = block.clocks_per_sample - 1 if taken else max(0, busy - 1)
            sent, received = sent + taken, received + (shown >= 0)
            if taken and rng.random() < gap_chance:
                gap = int(rng.integers(1, block.clocks_per_sample + 4))
    return dict(zip(("offered", "shown", "i.ready", "o.ready"), np.array(clocks).T, strict=True))


def _check_run(
    simulation: Cosimulation, pins: Pins, case: StreamCase, expected: Columns, traffic: str
) -> None:
    block, codes, rng = pins.design, case.codes(), np.random.default_rng(case.seed)

    def noise(clocks: int) -> Columns:
        formats = case.design.inputs
        return {name: rng.integers(each.low, each.high, clocks) for name, each in formats.items()}

    simulation.run(pins.requests(noise(block.latency + 2) | {"i.valid": 1, "o.ready": 1}, 1))
    simulation.run(pins.requests({}, 1, reset=True))

    plan = _schedule(block, len(next(iter(codes.values()))), traffic, rng)
    offered, shown = plan["offered"], plan["shown"]
    driven = {
        name: np.where(offered >= 0, codes[name][offered], between)
        for name, between in noise(len(offered)).items()
    }
    handshake = {"i.valid": offered >= 0, "o.ready": plan["o.ready"]}
    seen = simulation.run(pins.requests(driven | handshake, 1)).outputs

    wanted = {"i.ready": plan["i.ready"], "o.valid": shown >= 0}
    for name in case.design.outputs:
        wanted[name] = np.where(shown >= 0, expected[name][shown], seen[name])
    wrong = {name: np.flatnonzero(seen[name] != column) for name, column in wanted.items()}
    if first := {name: int(clocks[0]) for name, clocks in wrong.items() if len(clocks)}:
        name = min(first, key=first.__getitem__)
        clock = first[name]
        sample = int(shown[: clock + 1].max(initial=0))
        raise MismatchError(
            f"{case.design}, {traffic}: at clock {clock}, sample {sample}, {name} is "
            f"{seen[name][clock]} and should be {int(wanted[name][clock])}",
            sample,
            name,
        )
