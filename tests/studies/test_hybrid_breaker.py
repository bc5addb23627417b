import pytest
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.simulate import Breaker, simulate
from dcrelay.studies.closed_loop import HybridBreaker, closed_loop
from dcrelay.studies.replay import replay
from fast_relay import AT_S, FAST, LINE, settings

FAULT, STROKE = Fault("line", 2, "PN", 0.01, AT_S), Lightning("line", 60, "P", -2, AT_S)
TIMES = {"operating_s": 2e-3, "closing_s": 2e-3}


def end_a(events, breaker, changes=None):
    options = {"config": FAST, "settings": settings(changes), "breaker": breaker}
    return closed_loop(LINE, events, duration_s=8e-3, **options)["a"]


def test_it_saves_the_current_that_would_rise_between_prepare_and_trip():
    plain, hybrid = (end_a(FAULT, kind(**TIMES)) for kind in (Breaker, HybridBreaker))
    lead_s = hybrid.events[0][0] - hybrid.prepared[0].from_s
    behind_h = (LINE.reactor_mh + LINE.converter.inductance_mh) * 1e-3
    saved_ka = lead_s * LINE.pole_voltage_kv / behind_h
    assert saved_ka > 0.1 and plain.peak_ka - hybrid.peak_ka == pytest.approx(saved_ka, rel=0.35)


def test_it_never_interrupts_before_the_trip():
    quick = end_a(FAULT, HybridBreaker(operating_s=0.1e-3, closing_s=2e-3))
    assert quick.peak_ka == end_a(FAULT, Breaker(operating_s=0.1e-3, closing_s=2e-3)).peak_ka


def test_it_goes_back_after_a_stroke():
    end = end_a(STROKE, HybridBreaker(**TIMES))
    assert end.prepared and all(each.until_s for each in end.prepared)
    assert (end.events, end.open_poles) == ([], "")


def test_a_replay_says_when_each_pole_was_prepared():
    result = replay(simulate(LINE, STROKE, duration_s=4e-3).a, LINE, config=FAST)
    (stretch,) = result.summary()["prepared"]
    assert stretch["pole"] == "P" and result.prepare_s == stretch["from_s"] < stretch["until_s"]
