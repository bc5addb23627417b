"""`dcrelay device`: talk to a board over its serial port."""

import argparse
import json
import os
from typing import Any

from ..common.errors import InputError
from .options import add_end_option, add_relay_options, rate_hz
from .plugin_options import add_plugin_option, plugins_from
from .record_options import add_record_options

__all__ = ["add_arguments", "run"]

_DEFAULTS = {"port": None, "baud": None, "timeout": 0.2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_port_options(parser)
    parser.set_defaults(**_DEFAULTS)
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str, *, on_board: bool = True) -> argparse.ArgumentParser:
        each = actions.add_parser(name, help=summary, description=summary)
        each.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON"
        )
        if on_board:
            _add_port_options(each)
            each.add_argument(
                "--config", metavar="FILE", help="the word lengths it was built with, if its own"
            )
            add_plugin_option(each)
        return each

    action("status", "show what is built in, the trips, the alarms and the readings")

    add = action("check", "a guided first power-up: wiring, order, polarity and scale").add_argument
    add("--volts", type=float, metavar="V", help="test source at the ADC's inputs (default 5)")
    add("--kv", type=float, metavar="KV", help="instead: test voltage ahead of the transducers")
    add("--ka", type=float, metavar="KA", help="with --kv: test current ahead of the transducers")
    add("--line", metavar="LINE", help="instead: ask nothing, and expect this line, healthy")
    add("--tolerance", type=float, metavar="PERCENT", help="of scale (default 2; 10 with --line)")

    settings = action("settings", "print the board's settings, or write new ones")
    add = settings.add_argument
    add("file", nargs="?", metavar="FILE", help="write the settings in this file")
    add("--settings", metavar="FILE", help="the same")
    add("--line", metavar="LINE", help="write the settings calculated for this line")
    add_end_option(settings)
    add("--check", action="store_true", help="only compare; exit with 1 if they differ")
    add("-o", "--output", "--out", metavar="FILE", help="save what the board holds afterwards")

    add = action("records", "show the event log, and save the disturbance record").add_argument
    add("-o", "--output", "--out", metavar="FILE", help=".cfg or .csv (default record-DATE.cfg)")
    add("--events", metavar="FILE", help="save the event log too, as .cfg or .csv")
    add("--trigger", action="store_true", help="take a record now, unless one is held")
    add("--rearm", action="store_true", help="once the record is saved, wait for the next")
    add("--pre-trigger-ms", type=float, metavar="MS", help="with --rearm: time before the trigger")
    add("--on", choices=("trip", "change"), help="with --rearm: a trip, or any change of state")

    inject = action("inject", "play a record through the board and compare it with golden")
    inject.add_argument("record", metavar="RECORD")
    inject.add_argument("--line", required=True, metavar="LINE", help="line file or example")
    add_end_option(inject)
    add_record_options(inject)

    action("reset", "clear the trips and targets")
    action("block", "take the relay out of service")
    action("unblock", "put the relay back in service")

    simulate = action("simulate", "serve a simulated board on a pseudo-terminal", on_board=False)
    simulate.add_argument("record", nargs="?", metavar="RECORD", help="what its ADC sees first")
    simulate.add_argument("--line", required=True, metavar="LINE", help="line file or example")
    add_end_option(simulate)
    add_relay_options(simulate)
    add_record_options(simulate)


def _add_port_options(parser: argparse.ArgumentParser) -> None:
    # With no defaults here, these may come before the action or after it.
    def add(flag: str, **options: Any) -> None:
        parser.add_argument(flag, default=argparse.SUPPRESS, **options)

    add("--port", help="serial port, such as /dev/ttyUSB0 or COM3 (default $DCRELAY_PORT)")
    add("--baud", type=rate_hz, help="bit rate that the board was built with (default 1M)")
    add("--timeout", type=float, metavar="S", help="wait for each reply (default 0.2)")


def run(args: argparse.Namespace) -> int:
    from ..boards.host import Board
    from ..boards.host_port import RegisterPort
    from ..golden.comms.protocol import DEFAULT_BAUD
    from ..studies.config_file import read_config_fields
    from . import device_actions, device_check, device_records

    if args.action == "simulate":
        return device_actions.simulate(args)
    name = args.port or os.environ.get("DCRELAY_PORT")
    if not name:
        raise InputError("name the board's serial port with --port, or set DCRELAY_PORT")
    expected = read_config_fields(args.config) if args.config else {}
    expected["plugins"] = plugins_from(args)
    act = {
        "status": device_actions.status,
        "check": device_check.check,
        "settings": device_actions.settings,
        "records": device_records.records,
        "inject": device_actions.inject,
    }.get(args.action, device_actions.command)
    baud = DEFAULT_BAUD if args.baud is None else args.baud
    with RegisterPort(name, baud, timeout_s=args.timeout) as port:
        summary, text = act(Board(port, **expected), args)
    print(json.dumps(summary) if args.json else text)
    return 1 if args.action == "check" and not summary["passed"] else 0
