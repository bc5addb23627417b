"""One record through the measuring chain and the relay."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.progress import progress
from ..cosim.engines import open_engine
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.protection.elements import block_name
from ..golden.relay import adc_inputs, in_units
from ..golden.settings import Settings
from ..golden.terminal.location import location_km
from ..golden.word_limits import check_word_lengths
from ..grid.line import Line
from ..records.chain import MeasuringChain, Samples
from ..records.terminal import Terminal
from .calculate.published.switches import follow_switches
from .calculate.relay import calculate_settings
from .doubts import doubts, remote_doubts
from .no_trip import Hindrances
from .pair import OVER_THE_LINK, link_inputs
from .plugin_functions import function_answers
from .prepared import Prepared, follow_prepared
from .record_pace import check_length
from .unit_doubts import line_doubts

__all__ = ["Operation", "Replay", "first_wave", "measuring_chain", "replay"]

CHUNK_SAMPLES = 16_384

KEPT_SAMPLES = 32 * CHUNK_SAMPLES
"""Signals take about 600 bytes a sample, so a longer record keeps this many around its event."""


@dataclass
class Operation:
    """When each pole first operated, on the record's own time axis."""

    times_s: dict[str, float] = field(default_factory=dict)

    @property
    def trip(self) -> str:
        """ "P", "N", "PN" or "none"."""
        return "".join(pole for pole in "PN" if pole in self.times_s) or "none"

    @property
    def trip_s(self) -> float | None:
        return min(self.times_s.values(), default=None)

    def note(self, pole: str, flags: NDArray[Any], time_s: NDArray[np.float64]) -> None:
        if pole not in self.times_s and flags.any():
            self.times_s[pole] = float(time_s[np.flatnonzero(flags)[0]])


@dataclass(frozen=True)
class Replay:
    """What the relay did. `signals`, in engineering units, and `time_s` are kept on request.

    Of a record beyond `KEPT_SAMPLES` they hold the stretch around the trip or, with no trip, around
    the first disturbance. `poles_s` says when each pole tripped, and `prepared` when it was
    prepared to.
    """

    trip: str
    trip_s: float | None
    element: str | None
    elements: dict[str, Operation]
    location_km: float | None
    alarm_s: float | None
    samples: int
    matched_samples: int | None
    warnings: tuple[str, ...]
    config: Config
    settings: Settings
    time_s: NDArray[np.float64] | None = None
    signals: Signals | None = None
    poles_s: dict[str, float] = field(default_factory=dict)
    why_no_trip: tuple[str, ...] = ()
    prepared: tuple[Prepared, ...] = ()

    @property
    def prepare_s(self) -> float | None:
        """When either prepare output first rose."""
        return self.prepared[0].from_s if self.prepared else None

    def summary(self) -> dict[str, Any]:
        """The result as `dcrelay replay --json` prints it."""
        modes = {name: self.settings[f"scheme.{block_name(name)}"] for name in self.elements}
        return {
            "trip": self.trip,
            "trip_s": self.trip_s,
            "element": self.element,
            "elements": {
                name: {"trip": each.trip, "trip_s": each.trip_s, "mode": modes[name]}
                for name, each in self.elements.items()
            },
            "location_km": self.location_km,
            "alarm_s": self.alarm_s,
            "prepare_s": self.prepare_s,
            "prepared": [each._asdict() for each in self.prepared],
            "samples": self.samples,
            "matched_samples": self.matched_samples,
            "warnings": list(self.warnings),
            "why_no_trip": list(self.why_no_trip),
        }


def measuring_chain(
    line: Line, config: Config, settings: Settings, noise_db: float | None = None
) -> MeasuringChain:
    """The line's chain, with the full scales that the settings assume."""
    chain = line.chain(config.sample_rate_hz, config.adc_bits, noise_db)
    return replace(
        chain, voltage_full_scale_kv=settings.base("kV"), current_full_scale_ka=settings.base("kA")
    )


