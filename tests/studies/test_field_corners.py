"""Corners of the field ranges that come nearest to a false trip, or to opening a healthy pole."""

from dataclasses import replace

import pytest
from dcrelay.golden.config import Config
from dcrelay.grid.events import BreakerOpening, Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Section, Surroundings
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate import tolerances
from dcrelay.studies.campaign.field import field_line_cases
from dcrelay.studies.campaign.ranges import FieldRanges
from dcrelay.studies.campaign.run import Setup
from dcrelay.studies.replay import replay
from field_outcomes import outcomes

OVERHEAD, CABLE = example_line("overhead-320"), example_line("cable-320")
DISTANCE = Config(elements=("distance",), extras=())
DIFFERENTIAL = Config(elements=("differential",), extras=())


def alone(line, **changes):
    return replace(line, grid=Surroundings(), **changes)


def tripped(filed, built, events, config, duration_s=14e-3, **running):
    ends = simulate(built, events, duration_s=duration_s, **running)
    return replay(ends.a, filed, config=config, remote=ends.b).trip


@pytest.mark.parametrize("load_ka", [-0.2, -0.35, -0.6])
def test_distance_rides_through_the_far_breaker_cutting_a_light_load(load_ka):
    filed = alone(example_line("overhead-500"), length_km=240, reactor_mh=50)
    filed = replace(filed, converter=replace(filed.converter, inductance_mh=17))
    built = tolerances.built(filed, reactor=0.9, losses=0.5)
    opening = BreakerOpening("line", "PN", 8e-3, far_end=True)
    assert tripped(filed, built, opening, DISTANCE, load_ka=load_ka) == "none"


def test_rocov_rides_through_the_echo_of_a_fault_on_its_own_bus():
    case = field_line_cases(42, 21, seed=4003)[-1]
    near_mh, far_mh = case.line.seen_from("b").reactors_mh
    assert case.events[0].place == "bus-b" and 3 * near_mh < far_mh
    assert outcomes(case, "rocov") == {"right"}


def test_follow_up_takes_the_loss_of_an_import_after_a_stroke_for_no_rise():
    case = field_line_cases(25, 3, seed=4004)[-1]
    assert isinstance(case.events[0], Lightning) and case.built.line.converter.blocking
    assert outcomes(case, "follow-up") == {"right"}


def test_steepness_rides_through_a_far_breaker_that_rings_a_lone_reactor():
    case = field_line_cases(153, 12, seed=4005)[-1]
    assert isinstance(case.events[0], BreakerOpening) and not case.built.line.grid.links
    assert outcomes(case, "steepness") == {"right"}


def test_distance_names_one_pole_at_the_end_of_a_long_line_over_rock():
    filed = alone(example_line("overhead-500"), length_km=400, reactor_mh=200)
    built = tolerances.built(filed, height=0.85, earth_ohm_m=10_000)
    assert tripped(filed, built, Fault("line", 400, "P", 0.01, 8e-3), DISTANCE) == "P"


def test_distance_spares_the_healthy_pole_where_joints_turn_the_0_mode_back():
    parts = (218, CABLE), (62, OVERHEAD), (63, CABLE)
    filed = alone(OVERHEAD.with_sections(Section(km, each.conductors) for km, each in parts))
    built = tolerances.built(filed, height=1.15, earth_ohm_m=10_000)
    fault = Fault("line", 300, "N", 1, 12e-3)
    filed, built = (each.seen_from("b") for each in (filed, built))
    assert "P" not in tripped(filed, built, fault, DISTANCE, duration_s=18e-3)


def test_the_differential_rides_through_a_slow_cable_that_rings():
    filed = alone(CABLE, length_km=400, reactor_mh=0)
    filed = replace(filed, converter=replace(filed.converter, inductance_mh=3))
    built = tolerances.built(filed, inductance=1.15, capacitance=1.15, length=1.02, losses=0.5)
    events = Fault("bus-b", 0, "P", 0.01, 8e-3), BreakerOpening("line", "P", 11e-3, far_end=True)
    assert tripped(filed, built, events, DIFFERENTIAL, 35e-3, voltage_pu=1.05) == "none"


def test_the_differential_takes_no_pole_that_was_out_of_service_for_collapsed():
    parts = (83, OVERHEAD), (122, CABLE), (74, OVERHEAD)
    filed = alone(OVERHEAD.with_sections(Section(km, each.conductors) for km, each in parts))
    built = tolerances.built(filed, inductance=1.13, capacitance=0.85, earth_ohm_m=10_000)
    fault = Fault("line", 148, "P", 100, 6e-3)
    assert tripped(filed, built, fault, DIFFERENTIAL, 36e-3, dead_pole="N") == "P"


def test_a_differential_that_starts_in_a_disturbance_learns_no_standing_error_from_it():
    case = field_line_cases(52, 9, seed=4001)[-1]
    settings = Setup(DIFFERENTIAL).settings(case.line)
    filled_ms = 2e-3 * settings["differential.centre_us"] + 1.92
    assert case.trip == "none" and case.events[0].time_s * 1e3 < filled_ms
    assert outcomes(case, "differential") == {"right"}


@pytest.mark.parametrize(("element", "number"), [("follow-up", 13), ("differential", 14)])
def test_three_long_strokes_on_an_unearthed_line_trip_nothing(element, number):
    flashes = {"tail_median_us": 200, "repeated_share": 0.6, "arrester_share": 0.4}
    ranges = FieldRanges(adcs=["ad7606"], events=["lightning"], cases_a_built_line=2, **flashes)
    case = field_line_cases(5, number, ranges, kinds=("overhead", "mixed"), seed=8003)[-1]
    assert (len(case.events), case.built.line.earthing.kind) == (3, "none")
    assert outcomes(case, element) == {"right"}
