"""Properties that every block in the catalogue must have. DCRELAY_SEEDS=5 draws five times more."""

import os
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import (
    calm_codes,
    pinned_codes,
    random_formats,
    random_settings,
    small_codes,
    small_levels,
)
from dcrelay.golden.catalogue import BLOCKS, TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Overflow
from dcrelay.golden.framework.block import Context
from dcrelay.golden.protection.messages import Stream
from dcrelay.golden.settings import Settings
from dcrelay.hdl.catalogue import stage_class
from dcrelay.hdl.protection.differential.element import STATUS

SEEDS = range(int(os.environ.get("DCRELAY_SEEDS", "1")))
NAMES = [block.name for block in Config().blocks]

CONSTANT = {"pilot_station", "differential_station"}  # each repeats a setting
# Chance seldom lines all of these up, so most calm cases hold them.
PERMITTING = dict.fromkeys(("ready", "open_p", "open_n", "live_p", "live_n"), 1)
PERMITTING |= dict.fromkeys(("block", "reset", "sample_fault"), 0)


def drawn_config(block, seed, rate_hz, extra_bits, **modes):
    """The first drawn formats that the block does not refuse."""
    for attempt in range(50):
        config = random_formats(Config(rate_hz), 100 * seed + attempt, extra_bits)
        config = config.with_formats({k: replace(config.format(k), **modes) for k in config.points})
        try:
            context = Context(block, config, Settings())
            _ = context.registers, block.golden(context)
        except InputError:
            continue
        return config
    pytest.fail(f"{block.name} refuses every format within {extra_bits} bits of the shipped one")


@cache
def drawn_cases(name, seed):
    """Narrow words make ties and saturation common; a low rate lets long timers run out.

    They saturate symmetrically: only then does the limit of a mean, or of half a sum, ever act.
    """
    block = BLOCKS[name]
    configs = (
        drawn_config(block, seed, 50_000, -8, overflow=Overflow.SYMMETRIC),
        Config(),
        drawn_config(block, seed, (1_000_000, 330_000, 100_000)[seed % 3], 4),
    )
    cases = []
    for config, runs in zip(configs, (5, 1, 2), strict=True):
        for _ in range(runs):
            number = 10_000 * seed + len(cases)
            settings = random_settings(block, config, number)
            cases.append(Case(stage_class(block), config, settings, samples=500, seed=number))
    return cases + rousing_cases(cases, seed)


def rousing_cases(cases, seed):
    """Of many calm cases, those that move a signal which no case before them moved."""
    block, found = cases[0].stage.block, []
    still = resting(block, map(golden, cases))
    for number in range(10_000 * seed + 100, 10_000 * seed + 4000):
        if not still:
            break
        config = cases[0].config if number % 2 else Config(50_000)
        words = {name: TAPS[name].size(config) for name in block.inputs}
        settings = hurried(block, random_settings(block, config, number))
        inputs = calm_codes(words, 500, number)
        if number % 5:
            inputs |= {name: level for name, level in PERMITTING.items() if name in inputs}
        if number % 3 == 0 and {"selector_window", "selector_locked"} <= inputs.keys():
            inputs |= {name: x for name, x in first_wave(number).items() if name in inputs}
        if number % 3 and "remote_stream" in inputs:
            inputs |= {name: x for name, x in far_end().items() if name in inputs}
        case = replace(cases[0], config=config, settings=settings, inputs=inputs, seed=number)
        if roused := still - resting(block, [golden(case)]):
            found.append(case)
            still -= roused
    return found


def corner_cases(cases, seed):
    """Narrow words held at their ends; then inputs and levels so small that they often tie."""
    block, config = cases[0].stage.block, cases[0].config
    words = {name: TAPS[name].size(config) for name in block.inputs}
    count = max(4, 120 // cases[0].stage(config).min_clocks_per_sample)  # a quick block has more
    for index in range(count):
        number = 10_000 * seed + 50 + index
        settings = hurried(block, random_settings(block, config, number))
        if index % 8 == 2:
            inputs = pinned_codes(words, 1100, number)
        else:
            inputs = small_codes(words, 400, number)
            settings = small_levels(block, config, settings, number)
        if number % 4 < 3:
            inputs |= {name: level for name, level in PERMITTING.items() if name in inputs}
        yield replace(cases[0], settings=settings, inputs=inputs, seed=number)


def first_wave(seed):
    """The selector's flags in the order that it gives them: one window, and then its lock."""
    opens, closes = np.sort(np.random.default_rng(seed).choice(np.arange(125, 400), 2, False))
    sample = np.arange(500)
    window, locked = (sample >= opens) & (sample < closes), sample >= closes
    flags = {"selector_window": window, "selector_first": window, "selector_locked": locked}
    return {name: x.astype(np.int64) for name, x in flags.items()} | {"clipped": 0}


def far_end():
    """Messages that keep coming, on time, from an end that is stirred and trusts its shares."""
    flags = {"trusted": 0b11, "stirred": 1}
    inputs = {"remote_status": STATUS.const(flags).as_value().value, "remote_lag": 20}
    inputs |= {"remote_stream": Stream.FLOWING.value, "remote_serial": np.arange(500) // 15 % 4}
    return inputs | {f"supervision_{each}_lost": 0 for each in ("voltage", "current")}


def hurried(block, settings):
    """Times of many milliseconds would outlast a case."""
    names = (f"{block.name}.{each.key}" for each in block.settings if each.key.endswith("_ms"))
    return settings.updated({name: settings[name] % 2 for name in names if settings[name] > 20})


def resting(block, runs):
    """The block's signals that change in none of these runs."""
    moved = {name for run in runs for name, values in run.items() if (values != values[0]).any()}
    return {tap.name for tap in block.taps} - moved - CONSTANT


def golden(case, cuts=()):
    block = case.stage.block
    model = block.golden(Context(block, case.config, case.settings))
    signals = case.signals()
    edges = [0, *cuts, case.samples]
    chunks = [
        model.step({name: values[start:stop].copy() for name, values in signals.items()})
        for start, stop in pairwise(edges)
    ]
    return {tap.name: np.concatenate([chunk[tap.name] for chunk in chunks]) for tap in block.taps}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_hdl_equals_golden(name, seed):
    cases = drawn_cases(name, seed)
    results = check_stage([*cases, *corner_cases(cases, seed)])
    assert not resting(BLOCKS[name], results), "a signal that never moves is not tested"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_any_chunking_gives_the_same_output(name, seed):
    rng = np.random.default_rng(seed)
    for case in drawn_cases(name, seed):
        single_samples = rng.integers(1, case.samples - 20) + np.arange(20)
        cuts = np.union1d([1, *single_samples], rng.integers(1, case.samples, 12))
        whole = golden(case)
        for tap, values in golden(case, cuts).items():
            np.testing.assert_array_equal(values, whole[tap], f"{tap}, case seed {case.seed}")


@pytest.mark.parametrize("name", NAMES)
def test_golden_leaves_its_inputs_alone(name):
    """Later blocks read the same arrays."""
    case, block = drawn_cases(name, 0)[0], BLOCKS[name]
    signals = case.signals()
    block.golden(Context(block, case.config, case.settings)).step(signals)
    np.testing.assert_equal(signals, case.signals())
