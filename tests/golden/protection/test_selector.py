from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from fast_relay import AT_S, FAST, LINE, codes, run, settings


def poles(signals, prefix="selector"):
    return "".join(pole for pole in "PN" if signals[f"{prefix}_{pole.lower()}"].any())


@pytest.mark.parametrize("km", [2, 8, 100, 198])
@pytest.mark.parametrize("kind", ["P", "N", "PN", "PNG"])
@pytest.mark.parametrize("ohm", [0.01, 500])
def test_only_the_faulted_poles_are_selected(km, kind, ohm):
    signals = run(Fault("line", km, kind, ohm, AT_S), duration_s=8e-3)
    assert poles(signals, "selector_named") == poles(signals, "trip") == kind[:2]
    # The far reactor drains a resistive fault's wave, which only the second look then confirms.
    assert poles(signals) == kind[:2] or (km, ohm) == (198, 500)


def test_a_fault_behind_is_reverse_through_all_its_ringing():
    signals = run(Fault("bus-a", 0, "PN", 0.01, AT_S), duration_s=20e-3)
    assert signals["selector_reverse"][400:].all() and not poles(signals)


@pytest.mark.parametrize("km", [3, 100, 185, 196])
@pytest.mark.parametrize("peak_ka", [-3, -0.3, 3])
@pytest.mark.parametrize("shape_us", [(1.2, 50), (8, 20), (5.5, 300)])
def test_lightning_does_not_last(km, peak_ka, shape_us):
    signals = run(Lightning("line", km, "P", peak_ka, AT_S, *shape_us), duration_s=8e-3)
    assert signals["selector_locked"][-1] and not poles(signals) and not poles(signals, "trip")


def test_without_long_tails_a_long_stroke_passes_for_a_fault():
    stroke = Lightning("line", 100, "P", -3, AT_S, 5.5, 300)
    assert poles(run(stroke, {"selector.long_tails": False})) == "P"


def on_rock(fault, changes=None):
    built = replace(LINE, conductors=replace(LINE.conductors, earth_ohm_m=10_000))
    samples = LINE.chain(FAST.sample_rate_hz).measure(simulate(built, fault, duration_s=4e-3).a)
    signals = Relay(FAST, settings(changes)).step(adc_inputs(samples.codes))
    named_s = samples.time_s[(signals["selector_p"] | signals["selector_n"]).argmax()]
    return poles(signals), named_s - fault.arrivals_s(built)[0]


@pytest.mark.parametrize("ohm", [0.01, 300])
def test_a_late_0_mode_does_not_make_one_pole_both(ohm):
    fault = Fault("line", 170, "N", ohm, AT_S)
    assert on_rock(fault)[0] == "N"
    assert on_rock(fault, {"selector.pole_wait_us": 50})[0] == "PN"


def test_a_wave_too_large_for_one_pole_names_both_without_the_wait():
    large, small = (on_rock(Fault("line", 150, "PN", ohm, AT_S)) for ohm in (0.01, 400))
    assert large[0] == small[0] == "PN"
    assert large[1] < settings()["selector.pole_wait_us"] * 1e-6 < small[1]


def test_a_swinging_line_keeps_the_window_shut_until_it_is_calm():
    record = codes(Fault("line", 100, "P", 0.01, 20e-3), duration_s=22e-3)
    time_s = np.arange(len(record)) / FAST.sample_rate_hz
    swing = np.outer(3000 * np.sin(2 * np.pi * 350 * time_s), (1, -1, 0, 0)).astype(int)
    for until_s, named in ((10e-3, "P"), (1.0, "")):
        swinging = record + swing * (time_s < until_s)[:, None]
        assert poles(Relay(FAST, settings()).step(adc_inputs(swinging))) == named


def test_noise_that_was_not_declared_neither_trips_nor_hides_a_solid_fault():
    clean = codes(Fault("line", 150, "N", 0.01, 20e-3), duration_s=22e-3)
    noisy = clean + np.random.default_rng(0).normal(0, (150, 150, 10, 10), clean.shape).astype(int)
    signals = Relay(FAST, settings()).step(adc_inputs(noisy))
    assert signals["selector_locked"][3900] and not signals["targets"][:4000].any()
    assert poles(signals, "trip") == "N"


def test_the_lock_ends_when_the_line_is_still():
    signals = run(Lightning("line", 50, "P", -0.2, AT_S), duration_s=60e-3)
    assert signals["selector_locked"].any() and not signals["selector_locked"][-1]


@pytest.mark.parametrize("late_us", [0, 90])
def test_the_0_mode_of_a_stroke_that_rises_behind_a_small_fall_names_no_pole(late_us):
    time_us = np.arange(300) * 5.0 - 500
    mode_1, mode_0 = (
        np.interp(time_us - x, (0, 5, 10, 30, 70, 150), (0, -750, -750, 6000, 0, -3000)).astype(int)
        for x in (0, late_us)
    )
    record = np.tile(codes(Fault("line", 80, "N", 10, AT_S))[0], (len(time_us), 1))
    record[:, :2] += np.transpose((mode_1 - mode_0, -mode_1 - mode_0))
    signals = Relay(FAST, settings()).step(adc_inputs(record))
    assert signals["selector_window"].any() and not poles(signals)


@pytest.mark.parametrize("period_us", [25, 30])
def test_a_trough_in_the_ringing_of_a_near_cable_fault_does_not_name_both_poles(period_us):
    values = calculate_settings(example_line("cable-320"), FAST).settings
    found = set()
    for late_us in range(5):
        time_us = np.maximum(np.arange(300) * 5.0 - 500 - late_us, 0)
        record = np.tile((10_000, -10_000, 0, 0), (len(time_us), 1))
        record[:, 1] = -5000 * (1 + np.cos(2 * np.pi * time_us / period_us))
        for strong_kv in (20, 50, 80):  # such a front starts the window again
            relay = Relay(FAST, values.updated({"selector.strong_kv": strong_kv}))
            found.add(poles(relay.step(adc_inputs(record))))
    assert found - {""} == {"N"}
