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


def test_steepness_is_as_fast_at_500_ohm_as_on_a_solid_fault():
    solid, resistive = (run(Fault("line", 100, "P", ohm, AT_S)) for ohm in (0.01, 500))
    assert abs(resistive["steepness_p"].argmax() - solid["steepness_p"].argmax()) <= 2


def test_steepness_ignores_a_current_channel_that_drops_out():
    lost = np.tile(codes(SOLID, load_ka=-1.5)[0], (600, 1))
    lost[300:, 2] = 0
    signals = Relay(FAST, settings()).step(adc_inputs(lost))
    assert signals["selector_p"].any() and not signals["targets"].any()