def replay(
    terminal: Terminal,
    line: Line,
    *,
    config: Config | None = None,
    settings: Settings | None = None,
    engine: str = "golden",
    remote: Terminal | None = None,
    noise_db: float | None = None,
    seed: int = 0,
    phase: float = 0.0,
    keep_signals: bool = False,
    waveform: str | Path | None = None,
    end: str = "a",
    remote_settings: Settings | None = None,
) -> Replay:
    """Run `terminal` through the relay at `end`, "a" or "b".

    `remote` is the far end's record, on the same time axis. The relay there has `remote_settings`:
    by default this end's if the line is the same from both, or else its own calculated ones.
    """
    if seed < 0:
        raise InputError(f"the seed must be zero or more, not {seed}")
    config = config or Config()
    check_word_lengths(config)
    for record in (terminal,) if remote is None else (terminal, remote):
        check_length(record, config.sample_rate_hz)
    near, far = line.seen_from(end), line.seen_from("b" if end == "a" else "a")
    settings = (settings or calculate_settings(near, config).settings).for_plugins(config.plugins)
    settings = follow_switches(settings, near, config)
    chain = measuring_chain(near, config, settings, noise_db)
    samples = chain.measure(terminal, seed=seed, phase=phase, quantise=engine != "ideal")
    link = silent_link(config, len(samples.time_s))
    if link and remote is not None:
        if remote_settings is None:
            remote_settings = settings if far == near else calculate_settings(far, config).settings
        remote_settings = follow_switches(remote_settings, far, config)
        chain = measuring_chain(far, config, remote_settings, noise_db)
        there = chain.measure(remote, seed=seed + 1_000_003, phase=phase)
        codes = aligned(there, samples, config)
        link = link_inputs(config, remote_settings, codes, line.fibre_delay_s)
    if config.functions:
        inputs, ideal = adc_inputs(samples.codes) | link, engine == "ideal"
        link |= function_answers(inputs, samples.time_s, config, settings, near, ideal=ideal)
    hindrances = Hindrances(config, settings)
    watch = run_samples(samples, link, config, settings, engine, keep_signals, waveform, hindrances)
    far_doubts = [] if remote is None else remote_doubts(remote, config, settings)
    near_doubts = [*doubts(terminal, samples, config, settings), *line_doubts(line)]
    result = watch.result([*near_doubts, *far_doubts])
    if result.trip_s is not None:
        return result
    return replace(result, why_no_trip=hindrances.reasons(near, terminal.poles, remote is not None))


def silent_link(config: Config, length: int) -> Signals:
    """With no record of the far end, its relay is there and silent: no trip, and no alarm."""
    linked = any(element in config.elements for element in OVER_THE_LINK)
    return {"remote_alive": np.ones(length, bool)} if linked else {}


def run_samples(
    samples: Samples,
    link: Signals,
    config: Config,
    settings: Settings,
    engine: str,
    keep_signals: bool = False,
    waveform: str | Path | None = None,
    hindrances: Hindrances | None = None,
) -> "Watch":
    """Give the relay its codes and what comes over the `link`, chunk by chunk."""
    watch = Watch(config, settings, keep_signals)
    with open_engine(engine, config, settings, waveform=waveform) as relay:
        for part in _chunks(len(samples.time_s)):
            inputs = adc_inputs(samples.codes[part]) | {k: v[part] for k, v in link.items()}
            signals = relay.step(inputs)
            watch.see(samples.time_s[part], signals, ideal=engine == "ideal")
            if hindrances:
                hindrances.see(samples.time_s[part], signals)
        watch.matched_samples = relay.matched_samples if engine in ("rtl", "cocotb") else None
    return watch


def first_wave(signals: Signals) -> int | None:
    """The sample at which any block first saw a wave."""
    names = (n for n in signals if n.endswith(("_started", "_window", "_reverse")))
    return min((int(signals[n].argmax()) for n in names if signals[n].any()), default=None)


