"""The relays at both ends of one record pair, alone and linked, with nothing worked out twice."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..golden.config import Config
from ..golden.framework.block import Context, Signals
from ..golden.relay import adc_inputs
from ..golden.settings import Settings
from ..grid.line import Line
from ..records.chain import Samples
from ..records.terminal import Terminal
from .doubts import doubts
from .pair import carry, link_inputs, sent_signals
from .plugin_functions import function_answers
from .replay import KEPT_SAMPLES, Replay, Watch, aligned, run_samples, silent_link


class End(NamedTuple):
    """One relay: its record, the samples that its chain made of it, and its settings.

    A plug-in's function needs the `line` too, as it is seen from this end.
    """

    terminal: Terminal
    samples: Samples
    settings: Settings
    line: Line | None = None

    def answers(self, inputs: Signals, config: Config, **options: Any) -> Signals:
        """What the plug-ins' functions make of this end's record."""
        if self.line is None:
            return {}
        time_s = self.samples.time_s
        return function_answers(inputs, time_s, config, self.settings, self.line, **options)


def replay_both(
    ends: Sequence[End], config: Config, engine: str, fibre_s: float, links: Sequence[bool]
) -> list[list[Replay]]:
    """For each of two `ends`, the replay without or with the link, as each of `links` says."""
    a, b = (end.samples.time_s for end in ends)
    if engine == "golden" and len(a) <= KEPT_SAMPLES // 4 and np.array_equal(a, b):
        return _sharing_signals(ends, config, fibre_s, links)

    def run(near: End, far: End, linked: bool) -> Replay:
        link = silent_link(config, len(near.samples.time_s))
        if linked:
            codes = aligned(far.samples, near.samples, config)
            link = link_inputs(config, far.settings, codes, fibre_s)
        link |= near.answers(adc_inputs(near.samples.codes) | link, config, ideal=engine == "ideal")
        warnings = doubts(near.terminal, near.samples, config, near.settings)
        return run_samples(near.samples, link, config, near.settings, engine).result(warnings)

    return [[run(near, far, linked) for linked in links] for near, far in (ends, ends[::-1])]


def _sharing_signals(
    ends: Sequence[End], config: Config, fibre_s: float, links: Sequence[bool]
) -> list[list[Replay]]:
    """Each end runs once alone. That run is what it sends, and most of its run with the link."""
    alone = []
    for _, samples, settings, _ in ends:
        inputs = adc_inputs(samples.codes) | silent_link(config, len(samples.time_s))
        alone.append(_updated({}, inputs, config, settings))
    results = []
    for end, own, far in zip(ends, alone, alone[::-1], strict=True):
        terminal, samples, settings, _ = end
        warnings, replays = doubts(terminal, samples, config, settings), []
        for linked in links:
            link = carry(sent_signals(far), config, fibre_s) if linked else {}
            signals = _updated(own, link, config, settings)
            if answers := end.answers({}, config, known=signals):
                signals = _updated(signals, answers, config, settings)
            watch = Watch(config, settings)
            watch.see(samples.time_s, signals, ideal=False)
            replays.append(watch.result(warnings))
        results.append(replays)
    return results


def _updated(known: Signals, inputs: Signals, config: Config, settings: Settings) -> Signals:
    """Every golden signal of a record, running only the blocks whose inputs are not as `known`."""
    signals, changed = dict(known), set()
    length = len(next(iter((known or inputs).values())))

    def take(new: Signals) -> None:
        changed.update(k for k in new if k not in known or not np.array_equal(new[k], known[k]))
        signals.update(new)

    take({k: np.asarray(v, bool) if config.tap(k).is_flag else v for k, v in inputs.items()})
    for block in config.blocks:
        for name in (name for name in block.inputs if name not in signals):
            signals[name] = np.zeros(length, bool if config.tap(name).is_flag else np.int64)
        if not known or changed.intersection(block.inputs):
            take(block.golden(Context(block, config, settings)).step(signals))
    return signals
