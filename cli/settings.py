"""`dcrelay settings`: calculate the settings for a line."""

import argparse
import json

from .options import add_end_option, add_published_option, add_relay_options, config_from
from .printing import warn

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", metavar="LINE", help="line file, or the name of an example")
    parser.add_argument(
        "-o", "--output", "--out", metavar="FILE", help="write here, not to standard output"
    )
    add_end_option(parser)
    add_relay_options(parser, settings=False)
    add_published_option(parser)


def run(args: argparse.Namespace) -> int:
    from ..common.files import atomic_write, refuse_overwrite
    from ..grid.examples import find_line
    from ..studies.calculate.relay import calculate_settings
    from ..studies.settings_file import VERSION, settings_to_toml
    from ..studies.unit_doubts import doubting, line_doubts

    config = config_from(args)
    line = find_line(args.line)
    with doubting(line):
        result = calculate_settings(line.seen_from(args.end), config)
    text = settings_to_toml(result.settings, config, result.notes)
    if line.seen_from("b") != line:
        text += f"\n# These are for end {args.end.upper()}. The other end needs its own.\n"
    if args.output:
        refuse_overwrite(args.output, [args.line, args.config, *(args.plugin or ())])
        atomic_write(args.output, text)
    for doubt in line_doubts(line):
        warn(doubt)
    if args.json:
        built = {block.name for block in config.blocks}
        summary = {
            "version": VERSION,
            "file": args.output,
            "end": args.end,
            "sample_rate_hz": config.sample_rate_hz,
            "published": config.published,
            "settings": {k: v for k, v in result.settings.items() if k.split(".")[0] in built},
            "margins": dict(result.notes),
            "off": dict(result.off),
        }
        print(json.dumps(summary))
        return 0
    print(f"wrote {args.output}\n" if args.output else text, end="")
    for element, reason in result.off.items():
        warn(f"{element} is off: {reason}")
    return 0
