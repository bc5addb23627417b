import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.protection.backward_wave.element import weight_names
from dcrelay.golden.protection.backward_wave.fit import (
    fit_tables,
    levenberg_marquardt,
    search_amplitude,
)
from dcrelay.golden.protection.backward_wave.window import ZONES, Window
from dcrelay.golden.relay import Relay
from dcrelay.grid.conductors import Cable
from dcrelay.grid.events import BreakerOpening, Fault, PowerRamp, Ripple
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import (
    Blocking,
    Control,
    Converter,
    Limiting,
    Measurement,
    Section,
    load_line,
)
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal
from dcrelay.studies.calculate.backward_wave_zones import Designer
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.calculate.tolerances import built
from scipy.optimize import least_squares
from wave_trials import AT_S, BACKWARD, CABLE, inputs, play, settings, terminal

TIME_S = np.array(Window(BACKWARD).instants_s)
PUBLISHED = {"backward_wave.supervised": False}
CABLES = {
    "example": CABLE,
    "short and sharp": replace(CABLE, length_km=100, conductors=Cable(0.012, 0.1056, 0.296, 0.03)),
    "long and lossy": replace(CABLE, length_km=400, conductors=Cable(0.011, 0.14, 0.22, 0.08)),
    "stiff converter": replace(CABLE, length_km=120, converter=Converter(0.2, 1.0, 800)),
    "short and soft": replace(
        CABLE,
        length_km=100,
        conductors=Cable(0.012, 0.11, 0.27, 0.022),
        converter=Converter(0.5, 25, 500),
    ),
    "soft converter": replace(CABLE, length_km=250, converter=Converter(0.5, 40, 300)),
}


def trip(*events, line=CABLE, changes=None, duration_s=9e-3, load=0.5, **options):
    record = terminal(line, *events, duration_s=duration_s, load=load)
    return play(record, line, BACKWARD, changes, **options).trip


def noisy_exponentials(count):
    random = np.random.default_rng(4)
    for _ in range(count):
        amplitude = random.uniform(0.05, 0.5) * random.choice((-1, 1))
        shape = 1 - np.exp(-TIME_S / np.exp(random.uniform(np.log(5e-6), np.log(200e-6))))
        yield amplitude * (shape + random.normal(0, 0.01, 5))


def test_levenberg_marquardt_finds_what_scipy_finds():
    for wave in noisy_exponentials(100):

        def error(x, wave=wave):
            return wave - x[0] * (1 - np.exp(-TIME_S / (x[1] * 1e-6)))

        best = least_squares(
            error, (wave[-1], 20), bounds=((-2, 2), (2, 500)), xtol=1e-12, gtol=1e-12
        ).x
        amplitude, tau_s = levenberg_marquardt(TIME_S, wave)
        assert amplitude == pytest.approx(best[0], rel=2e-3)
        assert tau_s * 1e6 == pytest.approx(best[1], rel=0.02)


def test_no_wave_has_no_amplitude():
    assert levenberg_marquardt(TIME_S, np.zeros(5))[0] == 0


def test_the_search_is_within_two_percent_of_levenberg_marquardt():
    table = BACKWARD.format("backward_wave.table")
    tables = fit_tables(tuple(TIME_S), table)
    for wave in noisy_exponentials(300):
        found = search_amplitude(np.rint(wave * 2**15).astype(int), *tables) * table.step / 2**15
        assert found == pytest.approx(levenberg_marquardt(TIME_S, wave)[0], rel=0.02)


@pytest.mark.parametrize("km", [2, 20, 70])
def test_golden_follows_ideal(km):
    zone = {"backward_wave.near_5": -0.1, "backward_wave.near_12": 0.2}
    zone |= {"backward_wave.recovery_kv": 900.0, "backward_wave.collapse_kv": 900.0}
    record = terminal(CABLE, Fault("line", km, "N", 10, AT_S))
    ideal, golden = (
        play(record, CABLE, BACKWARD, zone, engine=engine, keep_signals=True)
        for engine in ("ideal", "golden")
    )
    assert (ideal.trip, ideal.trip_s) == ("N", golden.trip_s)
    for name, share in (("amplitude", 0.02), ("sum", 0.002), ("score", 0.02)):
        name = f"backward_wave_{name}"
        assert golden.signals[name][-1] == pytest.approx(ideal.signals[name][-1], rel=share)


