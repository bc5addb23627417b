"""Two events that overlap: the first must not name the pole of the second."""

from dataclasses import replace

import pytest
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Earthing
from dcrelay.grid.simulate import simulate
from dcrelay.studies.campaign.field import field_line_cases
from dcrelay.studies.campaign.ranges import FieldRanges
from dcrelay.studies.replay import replay
from field_outcomes import outcomes

SHORT = replace(example_line("overhead-320"), length_km=100, reactor_mh=50)
AT_S = 4e-3


def trips(line, first, ohm, delays_us):
    """What end A trips for a fault on N whose wave comes that long after the first event's."""
    config, found = Config(elements=("rocov", "steepness"), extras=()), set()
    for delay_us in delays_us:
        fault = Fault("line", 78, "N", ohm, 0)
        time_s = first.arrivals_s(line)[0] + delay_us * 1e-6 - fault.arrivals_s(line)[0]
        ends = simulate(line, [first, replace(fault, time_s=time_s)], duration_s=time_s + 2e-3)
        found.add(replay(ends.a, line, config=config).trip)
    return found


@pytest.mark.parametrize("ohm", [10, 270])
@pytest.mark.parametrize(
    ("line", "first"),
    [
        (SHORT, Fault("bus-b", 0, "P", 0.01, AT_S)),
        (replace(SHORT, earthing=Earthing("none")), Fault("behind-b", 35, "P", 1, AT_S)),
    ],
)
def test_an_external_wave_that_is_ahead_names_no_pole_for_the_fast_elements(line, first, ohm):
    assert "P" not in "".join(trips(line, first, ohm, range(100, 500, 30)))
    assert trips(line, first, ohm, [-100, 0]) == {"N"}


@pytest.mark.parametrize(
    ("element", "line", "number"),
    [("pilot", 1, 73), ("distance", 4, 32), ("distance", 16, 14), ("follow-up", 18, 60)],
)
def test_a_line_that_drifts_after_an_external_fault_keeps_its_healthy_pole(element, line, number):
    soon = {"second_ms": (0.5, 2), "neighbour_km": (15, 150), "events": ["following-fault"]}
    kept = {"cases_an_installation": 200, "cases_a_built_line": 10, "adcs": ["ideal", "ad7606"]}
    kinds = ("overhead", "mixed", "overhead", "mixed", "cable", "mixed")
    case = field_line_cases(line, number, FieldRanges(**soon, **kept), kinds=kinds, seed=3007)[-1]
    assert len(case.trip) == 1 and case.events[1].place.startswith("behind")
    assert set() < outcomes(case, element) <= {"right", "missed"}


def test_follow_up_rides_through_the_ringing_between_a_joint_and_a_reactor():
    case = field_line_cases(24, 23, seed=2026)[-1]
    assert case.line.is_mixed and case.events[0].place == "behind-a"
    assert outcomes(case, "follow-up") == {"right"}
