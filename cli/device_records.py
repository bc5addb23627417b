"""`dcrelay device records`: the event log and the disturbance record."""

import argparse
import math
from pathlib import Path
from typing import Any

from ..boards.host import Board
from ..boards.host_recorder import RecorderClient, Timebase, capture_to_record, events_to_record
from ..common.errors import InputError
from ..golden.config import Config
from ..golden.device import DEVICE_STATUS
from ..golden.terminal.recorder import Event
from ..golden.terminal.recorder_layout import Phase, RecorderLayout
from ..records.write import write_record
from .printing import warn

__all__ = ["records"]

_CAPTURE_TIMEOUT_S = 10.0


def records(board: Board, args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Save what the recorder holds. It is armed again only on request, and only after that."""
    config, layout = board.config, RecorderLayout.of(board.config)
    recorder = RecorderClient(board.port, layout)
    _check(args)
    post_samples = _post_samples(args.pre_trigger_ms, config) or recorder.post_samples()
    if args.trigger:
        recorder.trigger()
    if args.trigger or recorder.phase() == Phase.CAPTURING:
        recorder.wait(_CAPTURE_TIMEOUT_S)

    timebase = Timebase(config.sample_rate_hz, recorder.samples())
    events, capture = recorder.events(), recorder.capture()
    log = _describe(events, layout, timebase, from_power_up=not recorder.log_is_full())
    lines = [f"{each['date']}  {each['time_s']:14.6f} s  {each.pop('text')}" for each in log]
    summary: dict[str, Any] = {"record": None, "events": log, "rearmed": args.rearm}
    if args.events and events:
        write_record(args.events, events_to_record(events, layout, timebase))
        lines.append(f"wrote {args.events}")
    elif args.events:
        warn(f"the event log is empty, so {args.events} was not written")

    if capture is None:
        lines.append("no record is held; --trigger takes one now")
    else:
        if board.flags(DEVICE_STATUS)["uncommitted"]:
            warn("the record is scaled by settings that were written but never applied")
        triggered = timebase.date(capture.trigger_sample)
        path = args.output or f"record-{triggered:%Y%m%dT%H%M%S.%f}"[:-3] + ".cfg"
        record = capture_to_record(capture, layout, board.read_settings(), timebase)
        write_record(path, record)
        summary |= {"record": path, "samples": len(record), "trigger_s": record.trigger_s}
        lines.append(f"wrote {path}: {len(record)} samples, triggered {triggered:%F %T.%f} UTC")
        if not args.rearm:
            lines.append("the recorder takes no new record until you add --rearm")

    if args.rearm:
        on_change = args.on == "change" if args.on else recorder.on_change()
        if capture is None and recorder.phase() != Phase.ARMED:
            raise InputError("the recorder has just triggered; run this again to save its record")
        recorder.arm(post_samples, on_change=on_change)
        lines.append(f"armed for the next {'change of state' if on_change else 'trip'}")
    return summary, "\n".join(lines)


def _check(args: argparse.Namespace) -> None:
    if not args.rearm and (args.on or args.pre_trigger_ms is not None):
        raise InputError("--on and --pre-trigger-ms apply to the next record; add --rearm")
    paths = [Path(each) for each in (args.output, args.events) if each]
    for path in paths:
        if path.suffix.lower() not in (".cfg", ".csv"):
            raise InputError(f"cannot write {path}: end the name in .cfg (COMTRADE) or .csv")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--output and --events name the same file")


def _post_samples(pre_trigger_ms: float | None, config: Config) -> int | None:
    if pre_trigger_ms is None:
        return None
    # The trigger's own sample, and at least one after it, are always kept.
    most = config.recorder_samples - 2
    if not math.isfinite(pre_trigger_ms) or pre_trigger_ms < 0:
        raise InputError("--pre-trigger-ms must be zero or more")
    if pre_trigger_ms > most * config.sample_s * 1e3 + 1e-9:
        raise InputError(
            f"--pre-trigger-ms can be at most {most * config.sample_s * 1e3:g} on this board"
        )
    return config.recorder_samples - 1 - config.samples(pre_trigger_ms * 1e-3)


def _describe(
    events: list[Event], layout: RecorderLayout, timebase: Timebase, *, from_power_up: bool
) -> list[dict[str, Any]]:
    """Each event with what rose and fell. What came before a full log's first is not known."""
    described, before = [], 0
    for index, event in enumerate(events):
        rose, fell = layout.names(event.states & ~before), layout.names(before & ~event.states)
        text = " ".join([f"+{name}" for name in rose] + [f"-{name}" for name in fell])
        if index == 0 and not from_power_up:
            text = f"(earlier events are gone) set: {' '.join(rose) or 'nothing'}"
        described.append(
            {
                "sample": event.sample,
                "time_s": event.sample / timebase.sample_rate_hz,
                "date": timebase.date(event.sample).isoformat(timespec="microseconds"),
                "states": layout.names(event.states),
                "text": text,
            }
        )
        before = event.states
    return described
