"""Run cases through the relays at both ends, each alone and joined by the pilot link."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ...common.errors import CheckError, InputError
from ...common.tables import check_keys
from ...cosim.engines import ENGINES
from ...golden.config import Config
from ...golden.protection.elements import block_name
from ...golden.settings import Settings, Value
from ...grid.line import Line
from ..calculate.relay import calculate_settings
from ..replay import replay
from .cases import Case
from .runner import run_jobs
from .scores import ALONE, LINKED, Trip, View

__all__ = ["Setup", "run_campaign"]

_LINKS = ("both", "on", "off")


@dataclass(frozen=True)
class Setup:
    """The relay under test. Settings are calculated for each line, then `overrides` applied.

    `link` says whether the pilot link works: "on", "off" or, running each case twice, "both".
    """

    config: Config = field(default_factory=Config)
    engine: str = "golden"
    link: str = "both"
    overrides: Mapping[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_keys([self.engine], ENGINES, "--engine", "engine")
        check_keys([self.link], _LINKS, "--link", "value")
        if self.link == "on" and "pilot" not in self.config.elements:
            raise InputError("--link on needs the pilot element; add it to --elements")

    @property
    def relays(self) -> tuple[str, ...]:
        """The names under which the whole relay is scored."""
        if self.link == "off" or "pilot" not in self.config.elements:
            return (ALONE,)
        return (LINKED,) if self.link == "on" else (ALONE, LINKED)

    @property
    def step_s(self) -> float:
        """The simulator's step, which must not be coarser than the relay's samples."""
        return min(2e-6, self.config.sample_s)

    def settings(self, line: Line) -> Settings:
        """The settings of the relays on `line`."""
        return calculate_settings(line, self.config).settings.updated(self.overrides)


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
    """Two views of each case, A's and then B's. The options are those of `run_jobs`."""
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
        return _run_both_ends(setup, case)
    except (InputError, CheckError) as error:
        kind = InputError if isinstance(error, InputError) else CheckError
        raise kind(f"case {case.name}: {error}") from error


def _run_both_ends(setup: Setup, case: Case) -> list[dict[str, Any]]:
    settings = setup.settings(case.line)
    on = [e for e in setup.config.elements if settings[f"scheme.{block_name(e)}"] != "off"]
    terminals = case.terminals(setup.step_s)
    views = []
    for end in (0, 1):
        view: dict[str, Any] = {"trips": {}}
        for relay in setup.relays:
            result = replay(
                terminals[end],
                case.line,
                config=setup.config,
                settings=settings,
                engine=setup.engine,
                remote=terminals[1 - end] if relay == LINKED else None,
                noise_db=case.line.measurement.noise_db,
                seed=case.noise_seed("ab"[end]),
                phase=case.phase,
            )
            view["trips"][relay] = result.trip, result.trip_s, result.element
            for name in on:
                # Only the pilot is scored with the link, so no other element can lean on it.
                if name not in view["trips"] and (name != "pilot" or relay == LINKED):
                    element = result.elements[name]
                    view["trips"][name] = element.trip, element.trip_s, name
            view |= {"location_km": result.location_km, "warnings": result.warnings}
        views.append(view)
    return views
