"""The `dcrelay` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..common.errors import CheckError, InputError
from .printing import one_line

__all__ = ["main"]

_COMMANDS = {
    "demo": "simulate a fault and replay it through the gateware",
    "inspect": "show the channels of a record",
    "settings": "calculate the settings for a line",
    "simulate": "make the record of a fault or other event",
    "replay": "run records through the relay",
    "campaign": "score the relay on many faults",
    "reproduce": "run a paper's own cases, beside its printed results",
    "wordlength": "find how few bits a line needs",
    "dsp": "run, size or export one block of the DSP library",
    "build": "make a bitstream for a board",
    "export": "write the core as Verilog, with a register map and a C header",
    "device": "talk to a board over its serial port",
    "benchmark": "measure the speed of each engine",
    "mutate": "check that the tests catch faults put into the gateware",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="dcrelay", description="An FPGA relay for HVDC lines.")
    version = import_module("dcrelay").__version__
    parser.add_argument("--version", action="version", version=f"dcrelay {version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in arguments[:1]:  # only the chosen command is imported
            command.add_argument("--json", action="store_true", help="print JSON")
            import_module(f".{name}", __package__).add_arguments(command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Gives 0 when the job ran, 1 when a check failed and 2 for bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # Gateware that was built only to be asked its latency, or refused, is no news to a user.
    warnings.filterwarnings("ignore", message=".* created but never used")
    try:
        args = _parser(arguments).parse_args(arguments)
        return import_module(f".{args.command}", __package__).run(args)
    except (InputError, CheckError) as error:
        bad_input = isinstance(error, InputError)
        # A message may quote a value of thousands of characters.
        line = re.sub(r"(\S{400})\S+", r"\1...", one_line(str(error)))
        print(f"dcrelay: {line if bad_input else error}", file=sys.stderr)
        return 2 if bad_input else 1
    except MemoryError:
        print("dcrelay: out of memory; use a shorter record (--span) or run", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("dcrelay: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as with `| head`; the last flush must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
