"""The search's jobs: each takes bits away, or gives them back, for one line or a few cases."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ...common.errors import InputError
from ...golden.config import Config
from ...golden.settings import Settings
from ...grid.line import Line
from ..campaign.cases import Case
from .decisions import Judge, Tolerance
from .formats import fits, resized, settings_for, stored_bits
from .trial import blocks_in_use, points_read

__all__ = ["least_fraction_bits", "narrowed", "settings_kept", "trimmed", "widened"]

Bits = dict[str, tuple[int, int]]
"""Integer and fraction bits by point, which a journal can hold."""


def widened(config: Config, start: Config, points: Iterable[str]) -> Config:
    """One more bit at each end of each of `points`, but never more than `start` has."""
    wider = {}
    for point in points:
        now, most = config.format(point), start.format(point)
        wider[point] = replace(
            now,
            integer_bits=min(now.integer_bits + 1, most.integer_bits),
            fraction_bits=min(now.fraction_bits + 1, most.fraction_bits),
        )
    return config.with_formats(wider)


def narrowed(config: Config, point: str, side: str, bits: int) -> Config:
    """Up to `bits` fewer, as far as that can be built."""
    for fewer in range(bits, 0, -1):
        try:
            return resized(config, point, **{side: -fewer})
        except InputError:
            continue
    return config


def _ladder(start: Config, settings: Settings, point: str) -> list[Config]:
    """`start` with fewer and fewer fraction bits at one point, for as long as it can be built."""
    ladder = [start]
    try:
        while fits(narrower := resized(ladder[-1], point, fraction=-1), settings):
            ladder.append(narrower)
    except InputError:
        pass
    return ladder


def least_fraction_bits(
    start: Config, points: tuple[str, ...], tolerance: Tolerance, cases: list[Case]
) -> dict[str, tuple[int, bool]]:
    """For each point in use, the fewest that these cases allow, and whether any case objected."""
    settings = settings_for(cases[0].line, start)
    in_use = {point for block in blocks_in_use(start, settings) for point in block.points}
    ladders = {point: _ladder(start, settings, point) for point in points if point in in_use}
    objected = dict.fromkeys(ladders, False)
    # Faults come first: a relay with too few bits to see anything passes every other case.
    for case in sorted(cases, key=lambda case: case.trip == "none"):
        judge = Judge(case, start, settings, tolerance)
        for point, ladder in ladders.items():
            while len(ladder) > 1:
                run = judge.trial.run(ladder[-1], settings, like=judge.start)
                if all(change.excuse for change in judge.changes(run)):
                    break
                ladder.pop()
                objected[point] = True
    return {p: (each[-1].format(p).fraction_bits, objected[p]) for p, each in ladders.items()}


def settings_kept(start: Config, config: Config, tolerance: Tolerance, line: Line) -> Bits:
    """`config` with the bits that keep the line's settings within the edge of those of `start`.

    A calculated threshold allows for rounding noise, so a coarse format raises it.
    """
    wanted, declared = settings_for(line, start), start.catalogue.blocks

    def moved(option: Config) -> set[str]:
        try:
            found = settings_for(line, option)
        except InputError:
            return set(declared)
        differ = (key for key, value in wanted.items() if not _near(value, found[key], tolerance))
        return {key.removeprefix("scheme.").split(".")[0] for key in differ} & set(declared)

    wider = config
    while blocks := [declared[name] for name in moved(wider)]:
        read = {point for block in blocks for point in points_read(block)} & start.points.keys()
        before, wider = wider, widened(wider, start, read)
        if wider == before:
            wider = widened(wider, start, start.points)
    for point, had in config.points.items():
        # Of the points that were widened together, most had no part in it, or not at both ends.
        for side in ("integer_bits", "fraction_bits"):
            back = replace(wider.format(point), **{side: getattr(had, side)})
            if back != wider.format(point) and not moved(wider.with_formats({point: back})):
                wider = wider.with_formats({point: back})
    return _bits(wider)


def _near(wanted: float | str, found: float | str, tolerance: Tolerance) -> bool:
    if isinstance(wanted, float) and isinstance(found, float):
        return math.isclose(wanted, found, rel_tol=tolerance.edge_percent / 100)
    return wanted == found


def trimmed(
    start: Config, least: Config, config: Config, tolerance: Tolerance, cases: list[Case]
) -> Bits:
    """`config` brought back towards `least` while the cases pass, the dearest bits first.

    The settings stay those of `config`.
    """
    judges = [Judge(case, start, settings_for(case.line, start), tolerance) for case in cases]
    runs = [judge.trial.run(config, settings_for(judge.case.line, config)) for judge in judges]

    def passes(option: Config) -> bool:
        fresh = []
        for judge, run in zip(judges, runs, strict=True):
            if not fits(option, run.settings):
                return False
            fresh.append(judge.trial.run(option, run.settings, like=run))
            if not all(change.excuse for change in judge.changes(fresh[-1])):
                return False
        runs[:] = fresh
        return True

    def spare(point: str, side: str) -> bool:
        now, floor = (getattr(each.format(point), f"{side}_bits") for each in (config, least))
        return now > floor

    moves = [(p, side) for p in config.points for side in ("integer", "fraction") if spare(p, side)]
    for point, side in sorted(moves, key=lambda move: stored_bits(narrowed(config, *move, 1))):
        with suppress(InputError):
            while spare(point, side) and passes(option := resized(config, point, **{side: -1})):
                config = option
    return _bits(config)


def _bits(config: Config) -> Bits:
    return {point: (each.integer_bits, each.fraction_bits) for point, each in config.points.items()}
