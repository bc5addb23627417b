"""Faults played to the backward-wave and forward-wave elements, each with calculated settings."""

from functools import cache

from dcrelay.golden.config import Config
from dcrelay.golden.relay import adc_inputs
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CABLE, HYBRID = example_line("cable-320-no-reactor"), example_line("hybrid-500")
BACKWARD = Config(elements=("backward-wave",), extras=())
FORWARD = Config(elements=("rocov", "forward-wave"), extras=())
AT_S = 1e-3


@cache
def terminal(line, *events, duration_s=9e-3, load=0.5):
    load_ka = load * line.rated_current_ka
    return simulate(line, events, duration_s=duration_s, load_ka=load_ka).a


def settings(line, config, changes=None):
    return calculate_settings(line, config).settings.updated(changes or {})


def play(record, line, config, changes=None, **options):
    return replay(record, line, config=config, settings=settings(line, config, changes), **options)


def inputs(record, line, config):
    return adc_inputs(line.chain(config.sample_rate_hz, config.adc_bits).measure(record).codes)
