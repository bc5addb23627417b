"""The whole relay's slow functions, on simulated faults and failing channels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.protection.elements import BACKUPS
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import BreakerOpening, Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.closed_loop import closed_loop
from dcrelay.studies.replay import replay

LINE = example_line("overhead-320")


def long_record(events):
    return simulate(LINE, events, duration_s=0.4, step_s=1e-5)


def test_the_backups_trip_a_fault_that_no_main_element_clears():
    config = Config(elements=BACKUPS)
    settings = calculate_settings(LINE, config).settings.updated({"overcurrent.delay_ms": 20.0})
    result = replay(long_record(Fault("line", 2, "N")).a, LINE, config=config, settings=settings)
    for name in ("undervoltage", "overcurrent"):
        assert result.elements[name].trip == "N"
        assert result.elements[name].trip_s > settings[f"{name}.delay_ms"] * 1e-3


@pytest.mark.parametrize("pole", "PN")
def test_beyond_the_mains_reach_both_ends_trip_and_one_alone_alarms(pole):
    ends = long_record(Fault("line", 100, pole, 3000))
    settings = calculate_settings(LINE, Config()).settings.updated({"scheme.differential": "off"})
    result, alone = replay(ends.a, LINE, settings=settings, remote=ends.b), replay(ends.a, LINE)
    assert (result.trip, result.element) == (pole, "sensitive")
    assert alone.trip == "none" and 0.2 < alone.alarm_s <= result.trip_s


def test_a_neighbour_left_on_one_pole_raises_the_alarm_and_does_not_trip():
    clearing = (BreakerOpening("behind-b", "P", 9e-3, far_end) for far_end in (False, True))
    ends = long_record((Fault("behind-b", 2, "P"), *clearing))
    results = replay(ends.a, LINE, remote=ends.b), replay(ends.b, LINE, remote=ends.a)
    assert [each.trip for each in results] == ["none", "none"]
    assert any(each.alarm_s for each in results)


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
