"""The fast elements with calculated settings, on reference faults and on other lines."""

from dataclasses import replace

import pytest
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Measurement
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay
from fast_relay import FAST


@pytest.mark.parametrize("name", ["overhead-500", "cable-320"])
@pytest.mark.parametrize(("length_km", "reactor_mh"), [(100, 200), (400, 50), (400, 200)])
def test_the_corners_of_the_range(name, length_km, reactor_mh):
    line = replace(example_line(name), length_km=length_km, reactor_mh=reactor_mh)
    ohm = 100 if line.kind == "cable" else 500
    for fault in (
        Fault("line", 0.01 * length_km, "N", ohm, 2e-3),
        Fault("line", 0.04 * length_km, "PNG", 0.01, 2e-3),
        Fault("bus-b", 0, "P", 0.01, 2e-3),
        Fault("bus-b", 0, "PN", 200, 2e-3),
    ):
        ends = simulate(line, fault, duration_s=20e-3)
        for terminal, arrival_s in zip((ends.a, ends.b), fault.arrivals_s(line), strict=True):
            result = replay(terminal, line, config=FAST)
            assert result.trip == fault.trip, fault
            limit_s = 250e-6 if line.kind == "cable" else 500e-6 if fault.ohm <= 10 else 3e-3
            assert result.trip_s is None or 0 < result.trip_s - arrival_s <= limit_s, fault


@pytest.mark.parametrize("name", ["overhead-320", "cable-320"])
def test_the_first_wave_s_settings_do_not_depend_on_the_elements_built(name):
    alone, whole = (
        calculate_settings(example_line(name), config).settings
        for config in (replace(FAST, elements=("steepness",)), FAST)
    )
    for key in (key for key in whole if key.startswith(("fronts.", "selector.", "steepness."))):
        assert whole[key] == pytest.approx(alone[key], rel=1e-4), key


def test_without_reactors_they_are_off_and_say_why():
    result = calculate_settings(example_line("cable-320-no-reactor"), FAST)
    assert set(result.off) == set(FAST.elements)
    assert all("no reactor" in reason for reason in result.off.values())
    assert result.settings["scheme.rocov"] == "off"


def test_declared_noise_raises_the_thresholds():
    quiet = example_line("overhead-320")
    noisy = replace(quiet, measurement=Measurement(noise_db=35))
    low, high = (calculate_settings(line, FAST).settings for line in (quiet, noisy))
    for name in ("selector.start_kv", "selector.confirm_us", "steepness.one_pole_offset_kv"):
        assert high[name] > 1.5 * low[name]
