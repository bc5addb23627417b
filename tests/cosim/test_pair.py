"""Two relays in gateware, cosimulated against each other over the serial link."""

from dataclasses import replace

import numpy as np
import pytest
from dcrelay.cosim.runner import run_cocotb, to_verilog
from dcrelay.golden.comms.link import MESSAGE_FRAMES, frame_samples
from dcrelay.golden.config import Config
from dcrelay.golden.protection.differential.logic import Blocked
from dcrelay.golden.registers import setting_registers
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.pair import link_inputs
from pair_bench import HEARD, SHOWN, TOP, End

CONFIG = Config(elements=("pilot", "differential"), extras=("location",))
LINE = replace(example_line("overhead-320"), length_km=100)
FIBRE_S = LINE.fibre_delay_s
INSIDE, OUTSIDE = Fault("line", 71, "N", 500, 2.2e-3), Fault("bus-b", 0, "PN", 0.01, 2.2e-3)

# The differential needs longer, for its history and its hold.
WEAK, BEHIND = Fault("line", 12, "P", 1000, 3e-3), Fault("bus-a", 0, "N", 0.01, 3e-3)
UNEQUAL_S = (FIBRE_S - 50e-6, FIBRE_S + 50e-6)
GLITCH_S = 4.5e-3

# The fault, the delays towards A and towards B, and what is wrong with the link.
SCENARIOS = {
    "inside": (INSIDE, (FIBRE_S, FIBRE_S), None),
    "inside-unequal": (INSIDE, (50e-6, 900e-6), None),
    "inside-cut": (INSIDE, (FIBRE_S, FIBRE_S), "cut"),
    "outside": (OUTSIDE, (FIBRE_S, FIBRE_S), None),
    "outside-unequal": (OUTSIDE, (900e-6, 50e-6), None),
    "outside-looped": (OUTSIDE, (50e-6, 50e-6), "looped"),
    "weak": (WEAK, UNEQUAL_S, None),
    "weak-glitch": (WEAK, UNEQUAL_S, "glitch"),
    "behind": (BEHIND, UNEQUAL_S, None),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """By scenario and end, the ADC codes and the signals that the gateware had."""
    folder = tmp_path_factory.mktemp("pair")
    settings = calculate_settings(LINE, CONFIG).settings
    chain, codes = LINE.chain(CONFIG.sample_rate_hz), {}
    for name, (fault, delays_s, wrong) in SCENARIOS.items():
        result = simulate(LINE, fault, duration_s=8.5e-3 if fault in (WEAK, BEHIND) else 4.5e-3)
        codes[name] = {end: chain.measure(getattr(result, end)).codes for end in "ab"}
        flags = {each: wrong == each for each in ("looped", "cut")}
        flags["glitch_s"] = GLITCH_S * (wrong == "glitch")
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


def test_the_differential_trips_both_ends_when_the_link_model_says(runs):
    settings = calculate_settings(LINE, CONFIG).settings
    for near, far, delay_s in zip("ab", "ba", UNEQUAL_S, strict=True):
        end = runs["weak"][near]
        assert end["differential_p"][-1] and end["trip_p"][-1]
        assert not (end["differential_n"] | end["trip_n"]).any()
        heard = link_inputs(CONFIG, settings, runs["weak"][far]["codes"], delay_s)
        late = (
            end["differential_p"].argmax() - golden(end["codes"], heard)["differential_p"].argmax()
        )
        assert abs(late) <= MESSAGE_FRAMES * frame_samples(200_000)


def test_the_round_trip_dates_each_message(runs):
    """To half the difference between the ways, a quarter of a frame, and a sample."""
    for near, far, delay_s in zip("ab", "ba", UNEQUAL_S, strict=True):
        end, sent = runs["behind"][near], runs["behind"][far]
        news = np.flatnonzero(np.diff(end["remote_serial"])) + 1
        errors = set(range(-40, 41))
        for row in news[news > 700]:
            errors &= {
                error
                for error in errors
                if all(
                    sent[f"differential_{name}"][row - end["remote_lag"][row] + error]
                    == end[f"remote_{name}"][row]
                    for name in ("share_p", "share_n", "status")
                )
            }
        expected = (FIBRE_S - delay_s) * 200_000
        assert min(abs(error - expected) for error in errors) <= frame_samples(200_000) / 4 + 1


def test_a_fault_behind_leaves_the_differential_in_service_and_well_short_of_operating(runs):
    for end in runs["behind"].values():
        assert (end["differential_blocked"][600:] == Blocked.NO).all()
        assert end["differential_threshold_n"].max() > 5 * end["differential_threshold_n"][600]
        for pole in "pn":
            current, threshold = (end[f"differential_{x}_{pole}"] for x in ("current", "threshold"))
            assert (current[600:] < threshold[600:] / 2).all()


def test_a_corrupt_frame_blocks_the_differential_for_a_while_and_it_says_so(runs):
    for end in runs["weak-glitch"].values():
        after = end["differential_blocked"][round(GLITCH_S * 200_000) - 10 :]
        assert set(after) == {Blocked.NO, Blocked.BROKEN} and after[-1] == Blocked.NO
        assert end["differential_alarm"][600:].any() and not end["differential_p"].any()
        assert not end["pilot_alarm"][600:].any()
    for end in runs["inside-cut"].values():
        assert end["differential_blocked"][-1] == Blocked.DEAD
