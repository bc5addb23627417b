"""Stimuli for the slow blocks, at a rate low enough for their timers to run out."""

import numpy as np
from dcrelay.cosim.stimulus import random_formats
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.settings import Settings

SLOW = Config(20_000)
WIDTHS = (SLOW, random_formats(SLOW, 1, -4), random_formats(SLOW, 2, 3))


def runs(rng, samples, share, longest):
    """A flag that is set for `share` of the time, in runs of up to `longest` samples."""
    return np.repeat(rng.random(samples) < share, rng.integers(1, longest + 1, samples))[:samples]


def run_block(block, values, /, samples=400, config=SLOW, **spans):
    """The golden block, given an array or a list of (first, last) spans for each input."""
    signals = {n: np.zeros(samples, bool if TAPS[n].is_flag else np.int64) for n in block.inputs}
    for name, given in spans.items():
        if isinstance(given, np.ndarray):
            signals[name] = given
        else:
            for first, last in given:
                signals[name][first:last] = True
    settings = Settings({f"{block.name}.{key}": value for key, value in values.items()})
    return block.golden(Context(block, config, settings)).step(signals)


def edges(flags):
    """The samples at which a flag changes."""
    return np.flatnonzero(np.diff(flags, prepend=False)).tolist()
