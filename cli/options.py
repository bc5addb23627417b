"""The options that say which relay a command works on."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from .plugin_options import add_plugin_option, chosen_elements, plugins_from
from .record_options import any_rate_hz

if TYPE_CHECKING:
    from ..golden.config import Config
    from ..golden.settings import Settings
    from ..grid.line import Line

__all__ = ["add_relay_options", "config_from", "names", "rate_hz", "settings_from"]


def rate_hz(text: str) -> int:
    """A rate such as 200000, 2e5, 200k or 1M, to the nearest whole number."""
    return round(any_rate_hz(text))


def names(text: str) -> tuple[str, ...]:
    """A comma-separated list."""
    found = tuple(name.strip().lower() for name in text.split(",") if name.strip())
    if not found:
        raise argparse.ArgumentTypeError("give at least one name")
    return found


def add_relay_options(parser: argparse.ArgumentParser, *, settings: bool = True) -> None:
    """Add --rate, --elements, --config, --plugin and, if wanted, --settings."""
    parser.add_argument("--rate", type=rate_hz, metavar="HZ", help="sample rate (default 200k)")
    parser.add_argument(
        "--elements", type=names, metavar="A,B", help="elements to build in (default all)"
    )
    parser.add_argument("--config", metavar="FILE", help="word lengths and blocks to build with")
    add_plugin_option(parser)
    if settings:
        parser.add_argument(
            "--settings", metavar="FILE", help="settings file (default: calculated from the line)"
        )


def add_published_option(parser: argparse.ArgumentParser) -> None:
    """Add --published."""
    parser.add_argument(
        "--published",
        action="store_true",
        help="each paper's own rule, setting procedure and sample rate, with nothing added; "
        "elements of several papers share the fastest of their rates",
    )


def add_end_option(parser: argparse.ArgumentParser) -> None:
    """Add --end."""
    parser.add_argument(
        "--end",
        type=str.lower,
        choices=("a", "b"),
        default="a",
        help="the end of the line at which the relay stands (default a)",
    )


def line_from(args: argparse.Namespace) -> "Line | None":
    """The line, if one is given, named so that the relay stands at its end A."""
    from ..common.errors import InputError
    from ..grid.examples import find_line

    if args.end != "a" and not args.line:
        raise InputError("--end needs --line")
    return find_line(args.line).seen_from(args.end) if args.line else None


def config_from(args: argparse.Namespace, base: "Config | None" = None) -> "Config":
    """`base`, overridden by the configuration file and then by the flags.

    With no `base`, the rate and `published` default to those of the settings file.
    """
    from ..golden.config import Config
    from ..golden.settings import Settings
    from ..golden.word_limits import check_word_lengths
    from ..studies.config_file import read_config_fields
    from ..studies.settings_file import load_settings

    fields = read_config_fields(args.config) if args.config else {}
    plugins = plugins_from(args)
    if base is None and getattr(args, "settings", None):
        stored = load_settings(args.settings, Settings(), plugins)
        given = {"sample_rate_hz": stored.sample_rate_hz, "published": stored.published}
        fields = {key: value for key, value in given.items() if value} | fields
    if getattr(args, "published", False):
        fields["published"] = True
    if args.rate is not None:
        fields["sample_rate_hz"] = args.rate
    if args.elements:
        fields["elements"] = args.elements
    default = (base or Config).elements
    fields["elements"] = chosen_elements(args, plugins, fields.get("elements"), default)
    fields["plugins"] = plugins
    config = replace(base, **fields) if base else Config(**fields)
    check_word_lengths(config)
    if config.published and not getattr(args, "settings", None):
        _warn_of_rates(config)
    return config


def settings_from(
    args: argparse.Namespace, line: "Line | None", config: "Config"
) -> "Settings | None":
    """The settings file, with what it leaves out calculated from `line`. None if given neither."""
    from ..studies.calculate.published.switches import follow_switches
    from ..studies.calculate.relay import calculate_settings
    from ..studies.settings_file import load_settings
    from ..studies.unit_doubts import doubting, settings_doubts
    from .printing import warn

    calculated = None
    if line:
        with doubting(line):
            calculated = calculate_settings(line, config).settings
    if not args.settings:
        return calculated
    stored = load_settings(args.settings, calculated, config.plugins)
    if stored.sample_rate_hz not in (None, config.sample_rate_hz):
        warn(
            f"{args.settings} was calculated for {stored.sample_rate_hz} samples/s, not "
            f"{config.sample_rate_hz}: its margins may not hold; run `dcrelay settings --rate`"
        )
    for doubt in settings_doubts(stored.settings, calculated, config) if calculated else ():
        warn(f"{args.settings}: {doubt}")
    settings = follow_switches(stored.settings, line, config) if line else stored.settings
    if replaced := [name for name, value in settings.items() if value != stored.settings[name]]:
        warn(f"{args.settings} chooses a published rule, so its paper sets {', '.join(replaced)}")
    return settings


def _warn_of_rates(config: "Config") -> None:
    """Say which published elements do not run at their paper's rate."""
    from ..golden.protection.papers import PAPER_RATES_HZ
    from .printing import warn

    rates_hz = {name: PAPER_RATES_HZ[name] for name in config.elements if name in PAPER_RATES_HZ}
    others = [f"{x} ({hz / 1e3:g}k)" for x, hz in rates_hz.items() if hz != config.sample_rate_hz]
    if others:
        warn(
            f"the relay samples at {config.sample_rate_hz / 1e3:g}k, which is not the published "
            f"rate of {', '.join(others)}; for that, choose one paper's --elements and no --rate"
        )
