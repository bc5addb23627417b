"""The relay with only its fast elements, and events for it to judge."""

from dataclasses import replace
from functools import cache

import numpy as np
from dcrelay.cosim.bench import Case
from dcrelay.cosim.stimulus import random_formats
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings

FAST = Config(elements=("rocov", "dp", "vdscd", "steepness"), extras=())
WIDTHS = (
    FAST,
    random_formats(FAST, 1, -4).with_formats({"gain": Format(2, 7)}),
    replace(random_formats(FAST, 2, 3), sample_rate_hz=1_000_000),
)
LINE = example_line("overhead-320")
AT_S = 1.5e-3
EVENTS = (
    Fault("line", 60, "P", 0.01, AT_S),
    Fault("bus-a", 0, "PN", 0.01, AT_S),
    Fault("line", 3, "N", 5, AT_S),
    Lightning("line", 190, "P", -3, AT_S),
    Fault("line", 150, "PN", 300, AT_S),
)


def settings(changes=None):
    return calculate_settings(LINE, FAST).settings.updated(changes or {})


@cache
def codes(event, config=FAST, duration_s=3e-3, load_ka=1.0):
    terminal = simulate(LINE, event, duration_s=duration_s, load_ka=load_ka).a
    return LINE.chain(config.sample_rate_hz, config.adc_bits).measure(terminal).codes


def run(event, changes=None, *, ideal=False, **options):
    inputs = adc_inputs(codes(event, **options))
    return Relay(FAST, settings(changes), ideal=ideal).step(inputs)


def _then_calm(event, config):
    """An event's codes, and at the lower rate enough rest for the selector to forget it."""
    record = codes(event, config, duration_s=4e-3)
    return np.vstack((record, np.tile(record[0], (1500 * (config is FAST), 1))))


def stage_cases(stage, changes=None):
    """Real events, one after another, and then random and extreme inputs, at three widths."""
    values = settings({"selector.hold_ms": 1.5} | (changes or {}))
    real = [
        Case(stage, config, values, adc_inputs(np.vstack([_then_calm(e, config) for e in events])))
        for config, events in ((FAST, EVENTS), (WIDTHS[2], EVENTS[:1]))
    ]
    return real + [Case(stage, config, values, seed=seed) for seed, config in enumerate(WIDTHS)]


def between_the_poles(stage, fall):
    """Three windows in which pole P falls by more than `fall` codes. Pole N follows it, so that
    the voltage between them falls by a code more than that, by just that, and by a code less."""
    window = np.tile([0, 1, 1, 1], 3).astype(bool)
    inputs = dict.fromkeys(("selector_window", "selector_first", "selector_p"), window)
    inputs |= {"du_p": window * -(fall + 50), "du_n": window * np.repeat([-49, -50, -51], 4)}
    inputs |= dict.fromkeys(("di_p", "i_p"), window * 5000)
    return Case(
        stage, FAST, settings(), {k: x for k, x in inputs.items() if k in stage.block.reads}
    )
