"""For each quantisation point: the range used, saturations, and error against the ideal model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ...common.errors import InputError
from ...golden.catalogue import BLOCKS
from ...golden.config import Config
from ...golden.dsp.fixed import Format
from ...golden.framework.block import Context, Tap
from ...golden.settings import Settings
from ..calculate.relay import calculate_settings
from ..campaign.cases import Case
from .decisions import Judge, Tolerance
from .formats import fits, resized
from .jobs import Runner
from .trial import Run, blocks_in_use

__all__ = ["Error", "PointUse", "Rung", "measure_points", "pooled", "record_errors", "scan_points"]

_SCAN_BITS = (-8, -6, -4, -2, 0, 2, 4)
# Few cases are scanned, so small jobs keep every core busy.
_SCANNED_A_JOB = 3

# These hold coefficients or inner values, which the ideal model does not show. Their error is
# read at the point named, the next one that it does.
_SEEN_AT = {
    "adc": "voltage",
    "gain": "voltage",
    "impedance": "wave",
    "pilot.approximation": "pilot.detail",
    "location.approximation": "location.detail",
    "backward_wave.table": "backward_wave.wave",
    "backward_wave.weight": "backward_wave.score",
    **dict.fromkeys(BLOCKS["distance"].points, "distance.estimate"),
}


class Error(NamedTuple):
    """Golden less ideal: the median over the records of its rms, and its largest magnitude."""

    typical: float
    worst: float


@dataclass(frozen=True)
class PointUse:
    """`range_used` is the largest signal, before limiting, as a share of the format's range.

    `spare_bits` are the top bits that no signal or setting reached. `error` is in `unit`, at
    the signals `seen_at`.
    """

    point: str
    format: Format
    values: int
    saturations: int
    range_used: float | None
    spare_bits: int | None
    error: Error | None
    unit: str
    seen_at: tuple[str, ...]


class Rung(NamedTuple):
    """One point at one width, with all else as at the start."""

    point: str
    width: int
    error: Error | None
    changed: int


def _witnesses(config: Config, point: str) -> list[Tap]:
    """The taps, all of one unit, at which a point's error shows."""
    taps = [tap for tap in config.taps if tap.point == _SEEN_AT.get(point, point)]
    if not taps and point == "forward_wave.wave":
        taps = [tap for tap in config.taps if tap.name.startswith("forward_wave_integral")]
    if point.startswith("differential."):
        taps = [tap for tap in config.taps if tap.name.startswith("differential_share")]
    return [tap for tap in taps if tap.unit == taps[-1].unit]


def _differences(run: Run, ideal: Run, tap: Tap) -> Iterator[np.ndarray]:
    """Each end's errors in the tap's unit, where both models give a value and none saturates."""
    word, step = tap.size(run.config), tap.step(run.settings, run.config)
    for found, wanted in zip(run.ends, ideal.ends, strict=True):
        codes, exact = found[tap.name], wanted[tap.name]
        compared = (exact != 0) & (codes > word.low + 1) & (codes < word.high)
        if tap.point == "distance.estimate":
            # Far outside the trip region an estimate is huge, and nobody acts on it.
            compared &= wanted[f"distance_inside_{tap.name[-1]}"]
        if tap.point == "location.km":
            compared &= found["location_ends"] == wanted["location_ends"]
        if compared.any():
            yield codes[compared] * step - exact[compared]


def measure_points(cases: Sequence[Case], config: Config, runner: Runner) -> list[PointUse]:
    """Every point of `config` over the cases."""
    results = runner.over_cases(partial(_measure, config), cases, "ranges")
    uses = []
    for point, chosen in config.points.items():
        rows = [each[point] for each in results]
        values, taps = sum(row["values"] for row in rows), _witnesses(config, point)
        spare = [bits for row in rows for bits in row["spare"]]
        uses.append(
            PointUse(
                point,
                chosen,
                values,
                sum(row["saturations"] for row in rows),
                max(row["peak"] for row in rows) / (chosen.high + 1) if values else None,
                max(0, min(spare)) if spare else None,
                pooled([each for row in rows for each in row["errors"]]),
                taps[0].unit if taps else "",
                tuple(tap.name for tap in taps),
            )
        )
    return uses


