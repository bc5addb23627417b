"""What a field campaign draws from, and the file that changes it."""

# ruff: noqa: RUF009 (the calls in the class make dataclass fields)

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.tables import check_keys, check_version, read_toml
from ...grid.quantities import check_range

__all__ = ["FieldRanges", "load_ranges"]

_VERSION = 1

Span = tuple[float, float]
Words = tuple[str, ...]

EVENT_WEIGHTS = {
    "fault": 28.0,
    "slow-fault": 5.0,
    "growing-fault": 3.0,
    "spreading-fault": 4.0,
    "following-fault": 5.0,
    "flashover": 4.0,
    "external-fault": 20.0,
    "reclosing": 2.0,
    "lightning": 12.0,
    "blocking": 2.0,
    "energising": 3.0,
    "breaker": 3.0,
    "ramp": 0.5,
    "ripple": 1.0,
    "instrument": 7.5,
}
FAILURES = (
    *("voltage-dead", "voltage-fades", "voltage-ratio", "voltages-dead", "current-stuck"),
    *("current-dead", "all-dead", "reference", "burst", "earth-step"),
)
BOARD_RATES_HZ = {"ideal": None, "ad7606": 200_000, "ad7606c-16": 1_000_000}
"""The rate of the shipped build that uses each converter. An ideal one runs at the relay's."""


def _entry(default: Any, least: float, most: float, doc: str) -> Any:
    return field(default=default, metadata={"limits": (least, most), "doc": doc})


def _share(default: float, doc: str) -> Any:
    return _entry(default, 0, 1, f"share of {doc}")


def _words(choices: Iterable[str], doc: str) -> Any:
    return field(default=tuple(choices), metadata={"doc": doc})


