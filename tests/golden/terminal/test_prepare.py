import numpy as np
import pytest
from dcrelay.grid.events import Fault, Lightning
from fast_relay import AT_S, FAST, LINE, run
from terminal_cases import edges


def after_us(event, sample):
    return (sample / FAST.sample_rate_hz - event.arrivals_s(LINE)[0]) * 1e6


@pytest.mark.parametrize("source", ["steepness", "rocov"])
@pytest.mark.parametrize("km", [5, 100, 195])
def test_a_faulted_pole_prepares_before_it_trips_and_stays_so(km, source):
    fault = Fault("line", km, "N", 1, AT_S)
    signals = run(fault, {"tripping.prepare": source})
    (rise,) = edges(signals["prepare_n"])
    assert after_us(fault, rise) < 70 and rise < signals["trip_n"].argmax()
    assert not signals["prepare_p"][signals["trip_n"]].any()


def test_it_stands_through_the_second_look():
    signals = run(Fault("line", 199, "P", 500, AT_S), {"selector.confirm_us": 400}, duration_s=5e-3)
    (rise,) = edges(signals["prepare_p"])
    assert signals["trip_p"].argmax() - rise > 1e-3 * FAST.sample_rate_hz


def test_it_drops_when_the_wave_proves_to_be_a_stroke():
    stroke = Lightning("line", 60, "P", -3, AT_S)
    signals = run(stroke, duration_s=8e-3)
    rise, drop = edges(signals["prepare_p"])
    assert after_us(stroke, rise) < 70 < after_us(stroke, drop) < 600


@pytest.mark.parametrize("bus", ["bus-a", "bus-b"])
def test_a_fault_on_a_bus_prepares_nothing(bus):
    signals = run(Fault(bus, 0, "PN", 0.01, AT_S), duration_s=8e-3)
    assert not np.any([signals["prepare_p"], signals["prepare_n"]])


def test_it_can_be_off():
    signals = run(Fault("line", 100, "P", 1, AT_S), {"tripping.prepare": "off"})
    assert signals["trip_p"].any() and not signals["prepare_p"].any()
