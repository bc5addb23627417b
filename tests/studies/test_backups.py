"""The backups ride through what a real grid does after an external fault has been cleared."""

from dataclasses import replace

import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.protection.elements import BACKUPS
from dcrelay.grid.events import ConverterBlocking, Fault, clearing
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Blocking, Control, Earthing
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CONFIG = Config(20_000, elements=BACKUPS, extras=())
BEYOND = Fault("behind-b", 20, "P", 0.01)


def ends(filed, events, earthing="solid", **running):
    converter = replace(filed.converter, control=Control(), blocking=Blocking())
    built = replace(filed, converter=converter, earthing=Earthing(earthing))
    run = simulate(built, events, duration_s=0.4, step_s=2e-5, **running)
    return run.a, run.b


def trips(filed, terminals, changes=None):
    settings = calculate_settings(filed, CONFIG).settings.updated(changes or {})
    return [replay(each, filed, config=CONFIG, settings=settings).trip for each in terminals]


@pytest.mark.parametrize("name", ["overhead-320", "cable-320"])
@pytest.mark.parametrize(
    "running",
    [
        {"load_ka": 2},
        {"load_ka": -2, "voltage_pu": 0.8},
        {"load_ka": 2, "dead_pole": "N"},
        {"load_ka": 2, "earthing": "none"},
    ],
)
def test_a_cleared_external_fault_trips_nothing(name, running):
    line = example_line(name)
    assert (
        trips(line, ends(line, [BEYOND, *clearing(BEYOND, line, 8e-3)], **running)) == ["none"] * 2
    )


def test_a_converter_that_blocks_for_good_trips_nothing():
    line = example_line("overhead-320")
    assert trips(line, ends(line, ConverterBlocking("bus-b"), load_ka=2)) == ["none"] * 2


def test_a_monopole_s_shifted_poles_would_trip_undervoltage():
    line = example_line("cable-320")
    terminals = ends(line, [BEYOND, *clearing(BEYOND, line, 20e-3)], "none", load_ka=2)
    assert "P" in trips(line, terminals, {"undervoltage.shifted_kv": 0})
    assert trips(line, terminals) == ["none"] * 2


def test_a_fault_on_the_line_still_trips_both_ends():
    line = example_line("cable-320")
    assert trips(line, ends(line, Fault("line", 300, "N", 1))) == ["N", "N"]


@pytest.mark.parametrize("load_ka", [0, 2])
def test_channel_errors_make_no_leak(load_ka):
    line = example_line("overhead-320")
    terminals = [
        replace(
            each,
            up_kv=0.99 * each.up_kv,
            ip_ka=each.ip_ka + 0.01 * abs(each.ip_ka) + 0.01,
            un_kv=1.01 * each.un_kv,
            in_ka=each.in_ka + 0.01 * abs(each.in_ka) + 0.01,
        )
        for each in ends(line, (), load_ka=load_ka)
    ]
    alone = {"sensitive.permissive": False}
    assert trips(line, terminals, alone) == ["none"] * 2
    assert trips(line, terminals, alone | {"sensitive.current_ka": 0.005}) == ["P", "P"]
