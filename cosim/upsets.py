"""Single upsets: flip each flip-flop of the core in turn, and watch the trips and the permit."""

import ctypes
import re
from enum import IntFlag
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.errors import CheckError
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.settings import Settings
from ..hdl.core import Core
from .compiled import compile_loop
from .pins import Pins

# `opt` drops unread registers and merges equal ones, as synthesis does.
_SCRIPT = (
    "read_rtlil design.il; hierarchy -top top; proc; flatten; opt; wreduce; opt; "
    "splitnets -driver; opt_clean -purge; write_cxxrtl -g0 design.h"
)
_FLAGS = ("-std=c++17", "-O1", "-w", "-shared", "-fPIC", "-DNDEBUG")


class Seen(IntFlag):
    """What the outputs did. `TOGETHER` is a trip and `permit` in the same clock."""

    TRIP = 1
    PERMIT = 2
    TOGETHER = 4
    ALARM = 8


class Upset(NamedTuple):
    """One flip, `clock` clocks after a sample came."""

    register: str
    bit: int
    clock: int
    seen: Seen


def flip_each(
    config: Config,
    settings: Settings,
    inputs: Signals,
    *,
    first: int,
    watched: int,
    phases: int = 1,
    seed: int = 0,
) -> list[Upset]:
    """Flip every flip-flop in sample `first` of a healthy load, at `phases` random clocks each.

    Each trial starts from one saved state. It lasts `watched` samples, and then for as long as
    `permit` is high and `inputs` last. The words of the RAMs are not flipped.
    """
    core = Core(config, settings)
    given = {tap.name: getattr(core.i, tap.name) for tap in config.inputs}
    outputs = {name: getattr(core.o, name) for name in ("trip_p", "trip_n", "permit", "alarm")}
    pins = Pins(core, given, outputs, core.i.valid, core.o.valid)
    library = _build(pins)
    registers = _registers(library.with_name("design.h").read_text("utf-8"))

    clocks, random = core.min_clocks_per_sample, np.random.default_rng(seed)
    flips = np.array(
        [
            (number, bit, clock)
            for number, width in enumerate(registers.values())
            for bit in range(width)
            for clock in random.choice(clocks, min(phases, clocks), replace=False)
        ],
        np.int64,
    )
    rows = pins.requests(inputs, clocks).inputs
    columns = np.array([rows[name] & (1 << len(port)) - 1 for name, port in given.items()])
    results = np.zeros(len(flips), np.int64)
    run = ctypes.CDLL(str(library)).upsets
    pointer, whole = ctypes.c_void_p, ctypes.c_int64
    run.argtypes = [pointer, *[whole] * 4, pointer, whole, pointer]
    lengths = (columns.shape[1], clocks, first, watched)
    if usual := run(
        columns.ctypes.data, *lengths, flips.ctypes.data, len(flips), results.ctypes.data
    ):
        raise CheckError(f"with no flip at all, this load raises {Seen(usual).name}")
    names = [_plain(name) for name in registers]
    return [
        Upset(names[number], bit, clock, Seen(seen))
        for (number, bit, clock), seen in zip(flips.tolist(), results.tolist(), strict=True)
    ]


def _registers(design: str) -> dict[str, int]:
    """The width of each member that holds state. CXXRTL makes a `wire` of nothing else."""
    found = re.findall(r"^\t(?:/\*\w+\*/ )?wire<(\d+)> (\w+)", design, re.M)
    return {name: int(width) for width, name in found}


def _plain(member: str) -> str:
    """The name in the design, from CXXRTL's spelling of it."""
    return re.sub(r"__|_([0-9a-f]{2})_", lambda x: chr(int(x[1], 16)) if x[1] else "_", member[2:])


def _build(pins: Pins) -> Path:
    def headers(design: str) -> dict[str, str]:
        lists = {
            "REGISTER": _registers(design),
            "MEMORY": re.findall(r"^\tmemory<\d+> (\w+)", design, re.M),
            "INPUT": range(len(pins.inputs)),
        }
        state = "".join(
            f"#define EACH_{kind}(DO) {' '.join(f'DO({each})' for each in names)}\n"
            for kind, names in lists.items()
        )
        return {"state.h": state}

    loop = Path(__file__).with_name("upsets.cpp")
    return compile_loop(pins, _SCRIPT, loop, _FLAGS, headers, "flipping flip-flops")
