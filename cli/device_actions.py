"""What `dcrelay device` does for each action: a summary for --json, and the same as text."""

import argparse
import json
import threading
from dataclasses import asdict
from typing import Any

import numpy as np

from ..boards import host_inject
from ..boards.host import Board
from ..boards.host_recorder import RecorderClient
from ..common.errors import CheckError, InputError
from ..common.files import atomic_write, refuse_overwrite
from ..golden.protection.elements import block_name
from ..golden.registers import setting_registers
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import RecorderLayout
from ..grid.examples import find_line
from ..records.terminal import Terminal
from ..studies.replay import Operation, measuring_chain
from ..studies.settings_file import settings_to_toml
from .options import config_from, line_from, settings_from
from .printing import warn
from .record_options import terminal_from

__all__ = ["command", "inject", "settings", "simulate", "status"]

Result = tuple[dict[str, Any], str]

_CONDITIONS = {
    "blocked": "blocked",
    "testing": "under test",
    "no_samples": "no samples from the ADC",
    "alarm": "alarm",
    "corrupted": "a setting is corrupted: write the settings again",
    "uncommitted": "settings written but not applied",
}
_STEADY_S = 0.02


def status(board: Board, args: argparse.Namespace) -> Result:
    """What is built in, and what the relay is doing."""
    config, now, held = board.config, board.status(), board.read_settings()
    recorder = RecorderClient(board.port, RecorderLayout.of(config))
    summary = asdict(now) | {
        "sample_rate_hz": config.sample_rate_hz,
        "elements": {name: held[f"scheme.{block_name(name)}"] for name in config.elements},
        "extras": config.extras,
        "fingerprint": f"{config.fingerprint:08x}",
        "uptime_s": recorder.samples() * config.sample_s,
        "recorder": recorder.phase().name.lower(),
    }
    conditions = [text for name, text in _CONDITIONS.items() if summary[name]]
    if "trip" not in summary["elements"].values():
        conditions.append("no element is set to trip")
    rows = {
        "relay": ", ".join(["ready" if now.ready else "NOT READY", *conditions]),
        "trip": now.trip + (f" ({', '.join(now.targets)} operated)" if now.targets else ""),
        "recorder": f"{summary['recorder']}, {config.recorder_samples} samples",
        "running": f"{summary['uptime_s']:.3f} s at {config.sample_rate_hz} samples/s",
        "elements": ", ".join(f"{name} ({mode})" for name, mode in summary["elements"].items()),
        "extras": ", ".join(config.extras) or "none",
    } | {
        name: f"{value:.6g} {config.tap(name).unit}".rstrip()
        for name, value in now.readings.items()
    }
    width = max(map(len, rows))
    return summary, "\n".join(f"{name:<{width}}  {text}" for name, text in rows.items())


def settings(board: Board, args: argparse.Namespace) -> Result:
    """Write, compare or print the settings."""
    if args.file and args.settings:
        raise InputError("give the settings file once, with or without --settings")
    args.settings = args.file or args.settings
    if args.output:
        refuse_overwrite(args.output, [args.line, args.settings, args.config])
    wanted = settings_from(args, line_from(args), board.config)
    if wanted is None and args.check:
        raise InputError("--check needs a settings file or --line to compare with")
    changed = () if wanted is None else board.differences(wanted)
    if wanted is not None and not args.check:
        board.write_settings(wanted)
    held, applied = board.read_settings(), not board.status().uncommitted
    if wanted is not None and args.check and changed:
        key = changed[0]
        raise CheckError(
            f"{len(changed)} of the settings differ; {key} is {held[key]} on the board, "
            f"not {wanted[key]}"
        )
    if not applied:
        problem = "the board holds settings that were never applied; those in force may differ"
        if args.check:
            raise CheckError(problem)
        warn(problem)

    keys = setting_registers(board.config)
    text = settings_to_toml(held, board.config)
    if args.output:
        atomic_write(args.output, text)
    lines = [f"wrote {args.output}"] if args.output else []
    if args.check:
        lines.insert(0, f"all {len(keys)} settings match")
    elif wanted is not None:
        lines.insert(
            0, f"{len(keys)} settings written, read back and applied; {len(changed)} changed"
        )
    summary = {
        "written": wanted is not None and not args.check,
        "applied": applied,
        "changed": changed,
        "settings": {key: held[key] for key in keys},
    }
    return summary, "\n".join(lines) or text.rstrip()


def inject(board: Board, args: argparse.Namespace) -> Result:
    """Play a record through the board, with the settings that it holds."""
    line = find_line(args.line).seen_from(args.end)
    config, held = board.config, board.read_settings()
    terminal = terminal_from(args.record, line, args)
    for warning in terminal.warnings:
        warn(warning)
    samples = measuring_chain(line, config, held).measure(terminal)
    signals = host_inject.inject(board, samples.codes)

    relay, elements = Operation(), {name: Operation() for name in config.elements}
    for pole in "PN":
        relay.note(pole, signals[f"trip_{pole.lower()}"], samples.time_s)
        for name, operation in elements.items():
            flags = signals[f"operate_{pole.lower()}"] >> config.bit(name) & 1
            operation.note(pole, flags, samples.time_s)
    tripping = (name for name in elements if held[f"scheme.{block_name(name)}"] == "trip")
    first = next(
        (n for n in tripping if relay.times_s and elements[n].trip_s == relay.trip_s), None
    )
    summary = {
        "record": args.record,
        "trip": relay.trip,
        "trip_s": relay.trip_s,
        "element": first,
        "elements": {name: {"trip": e.trip, "trip_s": e.trip_s} for name, e in elements.items()},
        "matched_samples": len(samples.codes),
    }
    verdict = "no trip"
    if relay.trip_s is not None:
        verdict = f"trip {relay.trip} at {relay.trip_s * 1e3:.3f} ms by {first}"
    return summary, f"{verdict}; the board matched golden on all {len(samples.codes)} samples"


def command(board: Board, args: argparse.Namespace) -> Result:
    """Reset, block or unblock, and say what came of it."""
    if args.action == "reset":
        board.reset()
    else:
        board.block(args.action == "block")
    now = board.status()
    if args.action == "reset" and now.trip != "none":
        cause = "no samples are coming" if now.no_samples else "an element still operates"
        raise CheckError(f"the relay is still tripped ({now.trip}): {cause}")
    return asdict(now), f"trip {now.trip}; {'blocked' if now.blocked else 'not blocked'}"


def simulate(args: argparse.Namespace) -> int:
    """Serve a simulated board until interrupted."""
    from ..cosim.simulated_board import SimulatedBoard

    line, config = find_line(args.line).seen_from(args.end), config_from(args)
    held = settings_from(args, line, config) or Settings()
    chain = measuring_chain(line, config, held)
    played = chain.measure(terminal_from(args.record, line, args)).codes if args.record else None
    level = np.ones(2) * line.pole_voltage_kv
    healthy = Terminal(np.array([0, _STEADY_S]), level, -level, 0 * level, 0 * level)
    steady = chain.measure(healthy).codes if played is None else played[:1]
    with SimulatedBoard(config, held, steady=steady) as board:
        if played is not None:
            board.wait(config.recorder_samples)
            board.play(played)
            board.wait(config.recorder_samples)
        text = f"a simulated board is on --port {board.port}; stop it with Ctrl-C"
        print(json.dumps({"port": board.port}) if args.json else text, flush=True)
        threading.Event().wait()
    return 0
