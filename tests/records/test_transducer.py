import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.chain import MeasuringChain
from dcrelay.records.terminal import Terminal
from dcrelay.records.transducer import Sensors, Transducer

TIME_S = np.arange(4000) * 1e-6
WAVE = np.sin(2 * np.pi * 8e3 * TIME_S)
PRIMARY = Terminal(TIME_S, 300 + WAVE, -300 + WAVE, 1 + WAVE, WAVE)
VOLTAGE, CURRENT = Transducer(delay_us=7), Transducer(10e3, 25.5)
CHAIN = MeasuringChain(200e3, 960, 20, voltage=VOLTAGE, current=CURRENT)


def test_a_sine_comes_out_as_the_transfer_function_says():
    sensed, s = CHAIN.sense(PRIMARY), 2j * np.pi * 8e3
    for values, transducer in ((sensed.up_kv - 300, VOLTAGE), (sensed.in_ka, CURRENT)):
        expected = (transducer.response(s) * np.exp(s * TIME_S)).imag
        assert values[500:] == pytest.approx(expected[500:], abs=1e-3)
    assert abs(CURRENT.response(2j * np.pi * 10e3)) == pytest.approx(0.5**0.5)
    assert sensed.ip_ka[:25] == pytest.approx(1)


def test_any_split_gives_the_same_values():
    sensors = Sensors(VOLTAGE, CURRENT, 1e-6)
    cuts = [(0, 1), (1, 1), (1, 12), (12, 4000)]
    pieces = [sensors.feed(PRIMARY.rows(*cut)).ip_ka for cut in cuts]
    assert np.concatenate(pieces) == pytest.approx(CHAIN.sense(PRIMARY).ip_ka, abs=1e-9)


def test_a_record_is_taken_to_have_passed_through_the_transducers():
    plain = MeasuringChain(200e3, 960, 20)
    assert np.array_equal(CHAIN.measure(PRIMARY).codes, plain.measure(PRIMARY).codes)


@pytest.mark.parametrize("values", [(0, 0), ("fast", 0), (1e4, -1), (np.nan, 0), (1e4, True)])
def test_impossible_figures_are_refused(values):
    with pytest.raises(InputError, match=r"bandwidth_hz|delay_us"):
        Transducer(*values)
