"""One case through the relays at both ends, many times over with other formats."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.catalogue import BLOCKS, TAPS
from ...golden.config import Config
from ...golden.framework.block import Block, Context, Probe, Signals
from ...golden.protection.elements import BACKUPS, block_name
from ...golden.relay import adc_inputs
from ...golden.settings import Settings
from ...records.chain import Samples
from ...records.terminal import Terminal
from ..campaign.cases import Case
from ..pair import OVER_THE_LINK, carry, sent_signals
from ..replay import measuring_chain

__all__ = ["Run", "Trial", "blocks_in_use", "points_behind", "points_read"]

_OWNERS = {tap.name: block for block in BLOCKS.values() for tap in (*block.external, *block.taps)}
_QUANTITIES = ("up_kv", "un_kv", "ip_ka", "in_ka")


@dataclass(frozen=True)
class Run:
    """Every signal at ends A and B: codes, or engineering units from the ideal model."""

    config: Config
    settings: Settings
    time_s: NDArray[np.float64]
    ends: tuple[Signals, ...]
    probed: dict[str, list[NDArray[Any]]] = field(default_factory=dict)


@cache
def points_read(block: Block) -> frozenset[str]:
    """The points whose formats can alter a block's arithmetic, whatever its inputs are."""
    points = {*block.points, *(tap.point for tap in block.taps if tap.point)}
    # Of a plug-in, only the scheme reads anything, and only flags.
    for tap in (TAPS[name] for name in block.inputs if name in TAPS):
        if tap.point:
            points.add(tap.point)
        elif callable(tap.word) and _OWNERS[tap.name] is not block:
            points |= points_read(_OWNERS[tap.name])
    return frozenset(points)


@cache
def points_behind(name: str) -> frozenset[str]:
    """The points of a block and of all that feed it."""
    # No block makes a reset, and location has a say in reclosing alone, which no study tries.
    reads = set(BLOCKS[name].reads) - {"reset", "location_overhead"}
    feeding = {_OWNERS[signal].name for signal in reads}
    return frozenset(BLOCKS[name].points).union(*map(points_behind, feeding))


def blocks_in_use(config: Config, settings: Settings) -> list[Block]:
    """The blocks built in, less the main elements that are off and that only the scheme reads."""
    mains = (block_name(element) for element in config.elements if element not in BACKUPS)
    off = {name for name in mains if settings[f"scheme.{name}"] == "off"}
    read = {_OWNERS[name].name for b in config.blocks if b.name != "scheme" for name in b.reads}
    return [block for block in config.blocks if block.name not in off - read]


class Trial:
    """Keeps a case's waveforms. Both relays run as in a campaign, joined by the pilot link."""

    def __init__(self, case: Case, sample_rate_hz: int) -> None:
        self.case = case
        self._terminals = case.terminals(min(2e-6, 1 / sample_rate_hz))
        self._measured: dict[Any, list[Samples]] = {}

    def run(
        self,
        config: Config,
        settings: Settings,
        *,
        ideal: bool = False,
        gain: float = 1.0,
        like: Run | None = None,
        probe: bool = False,
    ) -> Run:
        """Run with the disturbance multiplied by `gain`.

        `like` is an earlier run of the same model and rate. Blocks whose inputs, formats and
        settings are as they were then are not run again.
        """
        measured = self._measure(config, settings, gain, ideal)
        inputs = [adc_inputs(each.codes) for each in measured]
        has_link = any(element in config.elements for element in OVER_THE_LINK)
        if like and has_link:
            # What the far end says seldom changes, so assume first that it has not.
            heard = [self._heard(config, settings, far) for far in reversed(like.ends)]
            inputs = [own | link for own, link in zip(inputs, heard, strict=True)]
        probed: dict[str, list[NDArray[Any]]] = defaultdict(list)
        record = (lambda point, codes: probed[point].append(codes)) if probe else None
        ends = tuple(
            _step(config, settings, each, ideal, like, end, record)
            for end, each in enumerate(inputs)
        )
        run = Run(config, settings, measured[0].time_s, ends, probed)
        if not has_link:
            return run
        linked = (
            _step(
                config,
                settings,
                inputs[end] | self._heard(config, settings, far),
                ideal,
                run,
                end,
                None,
            )
            for end, far in enumerate(reversed(ends))
        )
        return replace(run, ends=tuple(linked))

    def _heard(self, config: Config, settings: Settings, far: Signals) -> Signals:
        sent = sent_signals(far)
        for name in (name for name in sent if far[name].dtype.kind == "f"):
            # The ideal model's shares are in kA, and the link carries codes.
            tap = config.tap(name)
            codes, word = np.rint(far[name] / tap.step(settings, config)), tap.size(config)
            sent[name] = codes.clip(word.low, word.high).astype(np.int64)
        return carry(sent, config, self.case.line.fibre_delay_s)

    def _measure(
        self, config: Config, settings: Settings, gain: float, ideal: bool
    ) -> list[Samples]:
        case = self.case
        chain = measuring_chain(case.line, config, settings, case.line.measurement.noise_db)
        key = chain, gain, ideal
        if key not in self._measured:
            self._measured[key] = [
                chain.measure(
                    _scaled(terminal, gain),
                    seed=case.noise_seed(end),
                    phase=case.phase,
                    quantise=not ideal,
                )
                for end, terminal in zip("ab", self._terminals, strict=True)
            ]
        return self._measured[key]


def _scaled(terminal: Terminal, gain: float) -> Terminal:
    if gain == 1:
        return terminal
    arrays = {name: getattr(terminal, name) for name in _QUANTITIES}
    return replace(terminal, **{name: x[0] + gain * (x - x[0]) for name, x in arrays.items()})


def _step(
    config: Config,
    settings: Settings,
    inputs: Signals,
    ideal: bool,
    like: Run | None,
    end: int,
    probe: Probe | None,
) -> Signals:
    length = len(inputs["adc_up"])
    low, zero = np.zeros(length, bool), np.zeros(length, np.int64)
    taps = config.catalogue.taps
    signals = {name: low if tap.is_flag else zero for name, tap in taps.items()} | inputs
    comparable = like and (like.settings is settings or like.settings == settings)
    before = like.ends[end] if like and comparable else None
    altered = {p for p, each in config.points.items() if like and each != like.config.format(p)}

    def differing(fresh: Signals) -> set[str]:
        return {n for n, x in fresh.items() if not before or not np.array_equal(x, before[n])}

    changed = differing(inputs)
    for block in blocks_in_use(config, settings):
        if before and changed.isdisjoint(block.inputs) and altered.isdisjoint(points_read(block)):
            signals |= {tap.name: before[tap.name] for tap in block.taps}
            continue
        context = Context(block, config, settings, probe)
        outputs = (block.ideal if ideal else block.golden)(context).step(signals)
        changed |= differing(outputs)
        signals |= outputs
    return signals
