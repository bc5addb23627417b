"""The whole relay's slow functions, on simulated faults and failing channels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.elements import BACKUPS
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.closed_loop import closed_loop
from dcrelay.studies.replay import replay

LINE = example_line("overhead-320")
STIFF = replace(LINE, converter=replace(LINE.converter, capacitance_uf=2000))


def long_record(line, fault):
    return simulate(line, fault, duration_s=0.4, step_s=1e-5).a


def test_the_backups_trip_a_fault_that_no_main_element_clears():
    config = Config(elements=BACKUPS)
    result = replay(long_record(STIFF, Fault("line", 2, "N")), STIFF, config=config)
    for name in ("undervoltage", "overcurrent"):
        assert result.elements[name].trip == "N"
        assert result.elements[name].trip_s > result.settings[f"{name}.delay_ms"] * 1e-3


@pytest.mark.parametrize("pole", "PN")
def test_the_sensitive_element_trips_beyond_the_mains_reach(pole):
    result = replay(long_record(LINE, Fault("line", 100, pole, 3000)), LINE)
    assert (result.trip, result.element) == (pole, "sensitive")


@pytest.mark.parametrize(
    "fault", [Fault("bus-a", 0, "P", 3000), Fault("bus-b", 0, "P", duration_s=0.03)]
)
def test_the_backups_leave_a_fault_behind_and_a_cleared_one_ahead(fault):
    assert replay(long_record(STIFF, fault), STIFF).trip == "none"


@cache
def load_codes():
    terminal = simulate(LINE, (), duration_s=0.04, step_s=1e-5).a
    return LINE.chain(200_000, 16, 60).measure(terminal).codes


@pytest.mark.parametrize("channel", range(4))
@pytest.mark.parametrize("failure", ["zero", "frozen", "top", "bottom"])
def test_a_failed_channel_raises_the_alarm_and_never_trips(channel, failure):
    codes = load_codes().copy()
    stuck_at = {"zero": 0, "frozen": codes[1000, channel], "top": 32767, "bottom": -32768}
    codes[1000:, channel] = stuck_at[failure]
    inputs = adc_inputs(codes) | {"remote_alive": np.ones(len(codes), bool)}
    out = Relay(Config(), calculate_settings(LINE, Config()).settings).step(inputs)
    assert out["alarm"][-1] and not out["alarm"][:1000].any()
    assert not out["trip_p"].any() and not out["trip_n"].any()


def run_loop(fault, **options):
    times = {"attempts": 2, "dead_ms": 60.0, "closing_ms": 20.0}
    settings = calculate_settings(LINE, Config()).settings
    settings = settings.updated({f"tripping.{key}": value for key, value in times.items()})
    return closed_loop(LINE, fault, settings=settings, **options)


def names(outcome):
    return [name for _, name in outcome.events]


def test_a_temporary_fault_is_cleared_and_the_line_comes_back():
    for end in run_loop(Fault("line", 60, "P", 1, deionisation_s=0.02), duration_s=0.12).values():
        assert names(end) == ["trip_p", "close_p"] and end.open_poles == ""


def test_a_permanent_fault_locks_out():
    for end in run_loop(Fault("line", 60, "N", 1), duration_s=0.2).values():
        assert names(end) == ["trip_n", "close_n", "trip_n", "close_n", "lockout", "trip_n"]
        assert end.open_poles == "N"


def test_a_stuck_breaker_trips_its_own_bus_alone():
    ends = run_loop(Fault("line", 60, "P", 1), duration_s=0.05, stuck=[("a", "P")])
    assert names(ends["a"]) == ["trip_p", "bus_trip_p"] and names(ends["b"]) == ["trip_p"]


@pytest.mark.parametrize("kind", ["P", "PN"])
def test_a_200_mh_reactor_keeps_a_5_ms_breaker_under_10_ka(kind):
    line = replace(LINE, reactor_mh=200)
    for end in closed_loop(line, Fault("line", 2, kind), duration_s=0.03, load_ka=2).values():
        assert end.peak_ka < 10 and end.open_poles == kind