@pytest.mark.parametrize("name", [name for name in CABLES if name != "short and soft"])
def test_faults_within_the_stated_reach_trip_their_poles(name):
    line, random = CABLES[name], np.random.default_rng(1)
    note = calculate_settings(line, BACKWARD).notes["backward_wave.ceiling_kv"]
    reaches = {float(ohm): int(x) / 100 for x, ohm in re.findall(r"(\d+)% at (\d+) ohm", note)}
    assert reaches[0] > 0
    for ohm, reach in reaches.items():
        for share in reach * np.array((0.03, 0.3, 0.6, 0.9)) if reach else ():
            kind = str(random.choice(("P", "N", "PN", "PNG")))
            fault = Fault("line", share * line.length_km, kind, ohm or 0.01, AT_S)
            load, phase = float(random.choice((-1, 1))), random.uniform()
            assert trip(fault, line=line, load=load, phase=phase) == fault.trip, fault


@pytest.mark.parametrize("factors", [(0.85, 0.85), (0.85, 1.15), (1.15, 0.85)])
def test_external_faults_never_trip_a_cable_that_differs_from_its_file(factors):
    line = built(CABLE, inductance=factors[0], capacitance=factors[1], losses=0.5, length=0.98)
    line = replace(line, converter=replace(line.converter, control=Control(), blocking=Blocking()))
    faults = [Fault("bus-b", 0, "PN", ohm, AT_S) for ohm in (0.01, 4, 20)]
    for fault in faults + [Fault("behind-b", km, "P", 0.01, AT_S) for km in (3, 20, 60)]:
        assert play(terminal(line, fault), CABLE, BACKWARD).trip == "none", fault


def test_a_fault_that_follows_on_the_other_pole_does_not_lift_this_one_over_the_ceiling():
    events = Fault("behind-b", 3, "P", 0.01, AT_S), Fault("line", 10, "N", 0.01, AT_S + 1.6e-3)
    assert "P" not in trip(*events)


@pytest.mark.parametrize("name", CABLES)
def test_external_faults_never_trip(name):
    line = CABLES[name]
    faults = [Fault("bus-b", 0, "PN", ohm, AT_S) for ohm in (0.01, 4, 20, 80)]
    faults += [Fault("behind-b", km, "P", 0.01, AT_S) for km in (1.2, 2.7, 4.5, 18, 88)]
    faults += [Fault("bus-a", 0, "N", 0.01, AT_S), Fault("behind-a", 10, "PN", 2, AT_S)]
    for fault in faults:
        for phase in (0.1, 0.7):
            assert trip(fault, line=line, duration_s=25e-3, phase=phase) == "none", fault


@pytest.mark.parametrize("after_ms", [0.6, 1.0, 1.4, 1.8, 2.1])
def test_a_breaker_that_clears_an_external_fault_is_no_echo(after_ms):
    events = (
        Fault("behind-b", 6, "N", 0.01, AT_S),
        BreakerOpening("behind-b", "PN", AT_S + after_ms * 1e-3),
    )
    assert trip(*events) == "none"


@pytest.mark.parametrize("after_ms", [4.9, 5.1, 5.3])
def test_nor_is_one_that_opens_as_the_discharge_swings_through_zero(after_ms):
    line = replace(
        CABLE,
        length_km=385,
        pole_voltage_kv=200,
        conductors=Cable(0.0179, 0.191, 0.289, 0.023),
        converter=Converter(0.5, 3.3, 540),
    )
    opening = BreakerOpening("behind-b", "PN", AT_S + after_ms * 1e-3)
    external, far = Fault("behind-b", 5.3, "PN", 0.01, AT_S), Fault("line", 40, "PN", 0.01, AT_S)
    assert trip(external, opening, line=line, duration_s=11e-3) == "none"
    assert trip(far, line=line, duration_s=11e-3) == "PN"