def scan_points(
    cases: Sequence[Case], config: Config, tolerance: Tolerance, runner: Runner
) -> list[Rung]:
    """Each point alone at several widths. The settings stay those of `config`."""
    work = partial(_scan, config, tolerance)
    results = runner.over_cases(work, cases, "error against bits", _SCANNED_A_JOB)
    rungs: dict[tuple[str, int], list[Any]] = {}
    for point, width, errors, changed in (row for each in results for row in each):
        rungs.setdefault((point, width), []).append((errors, changed))
    return [
        Rung(*key, pooled([e for errors, _ in rows for e in errors]), sum(n for _, n in rows))
        for key, rows in sorted(rungs.items())
    ]


def pooled(errors: Sequence[Sequence[float]]) -> Error | None:
    """From the rms and the largest error of each record."""
    if not errors:
        return None
    return Error(median(rms for rms, _ in errors), max(worst for _, worst in errors))


def record_errors(run: Run, ideal: Run, taps: Sequence[Tap]) -> list[tuple[float, float]]:
    """The rms and the largest error of each tap at each end."""
    return [
        (math.sqrt(np.mean(each * each)), float(np.abs(each).max()))
        for tap in taps
        for each in _differences(run, ideal, tap)
    ]


def _measure(config: Config, cases: list[Case]) -> dict[str, dict[str, Any]]:
    settings = calculate_settings(cases[0].line, config).settings
    rows: dict[str, dict[str, Any]] = {
        point: {"values": 0, "saturations": 0, "peak": 0, "errors": []} for point in config.points
    }
    for case in cases:
        judge = Judge(case, config, settings, Tolerance())
        for point, row in rows.items():
            chosen = config.format(point)
            for codes in (each for each in judge.start.probed.get(point, ()) if each.size):
                low, high = int(codes.min()), int(codes.max())
                row["values"] += codes.size
                row["peak"] = max(row["peak"], high, ~low)
                if low < chosen.low or high > chosen.high:
                    row["saturations"] += int(np.sum((codes < chosen.low) | (codes > chosen.high)))
            row["errors"] += record_errors(judge.start, judge.ideal, _witnesses(config, point))
    for point, row in rows.items():
        row["spare"] = list(_spare_in_registers(config, settings, point))
        if row["values"]:
            row["spare"].append(config.format(point).width - 1 - row["peak"].bit_length())
    return rows


def _spare_in_registers(config: Config, settings: Settings, point: str) -> Iterator[int]:
    """The unused top bits of each setting whose range the point sets."""
    chosen = config.format(point)
    if point == "adc" or chosen.width <= 4:
        return
    try:
        narrower = resized(config, point, integer=-1)
    except InputError:
        yield 0
        return
    for block in blocks_in_use(config, settings):
        codes = Context(block, config, settings).registers
        for each in block.settings:
            word, code = each.word(config), codes[each.register]
            if word != each.word(narrower):
                yield word.width - word.signed - max(code, ~code).bit_length()


def _scan(config: Config, tolerance: Tolerance, cases: list[Case]) -> list[list[Any]]:
    settings = calculate_settings(cases[0].line, config).settings
    rungs = []
    for point in (point for block in blocks_in_use(config, settings) for point in block.points):
        for bits in _SCAN_BITS:
            try:
                variant = resized(config, point, fraction=bits)
            except InputError:
                continue
            if fits(variant, settings):
                rungs.append((variant, [point, variant.format(point).width, [], 0]))
    for case in cases:
        judge = Judge(case, config, settings, tolerance)
        for variant, row in rungs:
            run = judge.trial.run(variant, settings, like=judge.start)
            row[2] += record_errors(run, judge.ideal, _witnesses(config, row[0]))
            row[3] += sum(not change.excuse for change in judge.changes(run))
    return [row for _, row in rungs]
