from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.golden.settings import Settings
from dcrelay.golden.terminal.location import location_km
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Section
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.pair import link_inputs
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


def mixed_line(*lengths_km):
    line = example_line("overhead-320")
    both = line.conductors, example_line("cable-320").conductors
    return line.with_sections(Section(km, both[k % 2]) for k, km in enumerate(lengths_km))


@pytest.mark.parametrize("name", ["overhead-cable-section", "cable-overhead-section"])
def test_faults_are_located_across_sections(shared, name):
    for case in folder_cases(shared / "field" / name)[:6]:
        (a, b), km = case.terminals(), case.events[0].km
        assert located(case.line, a, b) == (pytest.approx(km, abs=1), 2), case.name
        far_km = case.line.length_km - km
        assert located(case.line, b, a, end="b", engine="ideal") == (
            pytest.approx(far_km, abs=1),
            2,
        )


@pytest.mark.parametrize(
    ("km", "linked", "recloses"),
    [
        (60, True, True),
        (135, True, False),
        (118, True, False),
        (180, True, True),
        (60, False, False),
    ],
)
def test_only_a_fault_that_is_known_to_be_overhead_is_reclosed(km, linked, recloses):
    line, config = mixed_line(120, 30, 50), Config(elements=("rocov", "pilot", "differential"))
    run = simulate(line, Fault("line", km, "P", 1, 2e-3), duration_s=8e-3)
    near, far = (line.chain(config.sample_rate_hz).measure(end).codes for end in (run.a, run.b))
    # Once the breaker has opened the relay sees a quiet line, and no element operates.
    near, far = (np.concatenate((x, np.repeat(x[:1], 8000, axis=0))) for x in (near, far))
    inputs = adc_inputs(near) | {"open_p": np.arange(len(near)) > 1600}
    if linked:
        far_settings = calculate_settings(line, config, "b").settings
        inputs |= link_inputs(config, far_settings, far, line.fibre_delay_s)
    settings = calculate_settings(line, config).settings
    settings = settings.updated({"tripping.attempts": 1, "tripping.dead_ms": 40})
    signals = Relay(config, settings).step(inputs)
    assert (signals["close_p"].any(), signals["lockout"][-1]) == (recloses, not recloses)


def test_more_cables_than_the_relay_holds_are_all_covered():
    line = mixed_line(40, 10, 30, 10, 5, 10, 50, 10, 20)
    settings = calculate_settings(line, Config(elements=("rocov",))).settings
    spans = [[settings[f"location.cable{k}_{end}_km"] for end in ("from", "to")] for k in (1, 2, 3)]
    assert spans == [[40, 50], [80, 105], [155, 165]]
    with pytest.raises(InputError, match="in order"):
        Relay(CONFIG, settings.updated({"location.cable2_from_km": 45}))