def _chunks(length: int) -> Iterator[slice]:
    starts = range(0, length, CHUNK_SAMPLES)
    for start in progress(starts, label="replay") if len(starts) > 1 else starts:
        yield slice(start, start + CHUNK_SAMPLES)


def aligned(far: Samples, local: Samples, config: Config) -> NDArray[np.int64]:
    """The far end's codes at the local sample times, held steady where its record stops short."""
    rows = np.rint((local.time_s - far.time_s[0]) * config.sample_rate_hz).astype(np.int64)
    if rows[-1] < 0 or rows[0] >= len(far.time_s):
        raise InputError("the --remote record does not overlap this one in time")
    return far.codes[np.clip(rows, 0, len(far.time_s) - 1)]


class Watch:
    """Follows the relay's outputs chunk by chunk."""

    def __init__(self, config: Config, settings: Settings, keep_signals: bool = False) -> None:
        self._config, self._settings = config, settings
        self.kept = _Kept() if keep_signals else None
        self.relay, self.alarm = Operation(), Operation()
        self.elements = {name: Operation() for name in config.elements}
        self.location_km: float | None = None
        self.prepared: list[Prepared] = []
        self.samples = 0
        self.matched_samples: int | None = None

    def see(self, time_s: NDArray[np.float64], signals: Signals, ideal: bool) -> None:
        self.samples += len(time_s)
        self.alarm.note("P", signals["alarm"], time_s)
        follow_prepared(self.prepared, time_s, signals)
        for pole in "PN":
            self.relay.note(pole, signals[f"trip_{pole.lower()}"], time_s)
            masks = signals[f"operate_{pole.lower()}"]
            for name, operation in self.elements.items() if masks.any() else ():
                operation.note(pole, masks >> self._config.bit(name) & 1, time_s)
        if "location" in self._config.extras:
            found_km = location_km(signals, self._settings, self._config)
            self.location_km = self.location_km if found_km is None else found_km
        if self.kept:
            kept = signals if ideal else in_units(signals, self._settings, self._config)
            self.kept.add(kept | {"time_s": time_s})

    def result(self, warnings: Iterable[str]) -> Replay:
        kept = self.kept.joined() if self.kept else None
        return Replay(
            trip=self.relay.trip,
            trip_s=self.relay.trip_s,
            element=self.first_element(),
            elements=self.elements,
            location_km=self.location_km if self.relay.times_s else None,
            alarm_s=self.alarm.trip_s,
            prepared=tuple(self.prepared),
            samples=self.samples,
            matched_samples=self.matched_samples,
            warnings=tuple(warnings),
            config=self._config,
            settings=self._settings,
            time_s=kept.pop("time_s") if kept else None,
            signals=kept,
            poles_s=self.relay.times_s,
        )

    def first_element(self) -> str | None:
        for name, operation in self.elements.items():
            trips = self._settings[f"scheme.{block_name(name)}"] == "trip"
            if trips and operation.times_s and operation.trip_s == self.relay.trip_s:
                return name
        return None


class _Kept:
    """The chunks around the gravest thing seen so far: a trip, a disturbance, or the start."""

    def __init__(self) -> None:
        self._most = KEPT_SAMPLES // CHUNK_SAMPLES
        self._recent: deque[Signals] = deque(maxlen=self._most)
        self._chunks: list[Signals] = []
        self._gravity, self._fits = 0, True

    def add(self, chunk: Signals) -> None:
        self._fits = len(self._recent) < self._most
        self._recent.append(chunk)
        tripped = (chunk["trip_p"] | chunk["trip_n"]).any()
        disturbed = first_wave(chunk) is not None or chunk["alarm"].any()
        gravity = 2 if tripped else int(disturbed)
        if gravity > self._gravity:
            self._gravity, self._chunks = gravity, list(self._recent)[-self._most // 2 :]
        elif len(self._chunks) < self._most:
            self._chunks.append(chunk)

    def joined(self) -> Signals:
        chunks = self._recent if self._fits else self._chunks
        return {name: np.concatenate([each[name] for each in chunks]) for name in chunks[0]}
