"""The flags that say how to read a record, shared by the commands that take one."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError
from ..common.spelling import parse_rate_hz, parse_scaled

if TYPE_CHECKING:
    from ..grid.line import Line
    from ..records.options import ReadOptions
    from ..records.terminal import Terminal

__all__ = [
    "add_read_options",
    "add_record_options",
    "any_rate_hz",
    "mapping_from",
    "read_options_from",
    "terminal_from",
]


def any_rate_hz(text: str) -> float:
    """The argument type of every rate and frequency."""
    try:
        if (rate_hz := parse_rate_hz(text)) < 1e15:
            return rate_hz
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"{text[:40]!r} is not a rate above zero; write 200000, 200k or 1M"
    )


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_options_from` and `mapping_from` read."""
    add = parser.add_argument_group("reading the file").add_argument
    add(
        "--map",
        action="append",
        metavar="up=NAME,...",
        help="channels for up, un, ip, in and time: a name, #position, -NAME to negate, or none",
    )
    add("--time-unit", metavar="UNIT", help="unit of the file's times: s, ms, us or ns")
    add("--record-rate", type=any_rate_hz, metavar="HZ", help="use this rate, not the file's times")
    add("--run", type=int, metavar="N", help="which of a file's runs to read (default 1)")
    add("--encoding", metavar="NAME", help="text encoding, such as cp1251 (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',' (default: detected)")
    add("--allow-truncated", action="store_true", help="read the start of a file that was cut")


def add_record_options(parser: argparse.ArgumentParser, *, remote: bool = False) -> None:
    """Add the flags that `terminal_from` reads, and with `remote` those for the other end."""
    add_read_options(parser)
    add = parser.add_argument_group("from the record to the relay's inputs").add_argument
    if remote:
        add(
            "--remote-map",
            action="append",
            metavar="up=NAME,...",
            help="--map for the remote record (default: the same)",
        )
    add("--units", action="append", metavar="u=kV,i=kA", help="kV, V, kA, A or pu, over the file's")
    add("--ratio", action="append", metavar="u=N,i=N", help="primary over secondary values")
    add("--reverse-current", action="store_true", help="the file's currents flow out of the line")
    add("--span", metavar="FROM:TO", help="use only these seconds of the record, such as 0.9:1.1")
    add("--skew", choices=("apply", "ignore"), help="channels' skews (default: by their size)")
    add("--fill-gaps", action="store_true", help="bridge gaps and missing values by straight lines")
    add("--extend-start", action="store_true", help="make up pre-fault data from the first level")
    add("--accept-levels", action="store_true", help="go on with levels far from the line's rating")


def read_options_from(args: argparse.Namespace, *, remote: bool = False) -> "ReadOptions":
    """How the flags say to read the file."""
    from ..records.options import ReadOptions

    return ReadOptions(
        time_channel=_mapping(args, remote).get("time"),
        time_unit=args.time_unit,
        rate_hz=args.record_rate,
        encoding=args.encoding,
        decimal=args.decimal,
        allow_truncated=args.allow_truncated,
        run=getattr(args, "run", None),
    )


def mapping_from(args: argparse.Namespace, *, remote: bool = False) -> dict[str, str]:
    """The channels that the flags name for the pole voltages and currents."""
    return {role: name for role, name in _mapping(args, remote).items() if role != "time"}


def terminal_from(
    path: str | Path, line: "Line", args: argparse.Namespace, *, remote: bool = False
) -> "Terminal":
    """Read a record as the flags say. The caller shows the terminal's `warnings`."""
    from ..records.channels import to_terminal
    from ..records.read import read_record
    from ..studies.unit_doubts import doubting

    mapping = mapping_from(args, remote=remote)
    ratios = _pairs(args.ratio, "--ratio", "u=3200,i=2000")
    units, span_s = _units(args.units), _span(args.span)
    record = read_record(path, read_options_from(args, remote=remote))
    with doubting(line):
        return to_terminal(
            record,
            pole_voltage_kv=line.pole_voltage_kv,
            rated_current_ka=line.rated_current_ka,
            mapping=mapping,
            units=units,
            ratios={role: _ratio(text) for role, text in ratios.items()},
            reverse_current=args.reverse_current,
            span_s=span_s,
            fill_gaps=args.fill_gaps,
            extend_start=args.extend_start,
            accept_levels=args.accept_levels,
            skew=getattr(args, "skew", None),
        )


def _pairs(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        # A channel's name may hold a comma, so only one before a key parts two entries.
        for entry in re.split(r",(?=\s*\w+\s*=)", text.strip(", ")):
            key, _, value = (part.strip() for part in entry.partition("="))
            if not key or not value:
                raise InputError(f"{flag} takes pairs such as {example}, not {entry!r}")
            if key.lower() in pairs:
                raise InputError(f"{flag} gives {key} twice")
            pairs[key.lower()] = value
    return pairs


def _mapping(args: argparse.Namespace, remote: bool) -> dict[str, str]:
    own = remote and getattr(args, "remote_map", None)
    pairs = _pairs(own or args.map, "--remote-map" if own else "--map", "up=NAME,ip=NAME")
    return {"time" if key == "t" else key: name for key, name in pairs.items()}


def _units(texts: list[str] | None) -> dict[str, str]:
    """Besides pairs, bare units such as "kV,A" or "pu" say which quantity they are for."""
    from ..records.units import parse_unit

    entries = []
    for entry in ",".join(texts or ()).split(","):
        if unit := parse_unit(entry):
            entries += [f"{key}={entry}" for key in "ui" if unit.quantity in (key, "pu")]
        elif entry.strip():
            entries.append(entry)
    return _pairs(entries, "--units", "u=kV,i=A")


def _ratio(text: str) -> float:
    primary, _, secondary = text.replace(":", "/").partition("/")
    try:
        return parse_scaled(primary) / parse_scaled(secondary or "1")
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"--ratio takes numbers above zero, such as 3200, 100k or 2000/5, not {text!r}"
        ) from error


def _seconds(text: str) -> float | None:
    """A time, in seconds unless it ends in a unit that --time-unit would take."""
    from ..records.units import seconds_per

    number = re.sub(r"[^\d.]{1,16}$", "", text.strip())
    if scale := seconds_per(text.strip()[len(number) :]):
        return float(number) / round(1 / scale)
    return float(text) if text.strip() else None


def _span(text: str | None) -> tuple[float | None, float | None]:
    try:
        first_s, last_s = map(_seconds, (text or ":").split(":"))
    except ValueError as error:
        raise InputError(
            f"--span takes seconds such as 0.9:1.1, 0.9: or 2ms:8ms, not {text!r}"
        ) from error
    return first_s, last_s
