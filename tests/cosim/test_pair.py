"""Two relays in gateware, cosimulated against each other over the serial link."""

from dataclasses import replace

import numpy as np
import pytest
from dcrelay.cosim.runner import run_cocotb, to_verilog
from dcrelay.golden.comms.link import frame_samples
from dcrelay.golden.config import Config
from dcrelay.golden.registers import setting_registers
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.pair import link_inputs
from pair_bench import HEARD, SHOWN, TOP, End

CONFIG = Config(elements=("pilot",), extras=("location",))
LINE = replace(example_line("overhead-320"), length_km=100)
FIBRE_S = LINE.fibre_delay_s
INSIDE, OUTSIDE = Fault("line", 71, "N", 500, 2.2e-3), Fault("bus-b", 0, "PN", 0.01, 2.2e-3)

# The fault, the delays towards A and towards B, and what is wrong with the link.
SCENARIOS = {
    "inside": (INSIDE, (FIBRE_S, FIBRE_S), None),
    "inside-unequal": (INSIDE, (50e-6, 900e-6), None),
    "inside-cut": (INSIDE, (FIBRE_S, FIBRE_S), "cut"),
    "outside": (OUTSIDE, (FIBRE_S, FIBRE_S), None),
    "outside-unequal": (OUTSIDE, (900e-6, 50e-6), None),
    "outside-looped": (OUTSIDE, (50e-6, 50e-6), "looped"),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """By scenario and end, the ADC codes and the signals that the gateware had."""
    folder = tmp_path_factory.mktemp("pair")
    settings = calculate_settings(LINE, CONFIG).settings
    chain, codes = LINE.chain(CONFIG.sample_rate_hz), {}
    for name, (fault, delays_s, wrong) in SCENARIOS.items():
        result = simulate(LINE, fault, duration_s=4.2e-3)
        codes[name] = {end: chain.measure(getattr(result, end)).codes for end in "ab"}
        flags = {each: wrong == each for each in ("looped", "cut")}
        np.savez(folder / f"{name}.in.npz", delays_s=delays_s, **codes[name], **flags)
    run_cocotb(
        None,
        "pair_bench",
        sources=[TOP, to_verilog(End(CONFIG, settings), "relay")],
        top="pair",
        env={
            "SCENARIOS": folder,
            "STATION_ADDRESS": setting_registers(CONFIG)["pilot.station"].address,
        },
    )
    return {
        name: {
            end: dict(
                zip(HEARD + SHOWN, rows.T.astype(np.int64), strict=True), codes=codes[name][end]
            )
            for end, rows in np.load(folder / f"{name}.out.npz").items()
        }
        for name in SCENARIOS
    }


def golden(codes, heard):
    return Relay(CONFIG, calculate_settings(LINE, CONFIG).settings).step(adc_inputs(codes) | heard)


def test_each_end_equals_golden_given_what_it_heard(runs):
    for run in runs.values():
        for end in run.values():
            expected = golden(end["codes"], {name: end[name] for name in HEARD})
            for name in SHOWN:
                np.testing.assert_array_equal(end[name], expected[name], name)


@pytest.mark.parametrize("name", ["inside", "inside-unequal"])
def test_both_ends_trip_when_the_link_model_says(runs, name):
    settings = calculate_settings(LINE, CONFIG).settings
    for near, far, delay_s in zip("ab", "ba", SCENARIOS[name][1], strict=True):
        end = runs[name][near]
        assert end["trip_n"][-1]
        assert not end["trip_p"].any()
        assert not end["pilot_alarm"][-1]
        model = golden(
            end["codes"], link_inputs(CONFIG, settings, runs[name][far]["codes"], delay_s)
        )
        # The model does not know where in its cycle of frames the far end is.
        assert abs(end["trip_n"].argmax() - model["trip_n"].argmax()) <= frame_samples(200_000)


def test_the_ends_locate_the_fault_between_them(runs):
    for end, km in (("a", 71), ("b", 29)):
        assert runs["inside"][end]["location_ends"][-1] == 2
        # Half a sample, and then some, at 200 kS/s.
        assert runs["inside"][end]["location_km"][-1] / 64 == pytest.approx(km, abs=0.6)


@pytest.mark.parametrize("name", ["inside-cut", "outside", "outside-unequal", "outside-looped"])
def test_neither_end_trips(runs, name):
    assert runs[name]["a"]["pilot_verdict"].any()
    for end in runs[name].values():
        assert not (end["trip_p"] | end["trip_n"]).any()
        assert end["pilot_alarm"][-1] == bool(SCENARIOS[name][2])
