from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.settings import Settings
from dcrelay.golden.terminal.location import location_km
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.replay import replay

CONFIG = Config(1_000_000, elements=("pilot",), extras=("location",))


def located(line, near, far=None, config=CONFIG, **options):
    """The last result, and the number of ends behind it."""
    signals = replay(near, line, config=config, remote=far, keep_signals=True, **options).signals
    return signals["location_km"][-1], signals["location_ends"][-1]


@pytest.mark.parametrize("grid", ["overhead-320", "overhead-500"])
def test_two_ends_are_within_300_m_on_the_reference_cases(shared, grid):
    for case in folder_cases(shared / "cases" / grid)[:10]:
        (a, b), km = case.terminals(), case.events[0].km
        assert located(case.line, a, b) == (pytest.approx(km, abs=0.3), 2), case.name
        assert located(case.line, b, a) == (pytest.approx(case.line.length_km - km, abs=0.3), 2)


@pytest.mark.parametrize("length_km", [100, 400])
def test_two_ends_are_within_300_m_on_the_shortest_and_longest_overhead_lines(length_km):
    line = replace(example_line("overhead-500"), length_km=length_km)
    for share, kind, ohm in ((0.01, "P", 0.01), (0.37, "PN", 100), (0.99, "N", 500)):
        fault = Fault("line", share * length_km, kind, ohm, 1e-3)
        result = simulate(line, fault, duration_s=5e-3, step_s=1e-6)
        assert located(line, result.a, result.b) == (pytest.approx(fault.km, abs=0.3), 2), fault


@pytest.mark.parametrize("engine", ["ideal", "golden"])
@pytest.mark.parametrize("name", ["overhead-320", "cable-320"])
def test_one_end_tells_the_faults_echo_from_the_far_reactors(name, engine):
    line = replace(example_line(name), length_km=150)
    for km, kind, ohm in ((31.4, "P", 40), (122.2, "N", 40), (122.2, "PN", 0.01)):
        result = simulate(line, Fault("line", km, kind, ohm, 1e-3), duration_s=4e-3, step_s=1e-6)
        assert located(line, result.a, engine=engine) == (pytest.approx(km, abs=0.5), 1)
        both = located(line, result.a, result.b, engine=engine)
        assert both == (pytest.approx(km, abs=0.2), 2)


def test_without_reactors_it_takes_both_ends():
    line = example_line("cable-320-no-reactor")
    result = simulate(line, Fault("line", 60, "P", 5, 1e-3), duration_s=4e-3)
    assert located(line, result.a)[1] == 0
    assert located(line, result.a, result.b) == (pytest.approx(60, abs=0.3), 2)


def test_a_wrong_link_delay_moves_the_result_by_half_its_run():
    line = example_line("overhead-320")
    result = simulate(line, Fault("line", 60, "P", 5, 1e-3), duration_s=3e-3)
    settings = calculate_settings(line, CONFIG).settings
    wrong = settings.updated({"location.link_delay_ms": line.fibre_delay_s * 1e3 + 0.01})
    assert located(line, result.a, result.b, settings=wrong)[0] == pytest.approx(61.5, abs=0.2)


def test_a_location_is_reported_only_with_a_trip():
    flags = np.array([False, True, True, False])
    signals = {
        "trip_p": flags,
        "trip_n": ~flags & flags,
        "location_ends": np.array([1, 1, 2, 1]),
        "location_km": np.array([64, 128, 160, 640]),
    }
    assert location_km(signals, Settings(), CONFIG) == 2.5
    assert location_km(signals | {"location_km": np.full(4, 7.25)}, Settings(), CONFIG) == 7.25
    assert location_km(signals | {"trip_p": signals["trip_n"]}, Settings(), CONFIG) is None
    assert location_km({"trip_p": flags}, Settings(), CONFIG) is None