@dataclass(frozen=True)
class FieldRanges:
    """A pair is the lowest and highest value, and one number fixes both. `to_toml` explains each.

    `events` gives each kind of event a weight; a list of kinds keeps only those.
    """

    inductance: Span = _entry((0.85, 1.15), 0.5, 2, "a cable's L, built over filed")
    capacitance: Span = _entry((0.85, 1.15), 0.5, 2, "a cable's C, built over filed")
    height: Span = _entry((0.85, 1.15), 0.5, 2, "the towers' height, built over filed")
    losses: Span = _entry((0.5, 2.0), 0.1, 10, "resistance and skin loss, built over filed")
    length: Span = _entry((0.98, 1.02), 0.5, 2, "each section's length, built over filed")
    reactor: Span = _entry((0.9, 1.1), 0.1, 10, "each end's reactor, built over filed")
    earth_ohm_m: Span = _entry((10.0, 10_000.0), 0.01, 1e5, "the earth, whatever is filed")
    shield_share: float = _share(0.5, "lines with shield wires that are not filed")

    transducer_share: float = _share(0.7, "installations with transducers, where none is filed")
    bandwidth_hz: Span = _entry((10e3, 200e3), 1e3, 1e7, "a transducer's bandwidth")
    delay_us: Span = _entry((0.0, 50.0), 0, 500, "a transducer's delay")
    declared: Span = _entry((0.8, 1.2), 0.5, 2, "bandwidth and delay, declared over true")
    gain: Span = _entry((0.99, 1.01), 0.5, 2, "each channel's gain")
    offset_pu: Span = _entry((-0.005, 0.005), -0.2, 0.2, "each channel's offset, of its rating")
    adcs: Words = _words(BOARD_RATES_HZ, "converters, where none is filed; ideal runs at --rate")

    topologies: Words = _words(
        ("point-to-point", "radial", "ring", "mesh"), "grids, where none is filed"
    )
    neighbour_km: Span = _entry((15.0, 400.0), 1, 5000, "the other lines' lengths")
    neighbour_reactor: Span = _entry((0.5, 1.5), 0, 10, "their reactors, over this line's")
    other_kind_share: float = _share(
        0.3, "other lines that are cable beside overhead, or the reverse"
    )
    earthings: Words = _words(
        ("solid", "return", "none"), "earthing, unless another than solid is filed"
    )
    stray_share: float = _share(0.5, "grids with stray capacitance, where none is filed")
    reactor_nf: Span = _entry((0.5, 3.0), 0, 1e4, "capacitance across each reactor")
    entrance_nf: Span = _entry((1.0, 10.0), 0, 1e5, "capacitance from each line end to earth")
    arrester_share: float = _share(0.25, "grids with surge arresters, where none is filed")
    blocking_share: float = _share(0.7, "grids whose converters are controlled and can block")
    voltage_pu: Span = _entry((0.8, 1.05), 0.5, 1.2, "the running voltage")
    load_pu: Span = _entry((-1.0, 1.0), -2, 2, "the load from A to B")
    dead_pole_share: float = _share(0.08, "single faults with one pole out of service")

    percent: Span = _entry((0.0, 100.0), 0, 100, "where along a line faults and strokes fall")
    overhead_ohm: Span = _entry((0.01, 1000.0), 1e-3, 1e6, "faults on towers and buses")
    cable_ohm: Span = _entry((0.01, 100.0), 1e-3, 1e6, "faults in cables")
    rise_us: Span = _entry((30.0, 300.0), 1, 1e4, "the time constant of a slow fault")
    growing_ohm: Span = _entry((1000.0, 5000.0), 1, 1e6, "a growing fault's first resistance")
    second_ms: Span = _entry((0.5, 15.0), 0.01, 1e3, "from one fault or stroke to the next")
    cleared_share: float = _share(0.7, "external faults that breakers clear")
    clearing_ms: Span = _entry((2.0, 8.0), 0.1, 1e3, "from such a fault to its breakers' opening")
    reclosing_ms: Span = _entry((10.0, 25.0), 1, 1e3, "from their opening to their reclosing")

    stroke_pu: Span = _entry((0.2, 2.5), 0.01, 10, "the wave of a stroke that does not flash over")
    flashover_ka: Span = _entry((10.0, 60.0), 1, 500, "a stroke that flashes over")
    front_us: Span = _entry((1.2, 8.0), 0.1, 100, "a stroke's front")
    tail_median_us: float = _entry(77.5, 1, 1e4, "the median of the log-normal time to half value")
    tail_sigma: float = _entry(0.58, 0, 3, "the standard deviation of its logarithm")
    longest_tail_us: float = _entry(300.0, 1, 1e4, "longer tails are cut to this")
    repeated_share: float = _share(0.25, "strokes that one or two more follow")

    failures: Words = _words(FAILURES, "how an instrument fails")
    kept_ratio: Span = _entry((0.3, 0.8), 0, 10, "what a faulty divider or reference still reads")
    stuck_pu: Span = _entry((2.0, 9.0), 0, 100, "where a current sticks, of its rating, either way")
    disturbance_pu: Span = _entry((0.05, 0.3), 0, 10, "a burst's rms or an earth step's height")
    failure_ms: Span = _entry((0.1, 1.0), 1e-3, 1e3, "a burst's length, or a decay's time constant")

    cases_an_installation: int = _entry(50, 1, 1e6, "cases that share an ADC and so their settings")
    cases_a_built_line: int = _entry(5, 1, 1e6, "cases that share a built line and its grid")
    events: tuple[tuple[str, float], ...] = tuple(EVENT_WEIGHTS.items())

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if item.name == "events":
                value = _weights(value)
            elif "limits" in item.metadata:
                value = _numbers(item.name, value, item.default, *item.metadata["limits"])
            else:
                value = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
                check_keys(value or [""], item.default, item.name, "value")  # type: ignore[arg-type]
            object.__setattr__(self, item.name, value)

    def updated(self, values: Mapping[str, Any]) -> "FieldRanges":
        """A copy with these keys changed."""
        check_keys(values, [item.name for item in fields(self)], "the field ranges")
        return replace(self, **values)

    def to_toml(self) -> str:
        """The text of a file that reads back as these ranges."""
        lines = [
            "# The ranges of `dcrelay campaign --field`. Use a changed copy with --field-file.",
            f"version = {_VERSION}",
        ]
        for item in (item for item in fields(self) if item.metadata):
            value = json.dumps(getattr(self, item.name))
            lines.append(f"{item.name} = {value}  # {item.metadata['doc']}")
        lines += ["", "[events]  # weights; a kind that is left out is not drawn"]
        return "\n".join([*lines, *(f"{kind} = {weight}" for kind, weight in self.events), ""])


def load_ranges(path: str | Path) -> FieldRanges:
    """Read a file of ranges. What it leaves out keeps its default."""
    document = read_toml(path)
    check_version(document.pop("version", _VERSION), _VERSION, path)
    try:
        return FieldRanges().updated(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _numbers(name: str, value: Any, default: Any, least: float, most: float) -> Any:
    if not isinstance(default, tuple):
        number = check_range(name, value, least, most)
        if isinstance(default, int) and not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value}")
        return type(default)(number)
    pair = value if isinstance(value, list | tuple) else (value, value)
    span = tuple(check_range(name, each, least, most) for each in pair)
    if len(span) != 2 or span[0] > span[1]:
        raise InputError(f"{name} must be one number, or the lowest and the highest, not {value}")
    return span


def _weights(value: Any) -> tuple[tuple[str, float], ...]:
    if isinstance(value, Mapping):
        value = list(value.items())
    listed = value if isinstance(value, list | tuple) else [value]
    pairs = [x if isinstance(x, tuple) else (str(x), EVENT_WEIGHTS.get(str(x))) for x in listed]
    check_keys(dict(pairs), EVENT_WEIGHTS, "events", "event")
    weights = {kind: check_range(f"the weight of {kind}", x, 0, 1e9) for kind, x in pairs}
    if not any(weights.values()):
        raise InputError("events must give at least one kind a weight above zero")
    return tuple((kind, weights[kind]) for kind in EVENT_WEIGHTS if weights.get(kind))