def test_a_breaker_whose_front_is_below_the_limit_is_known_by_the_wave_turning():
    events = (Fault("behind-b", 6, "N", 2, AT_S), BreakerOpening("behind-b", "PN", 2.4e-3))
    blind = {"backward_wave.recovery_kv": 900.0, "backward_wave.collapse_kv": 900.0}
    blind |= {"backward_wave.near_5": 0.5}
    for engine in ("ideal", "golden"):
        result = play(
            terminal(CABLE, *events), CABLE, BACKWARD, blind, engine=engine, keep_signals=True
        )
        assert result.signals["backward_wave_score"][-1] > 0
        assert result.trip == "none"


def test_load_changes_do_not_trip():
    for event in (PowerRamp(-2, AT_S, 2e-3), Ripple("bus-b", 10, 900, AT_S)):
        assert trip(event, duration_s=15e-3) == "none"


def altered(change):
    time_s = np.arange(0, 6e-3, 2e-6)
    steady = [np.full(len(time_s), value) for value in (320.0, -320.0, 1.0, -1.0)]
    return Terminal(time_s, *change(np.maximum(time_s - AT_S, 0), *steady))


@pytest.mark.parametrize(("tail_s", "expected"), [(430e-6, "none"), (1.0, "P")])
def test_an_impulse_does_not_trip_but_a_step_does(tail_s, expected):
    def strike(age_s, up, un, ip, in_):
        wave_kv = 450 * (age_s > 0) * np.exp(-age_s / tail_s)
        return up - wave_kv, un, ip + wave_kv / CABLE.z1_ohm, in_

    assert play(altered(strike), CABLE, BACKWARD).trip == expected


@pytest.mark.parametrize(
    "failure",
    [
        lambda age_s, up, un, ip, in_: (up * (age_s == 0), un, ip, in_),
        lambda age_s, up, un, ip, in_: (up, un, ip + 1000 * (age_s > 0), in_),
    ],
)
def test_a_failed_channel_does_not_trip(failure):
    result = play(altered(failure), CABLE, BACKWARD, keep_signals=True)
    assert result.signals["backward_wave_amplitude"][-1] > 70
    assert result.trip == "none"


def test_it_is_off_if_external_faults_would_clip_and_secure_at_the_ranges_it_asks_for():
    def with_ranges(kv, ka):
        ranges = Measurement(voltage_full_scale_kv=kv, current_full_scale_ka=ka)
        return replace(CABLE, measurement=ranges)

    for line in (with_ranges(480, 27), with_ranges(400, 28)):
        assert "480 kV and 28 kA" in calculate_settings(line, BACKWARD).off["backward-wave"]
    line = with_ranges(480, 28)
    for km in (60, 100):
        assert trip(Fault("line", km, "P", 0.01, AT_S), line=line) == "P"
    for place, km in (("bus-a", 0), ("bus-b", 0), ("behind-a", 3), ("behind-b", 3)):
        for load in (-1, 0, 1):
            assert trip(Fault(place, km, "PN", 0.01, AT_S), line=line, load=load) == "none"


def test_declared_noise_costs_reach_and_not_security():
    line = replace(CABLE, measurement=Measurement(noise_db=35))
    for seed in range(10):
        options = {"line": line, "noise_db": 35, "seed": seed, "phase": seed / 10}
        assert trip(Fault("line", 80, "N", 0.01, AT_S), **options) == "N"
        assert trip(Fault("bus-b", 0, "P", 10, AT_S), **options) == "none"
        assert trip(Fault("behind-b", 3, "P", 0.01, AT_S), **options) == "none"


def test_the_papers_external_faults_never_trip():
    for place, km in (("bus-b", 0), ("behind-b", 20), ("bus-a", 0)):
        for engine in ("ideal", "golden"):
            assert trip(Fault(place, km, "PN", 0.01, AT_S), engine=engine) == "none"


