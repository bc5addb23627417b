"""The flags that say how to read a record, shared by the commands that take one."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..grid.line import Line
    from ..records.terminal import Terminal

__all__ = ["add_record_options", "terminal_from"]


def add_record_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `terminal_from` reads."""
    parser.add_argument("--map")


def terminal_from(path: str | Path, line: "Line", args: argparse.Namespace) -> "Terminal":
    """Read a record as the flags say."""
    from ..records.channels import to_terminal
    from ..records.read import read_record

    return to_terminal(
        read_record(path),
        pole_voltage_kv=line.pole_voltage_kv,
        rated_current_ka=line.rated_current_ka,
    )
