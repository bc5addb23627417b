"""Find how few bits a line needs, and what they cost."""

import argparse
import json
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .case_options import add_case_options, cases_from, count, list_of
from .options import add_relay_options, config_from, names, rate_hz
from .printing import one_line

if TYPE_CHECKING:
    from ..golden.config import Config
    from ..studies.campaign.cases import Case

__all__ = ["add_arguments", "run"]

_CASES = 120
_CASES_A_RANDOM_LINE = 20
_SWEEP_FLAGS = ("events", "places", "percent", "kinds", "ohms", "loads", "phases")
# These change how a run is carried out or shown, but none of its results.
_NOT_REPEATED = ("command", "sources", "json", "only", "jobs", "scheduler", "restart", "sweep")


def _axis(text: str) -> tuple[str, tuple[int, ...]]:
    points, _, widths = text.partition("=")
    try:
        return points.strip().lower(), list_of(int, "")(widths)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like wave=12,14,16") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"A line gets {_CASES} random cases, and a random line {_CASES_A_RANDOM_LINE}, "
        "unless --cases or a flag of the case sweep says otherwise."
    )
    add_case_options(parser)
    parser.set_defaults(only=None)
    parser.add_argument("-o", "--out", type=Path, metavar="FOLDER", help="(default: wordlength)")
    add_relay_options(parser.add_argument_group("the relay to start from"), settings=False)  # type: ignore[arg-type]

    search = parser.add_argument_group("the search")
    search.add_argument("--no-search", action="store_true", help="only measure and sweep")
    search.add_argument("--points", type=names, metavar="A,B", help="(default: all but adc)")
    search.add_argument("--guard-bits", type=int, metavar="N", help="to keep spare (default: 1)")
    search.add_argument(
        "--edge-percent",
        type=float,
        metavar="P",
        help="excuse what the ideal model also changes with a disturbance this much off "
        "(default: 1)",
    )
    search.add_argument("--late-us", type=float, metavar="US", help="trip delay allowed (25)")

    sweep = parser.add_argument_group("formats to compare")
    sweep.add_argument(
        "--sweep",
        type=_axis,
        action="append",
        metavar="POINT=BITS",
        help="such as adc=10,12,14 or voltage+current=12,16; repeat it for every combination",
    )
    sweep.add_argument(
        "--rounding", type=names, metavar="A,B", help="of floor, to-zero, half-up, half-even"
    )
    sweep.add_argument("--rates", type=list_of(rate_hz, "200k,1M"), help="such as 200k,1M")
    sweep.add_argument("--uniform", type=int, metavar="BITS", help="every point this wide")
    sweep.add_argument("--family", help="to synthesise for: ecp5 (default) or ice40")
    sweep.add_argument("--no-synthesis", action="store_true", help="leave out the area")

    running = parser.add_argument_group("running")
    running.add_argument("--jobs", type=count, metavar="N", help="processes (default: all cores)")
    running.add_argument("--scheduler", metavar="ADDRESS", help="spread over a Dask cluster")
    running.add_argument("--restart", action="store_true", help="discard an unfinished run")
    running.add_argument(
        "--ranges", action="store_true", help="only the worst-case range analysis; needs no line"
    )