def test_a_designed_zone_separates_its_cases_with_weights_that_the_registers_hold():
    step, lengths = BACKWARD.format("backward_wave.weight").step, np.array([3.0, 6.0, 12.0])
    inside, outside = np.array([[90.0, 95, 100], [80, 90, 100]]), np.array([[30.0, 70, 100]])
    designer = Designer([inside[:1], inside[1:]], outside, 2, np.eye(3), 0.01, lengths, step)
    weights = designer.longest(0, 3).weights
    assert weights / step == pytest.approx(np.rint(weights / step))
    assert (inside @ (weights * lengths) > 0).all() and outside @ (weights * lengths) < 0


def test_the_published_rule():
    for kind in ("P", "N", "PN"):
        assert trip(Fault("line", 20, kind, 10, AT_S), changes=PUBLISHED) == kind
    for place, km in (("bus-b", 0), ("behind-b", 20), ("bus-a", 0)):
        assert trip(Fault(place, km, "PN", 0.01, AT_S), changes=PUBLISHED) == "none"
    # Why it is not the default: the converter cuts this wave short, and so it looks steep.
    assert trip(Fault("bus-b", 0, "PN", 70, AT_S), changes=PUBLISHED) == "PN"


def test_it_resets_and_then_sees_the_next_fault_in_any_chunks():
    first, second = (
        inputs(terminal(CABLE, Fault("line", km, kind, 0.5, AT_S)), CABLE, BACKWARD)
        for km, kind in ((80, "P"), (8, "N"))
    )
    codes = {k: np.concatenate((first[k], np.full(2500, first[k][0]), second[k])) for k in first}
    whole = Relay(BACKWARD, settings(CABLE, BACKWARD)).step(codes)
    assert whole["backward_wave_p"].any()
    assert (whole["backward_wave_p"][-1], whole["backward_wave_n"][-1]) == (False, True)

    relay = Relay(BACKWARD, settings(CABLE, BACKWARD))
    cuts = np.cumsum(np.random.default_rng(2).integers(1, 25, 400))
    pieces = zip(*(np.split(each, cuts) for each in codes.values()), strict=True)
    parts = [relay.step(dict(zip(codes, piece, strict=True))) for piece in pieces]
    for name, values in whole.items():
        assert np.array_equal(np.concatenate([part[name] for part in parts]), values), name


def test_it_is_off_where_it_cannot_be_selective():
    overhead = replace(example_line("overhead-320"), reactor_mh=0)
    halves = (Section(100, CABLE.conductors), Section(100, overhead.conductors))
    for line, reason in (
        (example_line("cable-320"), "without reactors"),
        (overhead, "cables"),
        # This converter feeds a fault too slowly for its wave to outgrow an external one in time.
        (CABLES["short and soft"], "stands out"),
        (replace(CABLE, measurement=Measurement(noise_db=15)), "noise"),
        (CABLE.with_sections(halves), "joints"),
    ):
        assert reason in calculate_settings(line, BACKWARD).off["backward-wave"]


def test_only_the_ceiling_is_set_whatever_the_converter():
    line = replace(CABLE, converter=replace(CABLE.converter, limiting=Limiting()))
    values = settings(line, BACKWARD)
    assert not any(values[f"backward_wave.{name}"] for z in ZONES for name in weight_names(z))
    assert trip(Fault("line", 30, "PN", 1, AT_S), line=line) == "PN"


def test_the_reference_cases(shared):
    folder = shared / "cases" / "cable-320-no-reactor"
    line = load_line(folder / "line.toml")
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        for end in "ab":
            record = read_record(folder / f"{case['case']}{end}.cfg")
            seen = to_terminal(record, pole_voltage_kv=320, rated_current_ka=2)
            km = float(case["km"] or 0)
            reach_km = 120 if float(case["ohm"]) < 0.1 else 60 if float(case["ohm"]) <= 2 else 0
            beyond_reach = (km if end == "a" else 200 - km) > reach_km
            allowed = {case["trip"], "none"} if beyond_reach else {case["trip"]}
            for phase in (0, 0.3, 0.6):
                assert play(seen, line, BACKWARD, phase=phase).trip in allowed, (case, end)
