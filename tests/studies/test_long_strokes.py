"""The longest strokes, where an arrester, a cable or a return makes them look like faults."""

from dataclasses import replace

import pytest
from dcrelay.golden.config import Config
from dcrelay.grid.conductors import Cable, MetallicReturn, Overhead
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Arresters, Earthing, Link, Measurement, Section, Surroundings
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate import tolerances
from dcrelay.studies.calculate.reference import stroke_at
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

OVERHEAD, CABLE = example_line("overhead-320"), example_line("cable-320")
ROCOV, DISTANCE, PILOT = (Config(elements=(x,), extras=()) for x in ("rocov", "distance", "pilot"))
UNEARTHED = {"earthing": Earthing("none"), "grid": Surroundings()}


def mixed(*parts):
    return OVERHEAD.with_sections(Section(km, each.conductors) for km, each in parts)


def trips(filed, built, config, places_km, sizes=(1, 0.75, 0.55), place="line", **running):
    """What end A makes of each stroke."""
    found = set()
    for km in places_km:
        largest = replace(stroke_at(built, place, km), time_s=6e-3)
        for size in sizes:
            stroke = replace(largest, peak_ka=size * largest.peak_ka)
            ends = simulate(built, stroke, duration_s=10e-3, **running)
            found.add(replay(ends.a, filed, config=config, remote=ends.b).trip)
    return found


@pytest.mark.parametrize("element", ["rocov", "vdscd", "dp"])
def test_one_that_comes_along_the_return_from_the_next_line(element):
    towers = replace(OVERHEAD.conductors, metallic_return=MetallicReturn())
    grid = Surroundings((Link("b", "c", length_km=15, reactor_mh=100),))
    built = replace(OVERHEAD, conductors=towers, earthing=Earthing("return", "a"), grid=grid)
    config = Config(elements=(element,), extras=())
    assert trips(OVERHEAD, built, config, (1, 3, 9, 12), (1, -1), "behind-b") == {"none"}


def test_one_whose_late_0_mode_raises_the_other_pole_to_its_arrester():
    filed = replace(OVERHEAD, length_km=400)
    built = replace(tolerances.built(filed, earth_ohm_m=10_000), arresters=Arresters(), **UNEARTHED)
    assert trips(filed, built, ROCOV, (140, 200), voltage_pu=1.05) == {"none"}


def test_one_that_the_far_arrester_holds_level_beyond_a_cable():
    filed = mixed((60, CABLE), (40, OVERHEAD))
    built = replace(filed, arresters=Arresters(), **UNEARTHED)
    assert trips(filed, built, ROCOV, (88, 99), voltage_pu=0.8) == {"none"}


def test_one_that_rings_between_a_joint_and_the_far_reactor():
    filed = replace(mixed((64, CABLE), (36, OVERHEAD)), reactor_mh=200)
    built = tolerances.built(filed, losses=2, inductance=0.85, capacitance=0.9, earth_ohm_m=10)
    assert trips(filed, built, DISTANCE, (64.1,), (1, 0.6)) == {"none"}


def test_a_short_steep_one_that_rings_beside_a_cable():
    towers, cable = Overhead(32, 11.4, 2, 0.24, 21, 0.028, 13.5), Cable(0.01, 0.18, 0.158, 0.05)
    filed = OVERHEAD.with_sections((Section(45, towers), Section(23, cable), Section(78, towers)))
    filed = replace(filed, reactor_mh=136, measurement=Measurement(adc="ad7606c-16"))
    built, found = tolerances.built(filed, losses=1.3, earth_ohm_m=600), set()
    config = Config(elements=("steepness",), extras=(), sample_rate_hz=1_000_000)
    for peak_ka in (-3.8, -4.4, -5):
        stroke = Lightning("line", 77, "P", peak_ka, 6e-3, front_us=1.5, tail_us=42)
        ends = simulate(built, stroke, duration_s=10e-3)
        found.add(replay(ends.a, filed, config=config).trip)
    assert found == {"none"}


def test_one_that_rings_between_the_arresters_of_a_short_line():
    filed = replace(OVERHEAD, length_km=100, reactor_mh=200)
    built = replace(tolerances.built(filed, earth_ohm_m=10), arresters=Arresters(), **UNEARTHED)
    assert trips(filed, built, PILOT, (40, 47, 60), (1, 0.85), voltage_pu=0.8) == {"none"}


def test_distance_takes_a_wave_that_an_arrester_may_hold_level_for_a_stroke():
    ends = simulate(OVERHEAD, Fault("line", 150, "PN", 0.01, 6e-3), duration_s=9e-3)
    calculated = calculate_settings(OVERHEAD, DISTANCE).settings
    lowered = calculated.updated({"selector.arrester_kv": 30})
    results = (replay(ends.a, OVERHEAD, config=DISTANCE, settings=x) for x in (calculated, lowered))
    assert [each.trip for each in results] == ["PN", "none"]
