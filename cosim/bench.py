"""Benches that hold a block of gateware to its golden model, under cocotb."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from amaranth import Module, Signal, Value
from numpy.typing import ArrayLike

from ..common.errors import CheckError
from ..common.tables import check_keys
from ..golden.config import Config
from ..golden.framework.block import Context, Signals
from ..golden.frontend.calibration import ADC_CHANNELS
from ..golden.relay import Relay
from ..golden.settings import Settings
from ..hdl.framework.stage import Stage, strobes
from .compare import check_timing, check_values
from .cosimulation import Cosimulation, build_lanes
from .pins import Integers, Pins
from .runner import run_cocotb
from .stimulus import random_codes

__all__ = ["Case", "Primitive", "check_primitive", "check_stage", "run_cocotb"]

# Beyond this many clocks, the compiler's optimiser saves more time than it takes.
_WORTH_OPTIMISING = 1_500_000


@dataclass(frozen=True)
class Case:
    """One run of a stage, from reset.

    `inputs` holds the codes of the signals that the block reads; those left out are zero. Given
    ADC codes instead, golden's earlier blocks make them. With None, they are `samples` seeded
    random, full-scale and most-negative codes.
    """

    stage: type[Stage]
    config: Config = field(default_factory=Config)
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, ArrayLike] | None = None
    samples: int = 600
    seed: int = 0

    def signals(self) -> Signals:
        """The input signals of this case."""
        names, taps = self.stage.block.inputs, self.config.catalogue.taps
        given = self.inputs
        if given is None:
            words = {name: taps[name].size(self.config) for name in names}
            given = random_codes(words, self.samples, self.seed)
        check_keys(given, taps, "stimulus", "signal")
        given = {name: np.asarray(values) for name, values in given.items()}
        if ADC_CHANNELS[0] in given and ADC_CHANNELS[0] not in names:
            given = (
                Relay(self.config, Settings(self.settings, self.config.plugins)).step(given) | given
            )
        zeros = np.zeros(max(values.size for values in given.values()), np.int64)
        return {
            name: (zeros + given.get(name, 0)).astype(bool if taps[name].is_flag else np.int64)
            for name in names
        }


def check_stage(cases: Iterable[Case]) -> list[Signals]:
    """Run every case in one build, and return each one's signals, inputs included.

    Every tap must equal golden, `latency` clocks after its sample, and then hold while the inputs
    are spoilt. Samples come as close as the stage allows, with idle gaps between some. Cases of
    the same stage and configuration share their gateware, with a one-clock reset between them.
    """
    cases = list(cases)
    first = [(case.stage, case.config) == (cases[0].stage, cases[0].config) for case in cases]
    if os.environ.get("DCRELAY_EXPECT_FAILURE") and not all(first):
        # Most of a bench's time is its build, and most faults show in any one configuration.
        found = {
            side: iter(_check_together([x for x, y in zip(cases, first, strict=True) if y == side]))
            for side in (True, False)
        }
        return [next(found[side]) for side in first]
    return _check_together(cases)


def _check_together(cases: list[Case]) -> list[Signals]:
    stimuli = [case.signals() for case in cases]
    kinds = list(dict.fromkeys((case.stage, case.config) for case in cases))
    lanes = [_stage_pins(stage(config)) for stage, config in kinds]
    numbers = [kinds.index((case.stage, case.config)) for case in cases]
    spacings = [
        _spacing(
            len(next(iter(signals.values()))), lanes[n].design.min_clocks_per_sample, case.seed
        )
        for case, signals, n in zip(cases, stimuli, numbers, strict=True)
    ]
    results = []
    with _simulation(lanes, spacings) as simulation:
        for index, (case, signals) in enumerate(zip(cases, stimuli, strict=True)):
            simulation.lane = numbers[index]
            pins, block = lanes[simulation.lane], case.stage.block
            context = Context(block, case.config, Settings(case.settings, case.config.plugins))
            given = block.golden(context).step({name: x.copy() for name, x in signals.items()})
            expected = {tap.name: given[tap.name] for tap in block.taps}
            registers = {f"settings.{name}": code for name, code in context.port_codes.items()}
            simulation.run(pins.requests(registers, 1, valid=False, reset=True))
            responses = simulation.run(pins.requests(signals | registers, spacings[index]))
            where = f"case {index} ({block.name})"
            check_timing(responses, pins.design.latency, where)
            check_values(responses, expected, where)
            results.append(signals | expected)
    return results


@dataclass(frozen=True)
class Primitive:
    """One run of a component that is not a stage, with the outputs that its model gave.

    Ports are named by their path, such as "value.x0", and a scalar input is held. The port
    `valid`, if there is one, pulses with each sample. `latency` defaults to the component's.
    """

    design: Any
    inputs: Mapping[str, ArrayLike]
    expected: Mapping[str, ArrayLike]
    latency: int | None = None
    valid: str = "valid"
    seed: int = 0

    @property
    def clocks(self) -> int:
        return getattr(self.design, "latency", 0) if self.latency is None else self.latency


def check_primitive(cases: Iterable[Primitive]) -> None:
    """Run every case in one build. Outputs must be right at the latency, no sooner, and hold."""
    cases = list(cases)
    lanes = [_primitive_pins(case) for case in cases]
    spacings = [
        _spacing(max(map(np.size, case.expected.values())), case.clocks + 1, case.seed)
        for case in cases
    ]
    with _simulation(lanes, spacings) as simulation:
        for index, (case, pins) in enumerate(zip(cases, lanes, strict=True)):
            simulation.lane = index
            held = {name: value for name, value in case.inputs.items() if np.ndim(value) == 0}
            simulation.run(pins.requests(held, 1, valid=False, reset=True))
            responses = simulation.run(pins.requests(case.inputs, spacings[index]))
            where = f"case {index} ({type(case.design).__name__})"
            check_values(responses, case.expected, where)
            check_timing(responses, case.clocks, where)
            varies = any(np.ptp(responses.outputs[name]) for name in case.expected)
            if varies and not responses.outputs["just changed"].any():
                raise CheckError(f"{where}: the outputs are ready before {case.clocks} clocks")


@contextmanager
def _simulation(lanes: Sequence[Pins], spacings: Sequence[Integers]) -> Iterator[Cosimulation]:
    if not lanes or not all(len(spacing) for spacing in spacings):
        raise ValueError("a bench needs at least one case, and each case a sample")
    waveform = os.environ.get("DCRELAY_WAVEFORM") or None
    optimise = int(sum(spacing.sum() for spacing in spacings) > _WORTH_OPTIMISING)
    simulator = build_lanes(lanes, optimise=optimise, trace=waveform is not None)
    simulation = Cosimulation(lanes, simulator, waveform)
    try:
        yield simulation
    finally:
        simulation.close()


def _spacing(samples: int, least: int, seed: int) -> Integers:
    """Clocks from each sample to the next: mostly the least, with some short and long gaps."""
    gaps = [0, 1, 2, 5, least + 3]
    return least + np.random.default_rng(seed).choice(
        gaps, samples, p=[0.8, 0.07, 0.07, 0.04, 0.02]
    )


def _stage_pins(stage: Stage) -> Pins:
    block = stage.block
    inputs = {name: getattr(stage.i, name) for name in block.inputs}
    inputs |= {f"settings.{port}": getattr(stage.settings, port) for port in block.ports}
    outputs = {tap.name: getattr(stage.o, tap.name) for tap in block.taps}
    return Pins(stage, inputs, outputs, stage.i.valid, stage.o.valid, fleeting=block.inputs)


def _primitive_pins(case: Primitive) -> Pins:
    def port(path: str) -> Value:
        return Value.cast(reduce(getattr, path.split("."), case.design))

    m = Module()
    m.submodules.primitive = case.design
    start, changed, changed_at_latency = Signal(), Signal(), Signal()
    if hasattr(case.design, case.valid.split(".")[0]):
        m.d.comb += port(case.valid).eq(start)
    ready = strobes(m, start, case.clocks)[-1]
    outputs = {name: port(name) for name in case.expected}
    for value in outputs.values():
        before = Signal(value.shape())
        m.d.sync += before.eq(value)
        with m.If(before != value):
            m.d.comb += changed.eq(1)
    m.d.sync += changed_at_latency.eq(outputs.setdefault("just changed", Signal()))
    m.d.comb += outputs["just changed"].eq(ready & changed | ~ready & changed_at_latency)
    return Pins(m, {name: port(name) for name in case.inputs}, outputs, start, ready)
