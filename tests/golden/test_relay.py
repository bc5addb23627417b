import pickle

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.catalogue import BLOCKS, TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.registers import register_map
from dcrelay.golden.relay import Relay, adc_inputs, in_units
from dcrelay.golden.settings import Settings
from dcrelay.grid.events import Fault
from fast_relay import AT_S, EVENTS, FAST, LINE, codes, run, settings

STEADY = np.tile(codes(EVENTS[0])[0], (400, 1))


def test_the_front_end_gives_the_load_flow():
    first = {name: values[0] for name, values in run(EVENTS[0], ideal=True).items()}
    assert (first["u1"], first["i1"], first["u0"]) == pytest.approx((320, 1, 0), abs=0.02)
    assert first["f1"] - first["b1"] == pytest.approx(LINE.z1_ohm, rel=1e-3)


def test_offset_comes_before_gain():
    trim = {"calibration.up_offset_kv": 20.0, "calibration.up_gain": -0.5}
    for signals in (
        run(EVENTS[0], trim, ideal=True),
        in_units(run(EVENTS[0], trim), settings(trim), FAST),
    ):
        assert signals["u_p"][0] == pytest.approx(-150, abs=0.05)


@pytest.mark.parametrize("event", EVENTS)
def test_golden_follows_ideal(event):
    ideal, golden = run(event, ideal=True), in_units(run(event), settings(), FAST)
    for name in ("b1", "f0", "front_b1", "selector_fall", "steepness_rise"):
        assert np.abs(golden[name] - ideal[name]).max() < 1.0, name
    for name in ("trip_p", "trip_n", "selector_reverse"):
        assert np.array_equal(golden[name], ideal[name]), name


@pytest.mark.parametrize("zeros", [0, 1, 10, 500])
def test_start_up_from_a_dead_adc_never_trips(zeros):
    inputs = adc_inputs(np.vstack((np.zeros((zeros, 4), int), STEADY)))
    signals = Relay(FAST, settings()).step(inputs)
    assert signals["ready"][-1] and not signals["targets"].any()


def test_a_change_of_settings_neither_trips_nor_clears_a_trip():
    relay = Relay(FAST, settings())
    relay.step(adc_inputs(STEADY))
    relay.apply(settings({"calibration.up_gain": 0.1, "increments.span_us": 100}))
    assert not relay.step(adc_inputs(STEADY))["targets"].any()
    relay.apply(settings())
    assert relay.step(adc_inputs(codes(EVENTS[0])))["trip_p"][-1]
    relay.apply(settings())
    assert relay.step(adc_inputs(STEADY))["trip_p"].all()


def test_settings_that_do_not_fit_change_nothing():
    relay = Relay(FAST, settings())
    with pytest.raises(InputError, match=r"rocov\.fall_kv_per_ms .* does not fit"):
        relay.apply(settings({"rocov.fall_kv_per_ms": 1e9}))
    assert relay.step(adc_inputs(codes(EVENTS[0])))["trip_p"][-1]


def test_default_settings_never_trip():
    fault = Fault("line", 10, "PN", 0.01, AT_S)
    assert not Relay(Config(), Settings()).step(adc_inputs(codes(fault)))["targets"].any()


def test_a_configuration_holds_only_the_blocks_that_it_needs():
    names = [block.name for block in Config(elements=("steepness",), extras=()).blocks]
    assert "selector" in names and "increments" not in names and "rocov" not in names


def test_a_configuration_that_was_used_can_go_to_another_process():
    config = Config(1_000_000, elements=("dp",))
    taps = config.taps
    copy = pickle.loads(pickle.dumps(config))
    assert copy == config and copy.taps == taps


def test_blocks_read_only_what_came_before_and_names_are_unique():
    known = [tap.name for block in BLOCKS.values() for tap in block.external]
    for block in BLOCKS.values():
        assert set(block.reads) <= set(known), block.name
        known += [tap.name for tap in block.taps]
    assert sorted(known) == sorted(TAPS)


def test_registers_do_not_overlap():
    registers = register_map(Config(1_000_000))
    assert len({each.address for each in registers}) == len(registers)
    assert len({each.name for each in registers}) == len(registers)
    assert max(each.address for each in registers) < 0x400
    assert max(each.word.width for each in registers) <= 32
