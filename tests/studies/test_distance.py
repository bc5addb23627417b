"""The distance element with its calculated settings, on lines with travelling waves."""

import csv
from dataclasses import replace
from itertools import product

import pytest
from dcrelay.golden.config import Config
from dcrelay.grid.events import BreakerOpening, Fault, Lightning, PowerRamp
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Measurement, Section, load_line
from dcrelay.grid.simulate import simulate
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.studies.calculate import tolerances
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CONFIG = Config(elements=("distance",), extras=())


def varied(example, length_km, reactor_mh, noise_db=None):
    line, measurement = example_line(example), Measurement(noise_db=noise_db)
    return replace(line, length_km=length_km, reactor_mh=reactor_mh, measurement=measurement)


def both_ends(line, event, duration_s):
    ends = simulate(line, event, duration_s=duration_s, step_s=4e-6)
    noise_db = line.measurement.noise_db
    return [replay(end, line, config=CONFIG, noise_db=noise_db) for end in (ends.a, ends.b)]


@pytest.mark.parametrize("grid", ["overhead-320", "overhead-500", "cable-320"])
def test_reference_cases(shared, grid):
    folder = shared / "cases" / grid
    line, in_time = load_line(folder / "line.toml"), []
    ratings = {"pole_voltage_kv": line.pole_voltage_kv, "rated_current_ka": line.rated_current_ka}
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        for end in "ab":
            terminal = to_terminal(read_record(folder / f"{case['case']}{end}.cfg"), **ratings)
            result = replay(terminal, line, config=CONFIG)
            assert result.trip in (case["trip"], "none"), (case, end)
            if case["trip"] != "none" and float(case["ohm"]) <= 300:
                in_time.append((result.trip_s or 1) - float(case["fault_s"]) <= 3e-3)
    assert sum(in_time) >= 0.85 * len(in_time) > 0


@pytest.mark.parametrize(
    ("length_km", "reactor_mh", "reach"),
    [(100, 50, 19), (400, 50, 11), (100, 200, 21), (400, 200, 21)],
)
def test_overhead_faults_up_to_300_ohm_trip_within_3_ms(length_km, reactor_mh, reach):
    """`reach`, of 24, is what the manual states: small reactors give some up for security."""
    line, in_time = varied("overhead-320", length_km, reactor_mh), []
    for share, ohm in ((0.03, 0.01), (0.15, 300), (0.3, 30), (0.45, 150)):
        for kind in ("P", "N", "PN"):
            fault = Fault("line", share * length_km, kind, ohm, 2e-3)
            for result in both_ends(line, fault, 7e-3):
                assert result.trip in (fault.trip, "none")
                in_time.append((result.trip_s or 1) - fault.time_s <= 3e-3)
    assert sum(in_time) >= reach


@pytest.mark.parametrize(
    "line",
    [
        varied("overhead-320", 100, 50),
        varied("overhead-320", 400, 50, 35),
        varied("overhead-500", 300, 200, 20),
        varied("cable-320", 100, 50, 20),
        varied("lumped-320", 300, 60),
    ],
    ids=lambda line: f"{line.kind}-{line.length_km}",
)
def test_nothing_beyond_the_line_trips(line):
    assert not calculate_settings(line, CONFIG).off
    events = [Fault("bus-b", 0, k, ohm, 2e-3) for k in ("P", "PN") for ohm in (0.01, 60, 200, 500)]
    events += [Fault("behind-b", 5, "PN", 0.01, 2e-3), BreakerOpening(), PowerRamp(-2, 2e-3, 0.01)]
    if line.kind == "overhead":
        events += [Lightning("line", 12, "P", ka, 2e-3, tail_us=100) for ka in (-2, -6, 6)]
    for event in events:
        assert [result.trip for result in both_ends(line, event, 20e-3)] == ["none"] * 2, event


def trips(filed, built, events, voltage_pu=1.0):
    """What each end's element does on `built`, with the settings of `filed`."""
    run = simulate(built, events, duration_s=30e-3, step_s=4e-6, voltage_pu=voltage_pu)
    ends = zip("ab", (run.a, run.b), strict=True)
    return [replay(each, filed, config=CONFIG, end=end).trip for end, each in ends]


@pytest.mark.parametrize("name", ["unequal", "mixed"])
def test_no_bus_fault_trips_beyond_a_smaller_reactor(name):
    overhead, cable = example_line("overhead-320"), example_line("cable-320")
    filed = replace(overhead, reactor_mh=200, remote_reactor_mh=50)
    if name == "mixed":
        filed = cable.with_sections(
            [Section(150, cable.conductors), Section(60, overhead.conductors)]
        )
    built = tolerances.sharpest(filed)
    for place, kind, ohm in product(("bus-a", "bus-b"), ("P", "PN"), (0.01, 150)):
        assert trips(filed, built, Fault(place, 0, kind, ohm, 2e-3), 1.05) == ["none"] * 2
    assert trips(filed, built, Fault("line", 100, "N", 10, 2e-3))[0] == "N"


@pytest.mark.parametrize("count", [1, 3])
def test_it_rides_through_the_slowest_strokes(count):
    line = example_line("overhead-320")
    for km, peak_ka in product((5, 160), (-1.0, -3.8)):
        times_s = (2e-3 + 0.5e-3 * k for k in range(count))
        strokes = [Lightning("line", km, "P", peak_ka, t, 5.5, 300) for t in times_s]
        assert trips(line, line, strokes) == ["none"] * 2


def test_over_the_rockiest_earth_it_names_only_the_faulted_pole():
    filed = varied("overhead-320", 400, 100)
    for km, kind in product((20, 200), "PN"):
        fault = Fault("line", km, kind, 10, 2e-3)
        assert trips(filed, tolerances.dullest(filed), fault) == [kind] * 2


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (example_line("cable-320-no-reactor"), "no reactor"),
        (varied("overhead-320", 200, 1), "no R-L region"),
        (varied("overhead-320", 200, 50, 10), "no R-L region"),
        (varied("lumped-320", 200, 100, 35), "noise"),
    ],
)
def test_it_is_off_where_it_cannot_be_selective(line, reason):
    calculated = calculate_settings(line, CONFIG)
    assert calculated.settings["scheme.distance"] == "off"
    assert reason in calculated.off["distance"]
