from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import ConverterBlocking, Fault, Lightning, clearing
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Blocking, Control, Earthing, Surroundings
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

ALONE = Config(elements=("follow-up",), extras=())
OVERHEAD, CABLE = example_line("overhead-320"), example_line("cable-320")
FIRST = Fault("line", 60, "P", 0.01, 2e-3)
SECOND = Fault("line", 60, "N", 1, 4.3e-3)


def tripped_s(line, events, built=None, engine="golden", load_ka=None):
    """For each end, when each pole tripped."""
    ends = simulate(built or line, events, duration_s=20e-3, load_ka=load_ka)
    return [replay(end, line, config=ALONE, engine=engine).poles_s for end in (ends.a, ends.b)]


@pytest.mark.parametrize(
    ("line", "before"),
    [
        (OVERHEAD, [FIRST]),
        (OVERHEAD, [FIRST, *clearing(FIRST, OVERHEAD, 3e-3)]),
        (OVERHEAD, [Lightning("line", 60, "N", -3, 2e-3)]),
        (OVERHEAD, [Fault("behind-b", 50, "P", 0.01, 2e-3)]),
        (CABLE, [FIRST]),
    ],
)
def test_a_second_fault_trips_its_pole_within_5_ms(line, before):
    for poles_s, arrival_s in zip(
        tripped_s(line, [*before, SECOND]), SECOND.arrivals_s(line), strict=True
    ):
        assert 0 < poles_s["N"] - arrival_s < 5e-3
        assert ("P" in poles_s) == (FIRST in before)


def test_the_ideal_model_agrees():
    golden, ideal = (tripped_s(OVERHEAD, [FIRST, SECOND], engine=e) for e in ("golden", "ideal"))
    assert golden == ideal


@pytest.mark.parametrize("peak_ka", [-4, 4])
def test_the_charge_that_a_stroke_leaves_on_an_unearthed_line_does_not_trip(peak_ka):
    built = replace(OVERHEAD, earthing=Earthing("none"), grid=Surroundings())
    stroke = Lightning("line", 70, "P", peak_ka, 2e-3, 5.5, 300)
    assert tripped_s(OVERHEAD, stroke, built, load_ka=2) == [{}, {}]


@pytest.mark.parametrize("km", [2, 60, 100])
@pytest.mark.parametrize("after_s", [2e-3, 5e-3])
def test_the_healthy_pole_stays_while_the_other_clears(km, after_s):
    fault = replace(FIRST, km=km)
    ends = tripped_s(OVERHEAD, [fault, *clearing(fault, OVERHEAD, after_s)], load_ka=2)
    assert not any("N" in each for each in ends)


@pytest.mark.parametrize("peak_ka", [-4, 4])
@pytest.mark.parametrize("bus", ["bus-a", "bus-b"])
def test_a_stroke_that_blocks_a_converter_does_not_trip(peak_ka, bus):
    converter = replace(OVERHEAD.converter, control=Control(), blocking=Blocking())
    built = replace(OVERHEAD, converter=converter, grid=Surroundings())
    events = [
        Lightning("line", 180, "N", peak_ka, 2e-3, 5.5, 300),
        ConverterBlocking(bus, "PN", 3e-3),
    ]
    assert tripped_s(OVERHEAD, events, built, load_ka=2) == [{}, {}]


@pytest.mark.parametrize("line", [OVERHEAD, CABLE])
def test_a_fault_on_the_far_bus_does_not_trip(line):
    assert tripped_s(line, Fault("bus-b", 0, "PN", 0.01, 2e-3)) == [{}, {}]


def test_any_split_of_the_samples_gives_the_same():
    terminal = simulate(OVERHEAD, [FIRST, SECOND], duration_s=10e-3).a
    codes = OVERHEAD.chain(ALONE.sample_rate_hz).measure(terminal).codes
    settings = calculate_settings(OVERHEAD, ALONE).settings
    whole, relay = Relay(ALONE, settings).step(adc_inputs(codes)), Relay(ALONE, settings)
    parts = [relay.step(adc_inputs(each)) for each in np.split(codes, [1, 49, 50, 100, 777, 1601])]
    for name, values in whole.items():
        assert (np.concatenate([each[name] for each in parts]) == values).all(), name
