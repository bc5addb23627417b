"""The cheapest formats that change no decision, confirmed on cases that played no part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...golden.catalogue import BLOCKS
from ...golden.config import Config
from ...golden.protection.elements import block_name
from ..campaign.cases import Case
from .accuracy import compare_formats
from .decisions import Change, Tolerance
from .jobs import Runner
from .narrowing import least_fraction_bits, narrowed, settings_kept, trimmed, widened
from .points import PointUse
from .trial import points_behind

__all__ = ["Found", "Search"]

_ATTEMPTS = 4
# Every run of these is kept in memory while bits are tried.
_MOST_CASES_TO_TRIM = 24


@dataclass(frozen=True)
class Found:
    """`least` has each point as narrow as it can be while all others keep their bits.

    `config` adds the guard bits, and what the points need when they are narrow together.
    `untested` points changed no decision at any width. The cases say nothing about them, so
    they stay as they were. `unseen` are the cases that `config` was last tried on, and it is
    `confirmed` if it changed none of their decisions.
    """

    config: Config
    least: Config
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
        least, untested = self._each_alone(searched, uses)
        config = least
        for _ in range(self.guard_bits):
            config = widened(config, self.start, self.points)
        work = partial(settings_kept, self.start, config, self.tolerance)
        lines = list(dict.fromkeys(case.line for case in cases))
        config = self._widest(self.runner.run(work, lines, "settings"))

        unseen, changes = (), ()
        for attempt in range(1, _ATTEMPTS + 1):
            # Errors add up, so give bits back until all the points together change nothing.
            while changes := self._changes(config, searched):
                config = self._repaired(config, searched, changes)
            unseen = tuple(fresh(attempt))
            changes = self._changes(config, unseen)
            if not changes or attempt == _ATTEMPTS:
                break
            # Cases that shape the result can no longer vouch for it.
            config = self._repaired(config, unseen, changes)
            searched += unseen
        return Found(config, least, self.guard_bits, untested, len(searched), unseen, not changes)

    def _each_alone(
        self, cases: Sequence[Case], uses: Sequence[PointUse]
    ) -> tuple[Config, tuple[str, ...]]:
        work = partial(least_fraction_bits, self.start, self.points, self.tolerance)
        results = self.runner.over_cases(work, cases, "fewest bits")
        config, untested = self.start, []
        for use in (use for use in uses if use.point in self.points):
            rows = [each[use.point] for each in results if use.point in each]
            if not any(objected for _, objected in rows):
                untested.append(use.point)
                continue
            fewer = use.format.fraction_bits - max(bits for bits, _ in rows)
            config = narrowed(config, use.point, "fraction", fewer)
            config = narrowed(config, use.point, "integer", use.spare_bits or 0)
        return config, tuple(untested)

    def _changes(self, config: Config, cases: Sequence[Case]) -> tuple[Change, ...]:
        options = {"start": self.start, "tolerance": self.tolerance, "runner": self.runner}
        return compare_formats(cases, [config], margins=False, **options)[0].changed

    def _repaired(self, config: Config, cases: Sequence[Case], changes: Sequence[Change]) -> Config:
        """Give back bits until the cases of `changes` pass, and keep only those that they need."""
        failing = [case for case in cases if case.name in {each.case for each in changes}]
        failing, wider = failing[:_MOST_CASES_TO_TRIM], config
        while changes:
            behind = {point for each in changes for point in _behind(each, config)}
            suspects = [point for point in self.points if point in behind]
            before, wider = wider, widened(wider, self.start, suspects)
            if wider == before:
                # Settings pass from block to block, so the cause may lie off the signal's path.
                wider = widened(wider, self.start, self.points)
            changes = self._changes(wider, failing)
        work = partial(trimmed, self.start, config, wider, self.tolerance)
        narrower = self._widest(self.runner.run(work, [failing], "taking bits again"))
        return wider if self._changes(narrower, failing) else narrower

    def _widest(self, results: Sequence[Mapping[str, Sequence[int]]]) -> Config:
        formats = {}
        for point, each in self.start.points.items():
            integer, fraction = (max(bits[point][side] for bits in results) for side in (0, 1))
            formats[point] = replace(each, integer_bits=integer, fraction_bits=fraction)
        return self.start.with_formats(formats)


def _behind(change: Change, config: Config) -> frozenset[str]:
    name = block_name(change.name)
    if name in BLOCKS:
        return points_behind(name)
    # A plug-in may read any block, and may be the cause of what the relay did.
    own = (point for each in config.plugged for point in each.block.points)
    return points_behind("tripping").union(own)