def run(args: argparse.Namespace) -> int:
    from ..common.files import refuse_overwrite
    from ..studies.wordlength import Runner, Tolerance, study_word_lengths, tables, write_study
    from ..studies.wordlength.report import FORMATS_FILE

    start, out = config_from(args), args.out or Path("wordlength")
    if args.ranges:
        return _ranges(args, start)
    if not args.no_search:
        refuse_overwrite(out / FORMATS_FILE, [args.config])
    command, configs = _command(args), _configs(args, start)
    given = {key: getattr(args, key) for key in ("edge_percent", "late_us")}
    runner = Runner(out, args.restart, args.jobs, args.scheduler)
    study = study_word_lengths(
        _cases(args),
        start,
        configs=configs,
        search=not args.no_search,
        points=args.points,
        guard_bits=1 if args.guard_bits is None else args.guard_bits,
        tolerance=Tolerance(**{key: value for key, value in given.items() if value is not None}),
        fresh=_fresh_lines(args),
        family=None if args.no_synthesis else args.family or "ecp5",
        runner=runner,
    )
    files = write_study(out, study, command)
    runner.discard_journals()

    summary = tables.summary(study)
    if args.json:
        config = str(out / FORMATS_FILE) if study.found else None
        print(json.dumps(summary | {"report": str(out / "report.html"), "config": config}))
    else:
        lines = [*tables.as_text(tables.points_table(study)), ""]
        lines += [*tables.as_text(tables.rows_table(study)), ""]
        lines += [tables.ranges_line(study.ranges), tables.headline(study)]
        lines.append(f"Wrote {', '.join(file.name for file in files)} in {out}")
        print("\n".join(map(one_line, lines)))
    unconfirmed = study.found is not None and not study.found.confirmed
    return 1 if unconfirmed or summary["ranges"]["overflows"] else 0


def _ranges(args: argparse.Namespace, config: "Config") -> int:
    from ..common.files import atomic_write
    from ..studies.wordlength import core_ranges, tables

    ranges = core_ranges(config)
    summary = tables.ranges_summary(ranges)
    if args.out:
        atomic_write(args.out / "ranges.csv", tables.as_csv(tables.range_records(ranges)))
    lines = [f"{x['source']}: {x['signal']}: {x['reason']}" for x in summary["overflows"]]
    print(json.dumps(summary) if args.json else "\n".join([*lines, tables.ranges_line(ranges)]))
    return 1 if lines else 0


def _configs(args: argparse.Namespace, start: "Config") -> "dict[str, Config]":
    from ..studies.wordlength import sweep_configs, uniform_formats

    widths = dict(args.sweep or ())
    if len(widths) < len(args.sweep or ()):
        raise InputError("--sweep names a point twice; give all its widths in one list")
    configs = sweep_configs(start, widths, args.rounding or (), args.rates or ())
    if args.uniform is not None:
        configs[f"uniform {args.uniform}"] = uniform_formats(start, args.uniform)
    return configs


def _cases(args: argparse.Namespace, **changes: int) -> "list[Case]":
    options = vars(args) | changes
    lines = [each for each in (*args.sources, args.line) if each and not Path(each).is_dir()]
    if not args.cases and not any(options[flag] for flag in _SWEEP_FLAGS):
        if args.random_lines:
            options["cases"] = _CASES_A_RANDOM_LINE
        elif any(Path(each).suffix not in (".md", ".txt") for each in lines):
            options["cases"] = _CASES
    return cases_from(argparse.Namespace(**options))


def _fresh_lines(args: argparse.Namespace) -> "Callable[[int], list[Case]] | None":
    """A search on random lines is confirmed on other random lines."""
    from dataclasses import replace

    from ..studies.campaign.runner import job_seed

    def fresh(attempt: int) -> "list[Case]":
        cases = _cases(args, seed=job_seed(args.seed or 0, "fresh", attempt))
        return [replace(case, name=f"fresh{attempt}-{case.name}") for case in cases]

    return fresh if args.random_lines else None


def _command(args: argparse.Namespace) -> str:
    """A command line that gives the same results."""
    words = ["dcrelay", "wordlength", *args.sources]
    for name, value in vars(args).items():
        if name == "plugin":
            words += [f"--plugin={each}" for each in value or ()]
        elif name not in _NOT_REPEATED and value is not None and value is not False:
            items = value if isinstance(value, tuple) else (value,)
            text = ",".join("none" if each is None else str(each) for each in items)
            words.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={text}"))
    words += (f"--sweep={key}={','.join(map(str, bits))}" for key, bits in args.sweep or ())
    return shlex.join(words)
