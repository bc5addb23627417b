"""Faults and settings shared by the tests of top levels and netlists."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from dcrelay.boards.description import load_board
from dcrelay.boards.profiles import board_defaults
from dcrelay.boards.top import Top
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import measuring_chain

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "overhead-320"
# By pole: the reference record, the place of its solid fault, the time and the wave's arrival.
FAULTS = {"P": ("02a.cfg", 50, 4.312e-3, 4.479e-3), "N": ("03a.cfg", 100, 4.342e-3, 4.676e-3)}
POWER_UP_S = 20e-6
RECORDER_SAMPLES = 64
DEAD_SAMPLES = 20


def line_with(adc):
    line = example_line("overhead-320")
    return replace(line, measurement=replace(line.measurement, adc=adc))


def settings_for(config, adc):
    return calculate_settings(line_with(adc), config).settings


def make_top(name, profile=None, adc=None, **changes):
    board = load_board(name)
    config, part = board_defaults(board, profile, adc)
    config = replace(config, recorder_samples=RECORDER_SAMPLES, **changes)
    part = replace(part, power_up_s=POWER_UP_S)
    settings = settings_for(config, part.name)
    if "reclose" in config.extras:
        dead_ms = DEAD_SAMPLES * config.sample_s * 1e3
        settings = settings.updated({"tripping.attempts": 1, "tripping.dead_ms": dead_ms})
    return Top(board, config, part, settings)


@cache
def terminal(pole):
    """The reference record, or the same fault simulated where the records are absent."""
    name, km, time_s, _ = FAULTS[pole]
    line = example_line("overhead-320")
    if CASES.is_dir():
        ratings = {key: getattr(line, key) for key in ("pole_voltage_kv", "rated_current_ka")}
        return to_terminal(read_record(CASES / name), **ratings)
    from dcrelay.grid.simulate import simulate

    return simulate(line, [Fault("line", km, pole, 0.01, time_s=time_s)], duration_s=10e-3).a


def fault_codes(config, adc, pole, *, before_s=1.5e-3, after_s=1e-3):
    """What the converter gives around the wave's arrival."""
    chain = measuring_chain(line_with(adc), config, settings_for(config, adc))
    samples, arrival_s = chain.measure(terminal(pole), seed=1), FAULTS[pole][3]
    kept = (samples.time_s > arrival_s - before_s) & (samples.time_s < arrival_s + after_s)
    return samples.codes[kept]
