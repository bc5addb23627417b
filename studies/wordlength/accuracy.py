"""For each configuration: decisions changed, shift in trip time, margin left, error in R and L."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from ...common.errors import InputError
from ...golden.config import Config
from ...golden.protection.elements import block_name
from ..campaign.cases import Case
from .decisions import Change, Judge, Tolerance, decisions
from .formats import settings_for
from .jobs import Runner
from .points import Error, pooled, record_errors
from .trial import Run

__all__ = ["Accuracy", "compare_formats"]

_MARGINS_PERCENT = (100, 70, 50, 40, 30, 25, 20, 15, 10, 7, 5, 3, 2, 1, 0)


@dataclass(frozen=True)
class Accuracy:
    """One configuration, with settings calculated for it, against the ideal model.

    `decisions` counts the relay and each element that is on, at both ends of every case.
    `shift_us` is the least, median and largest delay of a trip behind the ideal one. Every event
    that must not trip can grow by the factor 1 + `security_percent`/100, and every fault shrink
    by 1 + `dependability_percent`/100, before the relay decides otherwise. The errors of R and L
    are taken inside the trip region.
    """

    config: Config
    cases: int
    decisions: int
    changes: tuple[Change, ...]
    shift_us: tuple[float, float, float] | None
    security_percent: int | None
    dependability_percent: int | None
    r_error_ohm: Error | None
    l_error_mh: Error | None

    @property
    def changed(self) -> tuple[Change, ...]:
        """The changes that these formats must answer for."""
        return tuple(change for change in self.changes if not change.excuse)


def compare_formats(
    cases: Sequence[Case],
    configs: Sequence[Config],
    *,
    start: Config | None = None,
    tolerance: Tolerance | None = None,
    runner: Runner | None = None,
    margins: bool = True,
) -> list[Accuracy]:
    """Each of `configs` against the ideal model of `start`, at that configuration's own rate."""
    work = partial(_compare, start or Config(), tuple(configs), tolerance or Tolerance(), margins)
    results = (runner or Runner()).over_cases(work, cases, "decisions")
    return [
        _accuracy(config, len(cases), [each[index] for each in results])
        for index, config in enumerate(configs)
    ]


def _accuracy(config: Config, cases: int, rows: list[dict[str, Any]]) -> Accuracy:
    def joined(key: str) -> list[Any]:
        return [each for row in rows for each in row[key]]

    shifts = joined("shift_us")
    return Accuracy(
        config,
        cases,
        sum(joined("decisions")),
        tuple(Change(*each) for each in joined("changes")),
        (min(shifts), median(shifts), max(shifts)) if shifts else None,
        min(joined("security"), default=None),
        min(joined("dependability"), default=None),
        pooled(joined("ohm")),
        pooled(joined("mH")),
    )


def _compare(
    start: Config,
    configs: tuple[Config, ...],
    tolerance: Tolerance,
    margins: bool,
    cases: list[Case],
) -> list[dict[str, list[Any]]]:
    keys = ("decisions", "changes", "shift_us", "security", "dependability", "ohm", "mH")
    rows: list[dict[str, list[Any]]] = [{key: [] for key in keys} for _ in configs]
    starts = {c.sample_rate_hz: replace(start, sample_rate_hz=c.sample_rate_hz) for c in configs}
    line, runnable = cases[0].line, []
    for config, row in zip(configs, rows, strict=True):
        try:
            runnable.append((config, settings_for(line, config), row))
        except InputError as error:
            row["changes"] = [
                Change(c.name, "", "settings", "refused", "", str(error)) for c in cases
            ]
    for case in cases:
        judges = {r: Judge(case, c, settings_for(line, c), tolerance) for r, c in starts.items()}
        for config, settings, row in runnable:
            judge = judges[config.sample_rate_hz]
            run = judge.trial.run(config, settings)
            _note(row, judge, run)
            if margins:
                found = row["security" if case.trip == "none" else "dependability"]
                found.append(_margin_percent(judge, run, min(found, default=_MARGINS_PERCENT[0])))
    return rows


def _note(row: dict[str, list[Any]], judge: Judge, run: Run) -> None:
    row["changes"] += judge.changes(run)
    on = sum(run.settings[f"scheme.{block_name(name)}"] != "off" for name in run.config.elements)
    row["decisions"].append(len(run.ends) * (1 + on))
    for found, wanted in zip(decisions(run), judge.wanted, strict=True):
        if found.trip_s is not None and wanted.trip_s is not None:
            row["shift_us"].append(round((found.trip_s - wanted.trip_s) * 1e6, 3))
    for tap in run.config.taps:
        if tap.point == "distance.estimate":
            row[tap.unit] += record_errors(run, judge.ideal, [tap])


def _margin_percent(judge: Judge, run: Run, most: int) -> int:
    """The largest step, up to `most`, at which the relay's poles stay those of the ideal model."""

    def poles(each: Run) -> list[str]:
        return [end.poles["relay"] for end in decisions(each)]

    if poles(run) != poles(judge.ideal):
        return 0
    for percent in (each for each in _MARGINS_PERCENT if 0 < each <= most):
        gain = (1 + percent / 100) ** (1 if judge.case.trip == "none" else -1)
        if poles(judge.trial.run(run.config, run.settings, gain=gain)) == poles(run):
            return percent
    return 0
