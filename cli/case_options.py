"""The options that say which cases a campaign runs."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from .options import names

if TYPE_CHECKING:
    from ..studies.campaign.cases import Case
    from ..studies.campaign.ranges import FieldRanges

__all__ = ["add_case_options", "cases_from"]

_SWEEP_FLAGS = ("events", "places", "percent", "kinds", "ohms", "loads", "phases")
CASES_A_LINE = 50
_FIELD_CASES = 300
_MOST_CASES = 1_000_000


def list_of(convert: Callable[[str], Any], example: str) -> Callable[[str], tuple[Any, ...]]:
    """An argument type for a comma-separated list, without its repeats."""

    def parse(text: str) -> tuple[Any, ...]:
        try:
            return tuple(dict.fromkeys(convert(item.strip()) for item in text.split(",")))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list like {example}") from None

    return parse


def count(text: str) -> int:
    """An argument type for a whole number from 1."""
    if not (text.isdecimal() and 1 <= int(text) <= _MOST_CASES):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count from 1 to {_MOST_CASES}")
    return int(text)


def add_case_options(parser: argparse.ArgumentParser) -> None:
    """Add the sources of cases, the sweep, the random draws and the conditions."""
    numbers = list_of(float, "1,50,99")
    levels = list_of(lambda text: None if text.lower() == "none" else float(text), "none,35,20")
    parser.add_argument(
        "sources", nargs="*", metavar="LINE|FOLDER", help="line files, examples or case folders"
    )
    parser.add_argument("--line", metavar="LINE", help="a line file, as a flag")

    drawn = parser.add_argument_group("random cases")
    drawn.add_argument("--random-lines", type=count, metavar="N", help="draw N lines")
    drawn.add_argument(
        "--line-kinds",
        type=names,
        metavar="A,B",
        help="of overhead, cable, cable-no-reactor, mixed",
    )
    drawn.add_argument(
        "--cases",
        type=count,
        metavar="N",
        help=f"draw N cases on each line in place of a sweep (random lines: {CASES_A_LINE})",
    )
    drawn.add_argument("--seed", type=int, help="of every draw and all noise (default: 0)")

    sweep = parser.add_argument_group("the sweep on a line file (comma-separated lists)")
    sweep.add_argument("--events", type=names, help="of fault, lightning, ramp, ripple, breaker")
    sweep.add_argument("--places", type=names, help="(default: line,bus-a,bus-b,behind-a,behind-b)")
    sweep.add_argument("--percent", type=numbers, help="of the line (default: 1,10,25,50,75,90,99)")
    sweep.add_argument("--kinds", type=list_of(str.upper, "P,PN"), help="of P, N, PN, PNG")
    sweep.add_argument("--ohms", type=numbers, help="(default: five, up to the highest covered)")
    sweep.add_argument("--loads", type=numbers, help="per unit, A to B (default: 1,-1)")
    sweep.add_argument("--phases", type=numbers, help="of sampling, 0 to 1 (default: drawn)")

    conditions = parser.add_argument_group("conditions")
    conditions.add_argument(
        "--noise-db", type=levels, metavar="LIST", help="declared noise, such as none,35,20"
    )
    conditions.add_argument(
        "--clipped", action="store_true", help="also run with ADCs that clip just above the ratings"
    )
    conditions.add_argument(
        "--after-ms", type=float, metavar="MS", help="simulate this long after events (default: 30)"
    )


def add_field_options(parser: argparse.ArgumentParser) -> None:
    """Add --field and the ways to change its ranges."""
    group = parser.add_argument_group("built lines that differ from their files")
    group.add_argument(
        "--field",
        action="store_true",
        help=f"draw them, and --cases on each line file (default {_FIELD_CASES}); "
        "--events keeps some kinds of event",
    )
    group.add_argument(
        "--field-file", metavar="FILE", help="ranges, as a run writes in ranges.toml"
    )
    group.add_argument(
        "--field-set",
        action="append",
        metavar="KEY=VALUE",
        help="change one range, such as losses=0.3,3 or adcs=ideal; may be repeated",
    )


def ranges_from(args: argparse.Namespace) -> "FieldRanges | None":
    """The default ranges, changed by the file and then by the flags. None without --field."""
    from ..studies.campaign.ranges import FieldRanges, load_ranges

    given = vars(args)
    if not given.get("field"):
        if given.get("field_file") or given.get("field_set"):
            raise InputError("--field-file and --field-set need --field")
        return None
    ranges = load_ranges(args.field_file) if args.field_file else FieldRanges()
    for change in args.field_set or ():
        key, equals, text = change.partition("=")
        if not equals:
            raise InputError(f"--field-set {change!r} must be KEY=VALUE, such as losses=0.3,3")
        items = [_number_or_word(item.strip()) for item in text.split(",")]
        ranges = ranges.updated({key.strip(): items if len(items) > 1 else items[0]})
    if args.events:
        weights = dict(ranges.events)
        kept = [(kind, weights[kind]) if kind in weights else kind for kind in args.events]
        ranges = ranges.updated({"events": kept})
    return ranges


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def cases_from(args: argparse.Namespace) -> "list[Case]":
    """Every case under every condition, or those that --only names."""
    from dataclasses import replace

    from ..common.tables import check_keys
    from ..grid.quantities import check_range
    from ..studies.campaign.cases import CLIPPED_PU, Condition, under_conditions

    for level in args.noise_db or ():
        check_range("--noise-db", level or 0, 0, 200)
    cases = []
    for group in _groups(args):
        if args.after_ms is not None:
            after_s = check_range("--after-ms", args.after_ms, 0.1, 1e4) * 1e-3
            group = [replace(case, after_s=after_s) for case in group]
        levels = args.noise_db or (group[0].line.measurement.noise_db,)
        conditions = [Condition(level) for level in levels]
        if args.clipped:
            conditions.append(Condition(levels[0], CLIPPED_PU))
        cases += under_conditions(group, conditions)
    by_name = {case.name: case for case in cases}
    if len(by_name) < len(cases):
        raise InputError("two lines or folders have the same name; rename one, or run them apart")
    check_keys(args.only or (), by_name, "--only", "case")
    return [by_name[name] for name in args.only] if args.only else cases


def _groups(args: argparse.Namespace) -> "list[list[Case]]":
    """The cases of each source, before the conditions multiply them."""
    from dataclasses import replace

    from ..grid.examples import find_line
    from ..studies.campaign.draw import LINE_KINDS, random_cases, random_line_cases
    from ..studies.campaign.field import field_cases, field_line_cases
    from ..studies.campaign.folder import folder_cases
    from ..studies.campaign.sweep import Sweep, sweep_cases

    sources, seed = [*args.sources, *filter(None, [args.line])], args.seed or 0
    if bool(sources) == bool(args.random_lines):
        raise InputError("give line files or folders of cases, or else --random-lines N")
    # A pattern such as cases/* also matches the notes that lie beside the folders.
    if any(Path(source).is_dir() for source in sources):
        sources = [source for source in sources if Path(source).suffix not in (".md", ".txt")]
    lines = [source for source in sources if not Path(source).is_dir()]
    swept = {flag: getattr(args, flag) for flag in _SWEEP_FLAGS if getattr(args, flag)}
    if ranges := ranges_from(args):
        swept.pop("events", None)
        if swept:
            raise InputError(f"--{next(iter(swept))} sets a sweep; with --field use --field-set")
        if len(lines) < len(sources):
            raise InputError("--field draws its own records: give line files, not folders")
    if swept and (args.cases or not lines):
        raise InputError(f"--{next(iter(swept))} sets a sweep: it needs a line file and no --cases")
    if (args.cases or args.after_ms is not None) and not (lines or args.random_lines):
        raise InputError("--cases and --after-ms do not apply to a folder of records")
    if args.line_kinds and not args.random_lines:
        raise InputError("--line-kinds needs --random-lines")
    each = args.cases or (_FIELD_CASES if ranges and lines else CASES_A_LINE)
    if (args.random_lines or len(lines)) * each > _MOST_CASES:
        raise InputError(f"that is over {_MOST_CASES:,} cases; lower --cases or --random-lines")
    if args.random_lines:
        kinds = args.line_kinds or LINE_KINDS
        if ranges:
            return [field_line_cases(args.random_lines, each, ranges, kinds=kinds, seed=seed)]
        return [random_line_cases(args.random_lines, each, kinds=kinds, seed=seed)]

    sweep = Sweep(**{flag.replace("loads", "loads_pu"): value for flag, value in swept.items()})
    groups = []
    for source in sources:
        if source not in lines:
            groups.append(folder_cases(source, seed=seed))
            continue
        line, path = find_line(source), Path(source).absolute()
        name = path.parent.name if path.name == "line.toml" else path.stem
        prefix = f"{name}-" if len(sources) > 1 else ""
        if ranges:
            cases = field_cases(line, each, ranges, seed=seed)
        elif args.cases:
            cases = random_cases(line, each, seed=seed)
        else:
            cases = sweep_cases(line, sweep, seed=seed)
        groups.append([replace(case, name=prefix + case.name, group=name) for case in cases])
    return groups
