import numpy as np
import pytest
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault, Lightning
from fast_relay import AT_S, FAST, codes, run, settings

SOLID = Fault("line", 100, "P", 0.01, AT_S)


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize("element", FAST.elements)
def test_each_operates_for_the_line_and_not_for_the_far_bus(element, ideal):
    signals = run(SOLID, ideal=ideal)
    assert signals[f"{element}_p"].any() and not signals[f"{element}_n"].any()
    signals = run(Fault("bus-b", 0, "PN", 0.01, AT_S), ideal=ideal, duration_s=20e-3)
    assert not (signals[f"{element}_p"] | signals[f"{element}_n"]).any()


@pytest.mark.parametrize("element", ["rocov", "dp", "vdscd"])
def test_the_published_rule_alone_trips_on_lightning(element):
    stroke = Lightning("line", 50, "P", -3, AT_S)
    assert run(stroke, {f"{element}.supervised": False})[f"{element}_p"].any()
    assert not run(stroke)[f"{element}_p"].any()


def test_vdscd_waits_at_the_importing_end_for_the_current_to_reverse():
    signals = run(SOLID, load_ka=-1.5, duration_s=5e-3)
    first = np.flatnonzero(signals["vdscd_p"])[0]
    assert first == np.flatnonzero(signals["i_p"] > 0)[0] > np.flatnonzero(signals["rocov_p"])[0]


def test_vdscd_resets_once_the_front_has_passed():
    rule = run(SOLID)["vdscd_rule_p"]
    assert rule.any() and not rule[np.flatnonzero(rule)[0] + 20]


def test_steepness_waits_only_for_a_front_that_an_external_event_can_match():
    solid, steep, weak = (
        run(Fault("line", 100, "P", ohm, AT_S))["steepness_p"].argmax() for ohm in (0.01, 200, 500)
    )
    delay = FAST.samples(settings()["steepness.delay_us"] * 1e-6)
    assert abs(steep - solid) <= 2 < weak - solid <= delay


def test_steepness_ignores_a_current_channel_that_drops_out():
    lost = np.tile(codes(SOLID, load_ka=-1.5)[0], (600, 1))
    lost[300:, 2] = 0
    signals = Relay(FAST, settings()).step(adc_inputs(lost))
    assert signals["selector_p"].any() and not signals["targets"].any()


@pytest.mark.parametrize("ideal", [False, True])
def test_a_resistive_fault_beside_the_far_reactor_trips_on_the_second_look(ideal):
    fault, unconfirmed = Fault("line", 199, "N", 500, AT_S), {"selector.confirm_us": 400}
    signals = run(fault, unconfirmed, duration_s=5e-3, ideal=ideal)
    assert signals["trip_n"].any() and not (signals["selector_n"] | signals["trip_p"]).any()
    no_look = unconfirmed | {"steepness.echo_until_ms": 0}
    assert not run(fault, no_look, duration_s=5e-3)["trip_n"].any()


@pytest.mark.parametrize(
    ("km", "guard"),
    [(175, {"kept": 0, "echo_from_us": 300}), (100, {"echo_until_ms": 0.55}), (2, {"near": 1.99})],
)
def test_each_of_its_tests_stops_a_stroke_that_the_others_let_through(km, guard):
    stroke = Lightning("line", km, "P", -1, AT_S, 5.5, 300)
    assert not run(stroke, duration_s=5e-3)["trip_p"].any()
    changes = {f"steepness.{key}": value for key, value in guard.items()}
    assert run(stroke, changes, duration_s=5e-3)["trip_p"].any()
