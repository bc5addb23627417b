"""Settings come from whatever lines the grid has beyond the far station."""

from dataclasses import replace

import pytest
from dcrelay.grid.events import Fault, Lightning, check_event
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Link, Surroundings
from dcrelay.studies.calculate.reference import externals

OVERHEAD = example_line("overhead-320")
SHORT_CABLE = Link("c", "b", length_km=15, conductors=example_line("cable-320").conductors)


@pytest.mark.parametrize(("links", "faults_km"), [((), []), ((SHORT_CABLE,), [13.5])])
def test_external_events_lie_on_lines_that_exist(links, faults_km):
    line = replace(OVERHEAD, grid=Surroundings(links))
    events = externals(line, "P")
    for event in events:
        check_event(event, line)
    assert [e.km for e in events if isinstance(e, Fault) and e.place != "bus-b"] == faults_km
    assert not any(isinstance(event, Lightning) for event in events)
