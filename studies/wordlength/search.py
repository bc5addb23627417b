"""The cheapest formats that change no decision, confirmed on cases that played no part."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from ...common.errors import InputError
from ...golden.catalogue import BLOCKS
from ...golden.config import Config
from ...golden.elements import block_name
from ...golden.fixed import Format
from ...golden.settings import Settings
from ..campaign.cases import Case
from .accuracy import compare_formats
from .decisions import Change, Judge, Tolerance
from .formats import fits, resized, settings_for, stored_bits
from .jobs import Runner
from .points import PointUse
from .trial import blocks_in_use, points_behind

__all__ = ["Found", "Search"]

_ATTEMPTS = 4


@dataclass(frozen=True)
class Found:
    """`tight` has no bit to spare on the cases searched. `config` adds the guard bits.

    `untested` points changed no decision at any width. The cases say nothing about them, so
    they stay as they were. `unseen` are the cases that `config` was last tried on, and it is
    `confirmed` if it changed none of their decisions.
    """

    config: Config
    tight: Config
    guard_bits: int
    untested: tuple[str, ...]
    searched: int
    unseen: tuple[Case, ...]
    confirmed: bool


@dataclass(frozen=True)
class Search:
    """Takes bits from `points` of `start`. No point ever grows beyond what it has there."""

    start: Config
    points: tuple[str, ...]
    guard_bits: int
    tolerance: Tolerance
    runner: Runner

    def run(
        self,
        cases: Sequence[Case],
        uses: Sequence[PointUse],
        fresh: Callable[[int], Sequence[Case]],
    ) -> Found:
        """`uses` are the ranges that `cases` reach. `fresh(1)`, `fresh(2)`... give other cases."""
        searched = list(cases)
        tight, untested = self._each_alone(searched, uses)
        tight = config = self._settle(tight, searched)
        for _ in range(self.guard_bits):
            config = self._widened(config, self.points)
        unseen, changes = (), ()
        for attempt in range(1, _ATTEMPTS + 1):
            config = config if config == tight else self._settle(config, searched)
            unseen = tuple(fresh(attempt))
            changes = self._changes(config, unseen)
            if not changes or attempt == _ATTEMPTS:
                break
            # Cases that shape the result can no longer vouch for it.
            config = self._repaired(config, unseen, changes)
            searched += unseen
        return Found(config, tight, self.guard_bits, untested, len(searched), unseen, not changes)

    def _each_alone(
        self, cases: Sequence[Case], uses: Sequence[PointUse]
    ) -> tuple[Config, tuple[str, ...]]:
        """Every point at the least that it needs while the others keep all their bits."""
        work = partial(_least_fraction_bits, self.start, self.points, self.tolerance)
        results = self.runner.over_cases(work, cases, "fewest bits")
        config, untested = self.start, []
        for use in (use for use in uses if use.point in self.points):
            rows = [each[use.point] for each in results if use.point in each]
            if not any(objected for _, objected in rows):
                untested.append(use.point)
                continue
            fewer = use.format.fraction_bits - max(bits for bits, _ in rows)
            config = _narrowed(config, use.point, "fraction", fewer)
            config = _narrowed(config, use.point, "integer", use.spare_bits or 0)
        return config, tuple(untested)

    def _changes(self, config: Config, cases: Sequence[Case]) -> tuple[Change, ...]:
        options = {"start": self.start, "tolerance": self.tolerance, "runner": self.runner}
        return compare_formats(cases, [config], margins=False, **options)[0].changed

    def _settle(self, config: Config, cases: Sequence[Case]) -> Config:
        """Errors add up, so give bits back until all the points together change nothing."""
        while changes := self._changes(config, cases):
            config = self._repaired(config, cases, changes)
        return config

    def _repaired(self, config: Config, cases: Sequence[Case], changes: Sequence[Change]) -> Config:
        """Give back bits until the cases of `changes` pass, and keep only those that they need."""
        failing = [case for case in cases if case.name in {each.case for each in changes}]
        wider = config
        while changes:
            suspects = [p for p in self.points if any(p in _behind(each) for each in changes)]
            before, wider = wider, self._widened(wider, suspects)
            if wider == before:
                # Settings pass from block to block, so the cause may lie off the signal's path.
                wider = self._widened(wider, self.points)
            changes = self._changes(wider, failing)
        for recalculate in (False, True):
            work = partial(_trimmed, self.start, config, wider, self.tolerance, recalculate)
            (formats,) = self.runner.run(work, [failing], "taking bits again")
            trimmed = wider.with_formats({k: Format.parse(text) for k, text in formats.items()})
            if not self._changes(trimmed, failing):
                return trimmed
        return wider

    def _widened(self, config: Config, points: Sequence[str]) -> Config:
        """One more bit at each end of each of `points`."""
        wider = {}
        for point in points:
            now, most = config.format(point), self.start.format(point)
            wider[point] = replace(
                now,
                integer_bits=min(now.integer_bits + 1, most.integer_bits),
                fraction_bits=min(now.fraction_bits + 1, most.fraction_bits),
            )
        return config.with_formats(wider)


def _behind(change: Change) -> frozenset[str]:
    name = block_name(change.name)
    return points_behind(name if name in BLOCKS else "tripping")


def _narrowed(config: Config, point: str, side: str, bits: int) -> Config:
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


def _least_fraction_bits(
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


def _trimmed(
    start: Config,
    least: Config,
    config: Config,
    tolerance: Tolerance,
    recalculate: bool,
    cases: list[Case],
) -> dict[str, str]:
    """`config` brought back towards `least` while the cases pass, the dearest bits first.

    Few settings depend on the formats, so it is much quicker not to `recalculate` them.
    """
    judges = [Judge(case, start, settings_for(case.line, start), tolerance) for case in cases]
    held = {case.line: settings_for(case.line, config) for case in cases}

    def passes(option: Config) -> bool:
        for judge in judges:
            line = judge.case.line
            settings = settings_for(line, option) if recalculate else held[line]
            if not fits(option, settings):
                return False
            if not all(each.excuse for each in judge.changes(judge.trial.run(option, settings))):
                return False
        return True

    def spare(point: str, side: str) -> bool:
        now, floor = (getattr(each.format(point), f"{side}_bits") for each in (config, least))
        return now > floor

    moves = [(p, side) for p in config.points for side in ("integer", "fraction") if spare(p, side)]
    for point, side in sorted(moves, key=lambda move: stored_bits(_narrowed(config, *move, 1))):
        with suppress(InputError):
            while spare(point, side) and passes(option := resized(config, point, **{side: -1})):
                config = option
    return {point: str(each) for point, each in config.points.items()}
