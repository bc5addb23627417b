"""A block of the DSP library on the user's data: a run in any engine, and its error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..common.tables import check_keys
from ..cosim.compare import MismatchError
from ..cosim.engines import ENGINES
from ..cosim.streams import run_stream
from ..golden.dsp.parameters import Columns
from ..hdl.dsp.library import Design

_TEST_SAMPLES = 4096


def run(design: Design, values: Mapping[str, ArrayLike], engine: str = "golden") -> Columns:
    """The outputs for these inputs, both in per unit, from "ideal", "golden", "rtl" or "cocotb".

    The last two run the gateware, and raise CheckError unless it equals golden in every bit.
    """
    check_keys([engine], ENGINES, "--engine", "engine")
    if engine == "ideal":
        return design.ideal().step(design.checked(values))
    codes = design.to_codes(values)
    golden = design.golden().step({name: each.copy() for name, each in codes.items()})
    if engine == "golden":
        return design.to_values(golden)
    gateware = run_stream(design, codes, engine)
    for name, column in gateware.items():
        if len(wrong := np.flatnonzero(column != golden[name])):
            row = int(wrong[0])
            raise MismatchError(
                f"{design.name}: mismatch at sample {row}, signal {name}: the gateware gave "
                f"{column[row]} and golden {int(golden[name][row])}",
                row,
                name,
            )
    return design.to_values(gateware)


@dataclass(frozen=True)
class SweepPoint:
    """One design of a sweep against its ideal model, which sees the data before any rounding.

    Errors are in per unit, by output. Where a block has a flag `valid`, they cover the rows on
    which both models raise it, and are None if there is no such row.
    """

    design: Design
    chosen: dict[str, Any]
    max_error: dict[str, float | None]
    rms_error: dict[str, float | None]
    flags_differ: dict[str, int]


def sweep(
    design: Design,
    values: Mapping[str, ArrayLike],
    axes: Mapping[str, Sequence[Any]],
    engine: str = "golden",
) -> list[SweepPoint]:
    """Compare `engine` with ideal for every combination of the parameters in `axes`."""
    if engine == "ideal":
        raise InputError("a sweep compares an engine with ideal; use golden, rtl or cocotb")
    check_keys(axes, [each.name for each in fields(design)], "--sweep", "parameter")
    designs = [
        replace(design, **dict(zip(axes, each, strict=True))) for each in product(*axes.values())
    ]
    return [_compare(each, list(axes), values, engine) for each in designs]


def _compare(
    design: Design, keys: list[str], values: Mapping[str, ArrayLike], engine: str
) -> SweepPoint:
    ideal, fixed = run(design, values, "ideal"), run(design, values, engine)
    rows = ideal["valid"] & fixed["valid"] if "valid" in ideal else slice(None)
    point = SweepPoint(design, {key: getattr(design, key) for key in keys}, {}, {}, {})
    for name, number in design.outputs.items():
        if number is None:
            point.flags_differ[name] = int(np.count_nonzero(fixed[name] != ideal[name]))
            continue
        error = np.abs(fixed[name][rows] - ideal[name][rows])
        point.max_error[name] = float(error.max()) if len(error) else None
        point.rms_error[name] = float(np.sqrt(np.mean(error**2))) if len(error) else None
    return point


def sample_data(design: Design) -> Columns:
    """For a sweep without data: on each input, three seeded tones, a step and a little noise."""
    rng, n = np.random.default_rng(0), np.arange(_TEST_SAMPLES)
    columns = {}
    for index, name in enumerate(design.inputs):
        tones = np.sin(np.outer(rng.uniform(0.01, 0.3, 3), n) + rng.uniform(0, 6, (3, 1)))
        step = np.where(n < _TEST_SAMPLES // 2, 0.3, -0.3) * (-1) ** index
        columns[name] = 0.15 * tones.sum(axis=0) + step + rng.uniform(-0.01, 0.01, len(n))
    return columns
