"""Score the relay and each of its elements on many cases."""

import argparse
import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .case_options import (
    CASES_A_LINE,
    add_case_options,
    add_field_options,
    cases_from,
    count,
    list_of,
    ranges_from,
)
from .options import add_published_option, add_relay_options, config_from
from .printing import one_line, warn

if TYPE_CHECKING:
    from ..studies.campaign.run import Setup
    from ..studies.campaign.scores import View

__all__ = ["add_arguments", "run"]

_FAILURES_SHOWN = 10
# These change how a run is carried out or shown, but none of its results.
_NOT_REPEATED = ("command", "sources", "json", "only", "jobs", "scheduler", "restart", "check")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_options(parser)
    add_field_options(parser)
    parser.add_argument("-o", "--out", type=Path, metavar="FOLDER", help="(default: campaign)")

    relay = parser.add_argument_group("the relay")
    relay.add_argument("--engine", help="ideal, golden (default), rtl or cocotb")
    relay.add_argument("--link", help="the pilot link: on, off or both (default)")
    add_relay_options(relay)  # type: ignore[arg-type]
    add_published_option(relay)  # type: ignore[arg-type]

    running = parser.add_argument_group("running")
    running.add_argument("--jobs", type=count, metavar="N", help="processes (default: all cores)")
    running.add_argument("--scheduler", metavar="ADDRESS", help="spread over a Dask cluster")
    running.add_argument("--restart", action="store_true", help="discard an unfinished run")
    running.add_argument(
        "--only",
        type=list_of(str, "0001-clean"),
        metavar="CASES",
        help="run these cases alone, and write their records, line and settings",
    )
    running.add_argument("--check", action="store_true", help="exit 1 if the relay fails a case")


def run(args: argparse.Namespace) -> int:
    from ..common.files import atomic_write
    from ..studies.campaign.output import write_case, write_results
    from ..studies.campaign.run import run_campaign
    from ..studies.campaign.scores import ALONE, failures, score
    from ..studies.campaign.tables import summary, text_tables, warning_lines
    from ..studies.pair import OVER_THE_LINK

    setup, cases, out = _setup(args), cases_from(args), args.out or Path("campaign")
    ranges = ranges_from(args)
    journal = None if args.only else out / "journal.jsonl"
    views = run_campaign(
        cases,
        setup,
        journal=journal,
        restart=args.restart,
        processes=args.jobs,
        scheduler=args.scheduler,
        batch=_batch(args) if journal else 8,
    )
    for message in warning_lines(views):
        warn(message)
    unscored = OVER_THE_LINK if setup.relays == (ALONE,) else ()
    scores = score(views, (e for e in setup.config.elements if e not in unscored))
    if journal:
        write_results(out, views, scores, _command(args))
        journal.unlink(missing_ok=True)
        wrote = [f"Wrote report.html, views.csv and scores.csv, .json and .md in {out}"]
        # A file that an earlier run wrote, since edited and given back, is left as it is.
        if ranges and Path(args.field_file or "").resolve() != (out / "ranges.toml").resolve():
            atomic_write(out / "ranges.toml", ranges.to_toml())
            wrote.append(f"Wrote the ranges in {out / 'ranges.toml'}")
    else:
        wrote = [f"Wrote {write_case(out, case, setup)}" for case in cases]

    wrong = failures(views)
    if args.json:
        print(json.dumps(summary(views, scores)))
    else:
        lines = (
            _details(views) if args.only else [*text_tables(scores, views), *_failures(wrong, args)]
        )
        print("\n".join(map(one_line, [*lines, *wrote])))
    return 1 if args.check and wrong else 0


def _batch(args: argparse.Namespace) -> int:
    """Cases that share their settings stay together, because those cost more than a case does."""
    if args.random_lines:
        return min(args.cases or CASES_A_LINE, 200)
    return CASES_A_LINE if args.field else 8


def _setup(args: argparse.Namespace) -> "Setup":
    from ..common.tables import read_toml
    from ..golden.settings import Settings
    from ..studies.campaign.run import Setup
    from ..studies.settings_file import load_settings

    config, overrides = config_from(args), {}
    if args.settings:
        stored = load_settings(args.settings, Settings(), config.plugins)
        if stored.sample_rate_hz not in (None, config.sample_rate_hz):
            warn(
                f"{args.settings} was calculated for {stored.sample_rate_hz} samples/s; see --rate"
            )
        tables = {k: v for k, v in read_toml(args.settings).items() if isinstance(v, dict)}
        given = (f"{name}.{key}" for name, table in tables.items() for key in table)
        overrides = {name: stored.settings[name] for name in given}
    if args.clipped and any("full_scale" in name for name in overrides):
        raise InputError(
            f"{args.settings} fixes the full scales; leave out --clipped or --settings"
        )
    return Setup(config, args.engine or "golden", args.link or "both", overrides)


def _command(args: argparse.Namespace, *more: str) -> str:
    """A command line that gives the same cases and results."""
    words = ["dcrelay", "campaign", *args.sources]
    for name, value in vars(args).items():
        if name in ("field_set", "plugin"):
            words += [f"--{name.replace('_', '-')}={each}" for each in value or ()]
        elif name not in _NOT_REPEATED and value is not None and value is not False:
            items = value if isinstance(value, tuple) else (value,)
            text = ",".join("none" if x is None else _shortest(x) for x in items)
            words.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={text}"))
    return shlex.join([*words, *more])


def _shortest(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _failures(wrong: "list[tuple[View, str]]", args: argparse.Namespace) -> list[str]:
    if not wrong:
        return ["", "The relay failed no case."]
    lines = ["", f"Failures: {len(wrong)}, all listed in scores.json. The gravest:"]
    for view, relay in wrong[:_FAILURES_SHOWN]:
        by = f" by {view.trips[relay].element}" if view.trips[relay].element else ""
        what = f"{relay} {view.outcome(relay)}{by}: {view.case.describe()}"
        lines.append(f"  {view.case.name} at {view.end.upper()}, {what}")
    return [*lines, "Run one alone: " + _command(args, f"--only={wrong[0][0].case.name}")]


def _details(views: "list[View]") -> list[str]:
    lines = []
    for view in views:
        case = view.case
        lines.append(f"{case.name} at {view.end.upper()}: {case.describe()}; wanted {case.trip}")
        for name, trip in sorted(view.trips.items(), key=lambda x: x[1].time_s or float("inf")):
            after_us = ((trip.time_s or 0.0) - view.arrival_s) * 1e6
            when = "" if trip.time_s is None else f"{after_us:.0f} µs after arrival"
            lines.append(f"  {name:13} {view.outcome(name):12}{trip.poles:6}{when}".rstrip())
        for relay, alarm_s in view.alarms_s.items():
            lines.append(f"  {relay} raised its alarm at {alarm_s * 1e3:.3f} ms")
        lines.append(f"  sampled with phase {case.phase:g} and seed {case.noise_seed(view.end)}")
        if case.built and view.end == "b":
            lines += [f"{case.name} drew:", *(f"  {k} = {value}" for k, value in case.built.drawn)]
            lines += [f"  {event}" for event in case.events]
    return lines
