"""Run cases through the relays at both ends, each alone and joined by the pilot link."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from ...common.errors import CheckError, InputError
from ...common.tables import check_keys
from ...cosim.engines import ENGINES
from ...golden.config import Config
from ...golden.protection.elements import block_name
from ...golden.settings import Settings, Value
from ...grid.line import Line
from ..both_ends import End, replay_both
from ..calculate.published.switches import follow_switches
from ..calculate.relay import calculate_settings
from ..pair import OVER_THE_LINK
from ..replay import Replay, measuring_chain
from .cases import Case
from .folder import faulted_before
from .runner import run_jobs
from .scores import ALONE, LINKED, Trip, View

__all__ = ["Setup", "run_campaign"]

_LINKS = ("both", "on", "off")


@dataclass(frozen=True)
class Setup:
    """The relay under test. Settings are calculated for each end, then `overrides` applied.

    `link` says whether the pilot link works: "on", "off" or, running each case twice, "both".
    """

    config: Config = field(default_factory=Config)
    engine: str = "golden"
    link: str = "both"
    overrides: Mapping[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_keys([self.engine], ENGINES, "--engine", "engine")
        check_keys([self.link], _LINKS, "--link", "value")
        if self.link == "on" and not self._has_link:
            raise InputError("--link on needs the pilot or the differential; add one to --elements")

    @property
    def _has_link(self) -> bool:
        return any(element in self.config.elements for element in OVER_THE_LINK)

    @property
    def relays(self) -> tuple[str, ...]:
        """The names under which the whole relay is scored."""
        if self.link == "off" or not self._has_link:
            return (ALONE,)
        return (LINKED,) if self.link == "on" else (ALONE, LINKED)

    @property
    def step_s(self) -> float:
        """The simulator's step, which must not be coarser than the relay's samples."""
        return min(2e-6, self.config.sample_s)

    def settings(self, line: Line, end: str = "a") -> Settings:
        """The settings of the relay at `end` of `line`."""
        near = line.seen_from(end)
        calculated = calculate_settings(near, self.config).settings
        if not self.overrides:
            return calculated
        return follow_switches(calculated.updated(self.overrides), near, self.config)

    def for_case(self, case: Case) -> "Setup":
        """The same relay at the rate of the case's ADC, if that has one of its own.

        A published relay keeps its paper's rate.
        """
        rate_hz = None if self.config.published else case.sample_rate_hz
        return replace(self, config=_at_rate(self.config, rate_hz)) if rate_hz else self


@lru_cache(maxsize=8)
def _at_rate(config: Config, rate_hz: int) -> Config:
    return replace(config, sample_rate_hz=rate_hz)


def run_campaign(
    cases: Sequence[Case],
    setup: Setup | None = None,
    *,
    journal: str | Path | None = None,
    restart: bool = False,
    processes: int | None = None,
    scheduler: str | None = None,
    batch: int = 8,
) -> list[View]:
    """Two results for each case, end A's and then end B's.

    `processes` defaults to all cores; with more than one, a calling script needs
    `if __name__ == "__main__":`. `scheduler` is a Dask cluster's address, and `batch` neighbouring
    cases go to one process. A `journal` keeps finished cases for a run that resumes, and `restart`
    discards it.
    """
    setup = setup or Setup()
    results = run_jobs(
        partial(_run_case, setup),
        cases,
        journal=journal,
        identity=repr(setup) + (_records_digest(cases) if journal else ""),
        restart=restart,
        processes=processes,
        scheduler=scheduler,
        batch=batch,
        label="cases",
    )
    return [
        View(case, end, {name: Trip(*trip) for name, trip in seen.pop("trips").items()}, **seen)
        for case, both in zip(cases, results, strict=True)
        for end, seen in zip("ab", both, strict=True)
    ]


def _records_digest(cases: Sequence[Case]) -> str:
    """Changes when a record does, or a companion such as its .dat file."""
    digest = hashlib.sha256()
    records = {file for case in cases if case.recorded for file in case.recorded.files}
    stems = {file.with_suffix("") for file in records}
    for folder in sorted({file.parent for file in records}):
        for file in sorted(folder.iterdir()):
            if file.with_suffix("") in stems and file.is_file():
                digest.update(repr((file.name, file.stat().st_size, file.stat().st_mtime)).encode())
    return digest.hexdigest()


def _run_case(setup: Setup, case: Case) -> list[dict[str, Any]]:
    try:
        return _run_both_ends(setup.for_case(case), case)
    except (InputError, CheckError) as error:
        kind = InputError if isinstance(error, InputError) else CheckError
        raise kind(f"case {case.name}: {error}") from error


def _run_both_ends(setup: Setup, case: Case) -> list[dict[str, Any]]:
    line, config, ends = case.line, setup.config, []
    terminals = case.terminals(setup.step_s)
    for end, terminal in zip("ab", terminals, strict=True):
        settings = setup.settings(line, end)
        chain = measuring_chain(line, config, settings, line.measurement.noise_db)
        samples = chain.measure(
            terminal, seed=case.noise_seed(end), phase=case.phase, quantise=setup.engine != "ideal"
        )
        ends.append(End(terminal, samples, settings, line.seen_from(end)))
    links = [relay == LINKED for relay in setup.relays]
    results = replay_both(ends, config, setup.engine, line.fibre_delay_s, links)
    early = case.recorded is not None and faulted_before(terminals, case.recorded)
    return [
        _seen(dict(zip(setup.relays, replays, strict=True))) | {"faulted_before": early}
        for replays in results
    ]


def _seen(replays: Mapping[str, Replay]) -> dict[str, Any]:
    """The fields of a `View`, as JSON holds them."""
    trips, poles_s = {}, {}
    for relay, result in replays.items():
        trips[relay], poles_s[relay] = (result.trip, result.trip_s, result.element), result.poles_s
        for name, element in result.elements.items():
            on = result.settings[f"scheme.{block_name(name)}"] != "off"
            # An element that does not need the link is scored without, so it cannot lean on it.
            if on and name not in trips and (name not in OVER_THE_LINK or relay == LINKED):
                trips[name], poles_s[name] = (element.trip, element.trip_s, name), element.times_s
    *_, last = replays.values()
    return {
        "trips": trips,
        "poles_s": {name: each for name, each in poles_s.items() if len(set(each.values())) > 1},
        "alarms_s": {k: each.alarm_s for k, each in replays.items() if each.alarm_s is not None},
        "location_km": last.location_km,
        "warnings": last.warnings,
    }
