"""`dcrelay device check`: a guided first power-up."""

import argparse
import sys
from dataclasses import asdict
from typing import Any

import numpy as np

from ..boards import host_check
from ..boards.host import Board
from ..boards.host_check import FULL_SCALE_V, NAMES, UNITS, Finding, Meter
from ..common.errors import InputError
from ..grid.examples import find_line

_VOLTS = 5.0
# Parts of full scale: a test must stand clear of offsets, and must not clip.
_LEAST_PU, _MOST_PU = 0.01, 0.95

Steps = dict[str, dict[str, float]]


def check(board: Board, args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """A guided check blocks the relay, and puts it back in service only if it passes."""
    meter, status = Meter(board), board.status()
    sizes, labels = _test_sizes(args, meter)
    percent = (10 if args.line else 2) if args.tolerance is None else args.tolerance
    if not 0 < percent < 50:
        raise InputError(f"--tolerance {percent:g} must be above 0 and below 50 percent")
    line = find_line(args.line) if args.line else None
    if status.uncommitted:
        raise InputError("the board holds settings that were never applied; write them again first")

    steps: Steps = {}
    findings = host_check.judge_converter(status)
    if line and not findings:
        readings = _read(meter, steps, "line")
        findings = host_check.judge_live_line(
            readings, line.pole_voltage_kv, line.rated_current_ka, percent / 100
        )
    elif not findings:
        _ask("This blocks the relay until it has passed. Is the line safe without it?")
        board.block()
        findings = _guide(meter, steps, sizes, labels, percent / 100)
        findings += host_check.judge_converter(board.status())
        if not findings and not status.blocked:
            _ask("Take the source away, and connect the inputs for service.")
            board.block(False)

    blocked = board.status().blocked
    lines = [
        f"{step:<5}"
        + "".join(f"  {n} {row[n]:9.4g} {u}" for n, u in zip(NAMES, UNITS, strict=True))
        for step, row in steps.items()
    ]
    lines += [f"{each.kind}: {each.text}" for each in findings]
    lines.append("FAILED" if findings else "passed")
    lines[-1] += "; the relay is blocked until `dcrelay device unblock`" * blocked
    summary = {
        "passed": not findings,
        "findings": [asdict(each) for each in findings],
        "readings": steps,
        "blocked": blocked,
    }
    return summary, "\n".join(lines)


def _test_sizes(args: argparse.Namespace, meter: Meter) -> tuple[np.ndarray, list[str]]:
    """What each channel should read under the test source, and the source in words."""
    ways = (args.volts, args.line, args.ka if args.kv is None else args.kv)
    if sum(each is not None for each in ways) > 1 or (args.kv is None) != (args.ka is None):
        raise InputError("give --volts, or both --kv and --ka, or --line")
    if args.kv is None:
        volts = _VOLTS if args.volts is None else args.volts
        parts = np.full(len(NAMES), volts / FULL_SCALE_V)
        # The gains belong to the transducers, which this source does not pass through.
        sizes = parts * meter.full_scales * meter.gains
        labels = [f"{volts:+g} V to the ADC's input for {name}" for name in NAMES]
    else:
        sizes = np.repeat([args.kv, args.ka], 2)
        parts = sizes / meter.full_scales
        labels = [
            f"{size:+g} {unit} to the transducer of {name}" + ", into the line" * (unit == "kA")
            for size, unit, name in zip(sizes, UNITS, NAMES, strict=True)
        ]
    if not ((abs(parts) >= _LEAST_PU) & (abs(parts) <= _MOST_PU)).all():
        raise InputError(
            f"the test source must be {_LEAST_PU:.0%} to {_MOST_PU:.0%} of full scale, which is "
            f"{FULL_SCALE_V:g} V, {meter.full_scales[0]:g} kV or {meter.full_scales[2]:g} kA"
        )
    if not meter.gains.all():
        raise InputError("a gain under [calibration] is 0, so its channel cannot be checked")
    return sizes, labels


def _guide(
    meter: Meter, steps: Steps, sizes: np.ndarray, labels: list[str], tolerance: float
) -> list[Finding]:
    _ask("Bring all four inputs to zero.")
    zero = _read(meter, steps, "zero")
    findings = host_check.judge_zero(zero, meter.full_scales)
    for driven, (name, label) in enumerate(zip(NAMES, labels, strict=True)):
        _ask(f"Apply {label}, with the other three at zero.")
        # A source that arrives on another channel keeps its part of full scale.
        expected = sizes / meter.full_scales
        expected = expected[driven] / meter.gains[driven] * meter.gains * meter.full_scales
        moves = (_read(meter, steps, name) - zero) / expected
        findings += host_check.judge_step(driven, moves, tolerance)
    return findings


def _read(meter: Meter, steps: Steps, step: str) -> np.ndarray:
    readings = meter.read()
    steps[step] = dict(zip(NAMES, readings.tolist(), strict=True))
    return readings


def _ask(request: str) -> None:
    print(f"{request} Press Enter to go on.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise InputError("the check needs Enter at each step, and its input ended; or use --line")
