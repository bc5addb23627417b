from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay
from dcrelay.grid.events import BreakerOpening, Fault, Lightning, PowerRamp
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Measurement, Surroundings
from dcrelay.studies.calculate import tolerances
from dcrelay.studies.calculate.relay import calculate_settings
from wave_trials import AT_S, FORWARD, HYBRID, inputs, play, settings, terminal

PUBLISHED = {"forward_wave.supervised": False}
EAGER = {"forward_wave.start_kv_per_ms": 300.0}


def run(event, changes=None, *, line=HYBRID, duration_s=9e-3, load=0.5, **options):
    record = terminal(line, event, duration_s=duration_s, load=load)
    return play(record, line, FORWARD, changes, keep_signals=True, **options)


def stage_two(*arguments, **options):
    return run(*arguments, **options).elements["forward-wave"].trip


@pytest.mark.parametrize("km", [2, 100, 150, 198])
def test_the_two_stages_trip_every_internal_fault_up_to_200_ohm(km):
    for kind, load in (("P", 1), ("N", -1), ("PN", -1), ("PNG", 1)):
        for ohm in (0.01, 60, 200):
            fault = Fault("line", km, kind, ohm, AT_S)
            result = run(fault, load=load)
            assert result.trip == fault.trip, fault
            assert ohm < 200 or result.elements["forward-wave"].trip == fault.trip, fault


@pytest.mark.parametrize("load", [-1, -0.15])
def test_the_far_breaker_of_a_point_to_point_link_does_not_start_it(load):
    built = replace(tolerances.sharpest(HYBRID), grid=Surroundings())
    opening = BreakerOpening("line", "PN", AT_S, far_end=True)
    record = terminal(built, opening, duration_s=9e-3, load=load)
    signals = play(record, HYBRID, FORWARD, keep_signals=True).signals
    assert signals["selector_window"].any() and not signals["forward_wave_started"].any()


def test_external_events_trip_neither_stage():
    events = [
        Fault(place, km, kind, ohm, AT_S)
        for place, km in (("bus-b", 0), ("bus-a", 0), ("behind-b", 100))
        for kind in ("N", "PN")
        for ohm in (0.01, 150, 500)
    ]
    events += [BreakerOpening("behind-b", "PN", AT_S), PowerRamp(-0.9, AT_S, 10e-3)]
    for event in events:
        assert run(event, duration_s=30e-3).trip == "none", event


def test_converters_that_limit_for_a_weak_bus_fault_do_not_start_it():
    line = replace(HYBRID, length_km=400, reactor_mh=50)
    fault = Fault("bus-a", 0, "N", 412, AT_S)
    low = {"forward_wave.start_kv_per_ms": 3000.0, "scheme.forward_wave": "trip"}
    low |= {"selector.long_tails": False, "selector.start_kv": 20.0, "fronts.span_us": 20.0}
    assert stage_two(fault, low, line=line, duration_s=12e-3) != "none"
    assert not run(fault, line=line, duration_s=12e-3).signals["forward_wave_started"].any()


@pytest.mark.parametrize("kind", ["P", "PN"])
def test_the_integral_rejects_a_solid_bus_fault_that_starts_it(kind):
    result = run(Fault("bus-b", 0, kind, 0.01, AT_S), EAGER)
    assert result.signals["forward_wave_started"].any()
    assert result.trip == "none"


def test_a_clipped_current_does_not_pass_for_a_low_wave():
    line = replace(HYBRID, measurement=Measurement(current_full_scale_ka=1.0))
    result = run(Fault("bus-b", 0, "PN", 0.01, AT_S), EAGER, line=line, load=-1)
    limit_kv_ms = result.settings["forward_wave.pole_to_pole_kv_ms"]
    assert result.signals["selector_p"].any()
    assert result.signals["forward_wave_integral_p"][-1] < limit_kv_ms
    assert result.elements["forward-wave"].trip == "none"


def test_the_direction_rejects_a_fault_behind():
    result = run(Fault("bus-a", 0, "PN", 0.01, AT_S), EAGER | PUBLISHED)
    assert result.signals["forward_wave_integral_p"][-1] < 0
    assert result.trip == "none"


@pytest.mark.parametrize("engine", ["ideal", "golden"])
def test_it_integrates_the_sixth_millisecond(engine):
    result = run(Fault("line", 50, "N", 400, AT_S), engine=engine)
    signals = result.signals
    start = signals["forward_wave_started"].argmax()
    wave_kv = (signals["f1"] - signals["f0"])[start + 1000 : start + 1200]
    assert signals["forward_wave_integral_n"][-1] == pytest.approx(wave_kv.mean(), abs=0.8)
    assert signals["forward_wave_n"].argmax() == start + 1199


def test_the_published_rule_trips_the_healthy_pole_and_on_lightning():
    fault, stroke = Fault("line", 50, "P", 100, AT_S), Lightning("line", 80, "P", -3, AT_S)
    assert (stage_two(fault, PUBLISHED), stage_two(fault)) == ("PN", "P")
    assert stage_two(stroke, PUBLISHED) != "none"
    assert stage_two(stroke) == "none"


def test_declared_noise_is_secure():
    line = replace(HYBRID, measurement=Measurement(noise_db=35))
    for seed in range(5):
        options = {"line": line, "noise_db": 35, "seed": seed}
        assert stage_two(Fault("line", 100, "P", 60, AT_S), **options) == "P"
        assert stage_two(Fault("bus-b", 0, "PN", 200, AT_S), **options) == "none"


def test_it_resets_and_any_chunks_give_the_same():
    record = terminal(HYBRID, Fault("line", 50, "P", 400, AT_S), duration_s=20e-3)
    codes = inputs(record, HYBRID, FORWARD)
    whole = Relay(FORWARD, settings(HYBRID, FORWARD)).step(codes)
    assert whole["forward_wave_p"].any() and not whole["forward_wave_p"][-1]

    relay = Relay(FORWARD, settings(HYBRID, FORWARD))
    cuts = np.cumsum(np.random.default_rng(2).integers(1, 40, 190))
    pieces = zip(*(np.split(each, cuts) for each in codes.values()), strict=True)
    parts = [relay.step(dict(zip(codes, piece, strict=True))) for piece in pieces]
    for name, values in whole.items():
        assert np.array_equal(np.concatenate([part[name] for part in parts]), values), name


@pytest.mark.parametrize("config", [Config(), Config(elements=("forward-wave",))])
def test_it_does_not_depend_on_the_other_elements_built_in(config):
    for fault in (Fault("line", 150, "N", 200, AT_S), Fault("bus-b", 0, "P", 0.01, AT_S)):
        result = play(terminal(HYBRID, fault), HYBRID, config)
        assert result.elements["forward-wave"].trip == fault.trip


def test_it_is_off_without_a_current_limiting_converter():
    assert "limit" in calculate_settings(example_line("overhead-500"), FORWARD).off["forward-wave"]
