"""Drawing, sweeping and scoring cases."""

from collections import Counter
from dataclasses import replace

import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.studies.campaign.cases import CLIPPED_PU, Case, Condition, under_conditions
from dcrelay.studies.campaign.draw import random_line_cases
from dcrelay.studies.campaign.report import campaign_page, coverage_maps
from dcrelay.studies.campaign.run import Setup, run_campaign
from dcrelay.studies.campaign.scores import ALONE, LINKED, Trip, View, failures, score
from dcrelay.studies.campaign.sweep import Sweep, sweep_cases
from dcrelay.studies.campaign.tables import markdown_tables, scores_csv, views_csv, warning_lines

LINE = example_line("overhead-320")
BARE = example_line("cable-320-no-reactor")
NO_TRIP = Trip("none", None)


def view(event, trip, *, end="a", line=LINE, group="group"):
    return View(Case("1", group, line, (event,)), end, {ALONE: trip})


@pytest.mark.parametrize(
    ("event", "trip", "outcome"),
    [
        (Fault(kind="P"), Trip("P", 5e-3), "right"),
        (Fault(kind="PNG"), Trip("PN", 5e-3), "right"),
        (Fault(kind="P"), NO_TRIP, "missed"),
        (Fault(kind="PN"), Trip("N", 5e-3), "missed"),
        (Fault(kind="P"), Trip("N", 5e-3), "wrong-pole"),
        (Fault(kind="P"), Trip("PN", 5e-3), "wrong-pole"),
        (Fault(kind="P"), Trip("P", 3e-3), "false"),
        (Fault("bus-b"), Trip("P", 5e-3), "false"),
        (Lightning(), Trip("P", 5e-3), "false"),
        (Fault("behind-a"), NO_TRIP, "right"),
    ],
)
def test_outcomes(event, trip, outcome):
    assert view(event, trip).outcome(ALONE) == outcome


def test_counts_and_times():
    fault = Fault("line", 30)
    arrival_s = fault.arrivals_s(LINE)[1]
    views = [view(fault, Trip("P", arrival_s + us * 1e-6), end="b") for us in (10, 20, 90)]
    views += [view(fault, NO_TRIP), view(fault, Trip("N", 1.0)), view(Lightning(), Trip("N", 1.0))]
    off, relay = score(views, ["dp"])
    assert (off.element, off.off, off.internal) == ("dp", 6, 0)
    assert (relay.internal, relay.others, relay.tripped) == (5, 1, 3)
    assert (relay.missed, relay.wrong_pole, relay.false) == (1, 1, 1)
    assert relay.from_arrival_us == (10, 20, 90)
    assert relay.from_fault_us.min == pytest.approx(10 + 170 / 0.2995, abs=1)
    assert [each.outcome(ALONE) for each, _ in failures(views)] == ["false", "wrong-pole", "missed"]


def test_only_a_miss_beyond_one_ends_reach_is_excused():
    far, near = (view(Fault("line", 190), NO_TRIP, end=end, line=BARE) for end in "ab")
    linked = replace(far, trips={LINKED: NO_TRIP})
    with_reactors = view(Fault("line", 190), NO_TRIP)
    listed = [each for each, _ in failures([far, near, linked, with_reactors])]
    assert listed == [near, linked, with_reactors]
    assert score([far, near])[0].missed_beyond_reach == 1


def test_a_map_shows_where_faults_were_missed():
    views = [
        view(Fault("line", km, ohm=ohm), Trip("P", 9e-3) if (km, ohm) != (150, 500) else NO_TRIP)
        for km in (50, 150)
        for ohm in (1, 500)
    ]
    heatmap = coverage_maps(views).data[0]
    assert (heatmap.x, heatmap.y) == (("25", "75"), ("1", "500"))
    assert [[share > 100 for share in row] for row in heatmap.z] == [[True, True], [True, False]]
    assert coverage_maps(views[:3]).data[0].x[0] == "0–5"


def test_a_groups_name_stays_text():
    views = [view(Fault(), NO_TRIP, group="=1|<b>x</b>")]
    scores = score(views)
    assert "<b>x" not in campaign_page(views, scores, "<b>x")
    assert r"=1\|\<b\>" in markdown_tables(scores)
    assert "'=1|" in views_csv(views) and "'=1|" in scores_csv(scores)


def test_like_warnings_are_told_once():
    texts = ["clips from 4.1 ms", "clips from 12 ms", "a gap"]
    lines = warning_lines(replace(view(Fault(), NO_TRIP), warnings=[text]) for text in texts)
    assert lines == ["1 at A: clips from 4.1 ms (and 1 more views: see views.csv)", "1 at A: a gap"]


def test_random_lines_cover_the_stated_ranges():
    cases = random_line_cases(150, 12, seed=1)
    for kind, top_ohm, reactors_mh in (
        ("overhead", 500, (50, 200)),
        ("cable", 100, (50, 200)),
        ("cable-no-reactor", 10, (0, 0)),
    ):
        mine = [case for case in cases if case.group == kind]
        inside = [case for case in mine if case.trip != "none"]
        for values, limits in (
            ([case.line.length_km for case in mine], (100, 400)),
            ([case.line.reactor_mh for case in mine], reactors_mh),
            ([case.events[0].ohm for case in inside], (0.01, top_ohm)),
            ([case.events[0].km / case.line.length_km for case in inside], (0.01, 0.99)),
            ([case.load_ka / case.line.rated_current_ka for case in mine], (-1, 1)),
        ):
            assert (min(values), max(values)) == pytest.approx(limits, rel=1e-3)
        events = Counter(type(case.events[0]).__name__ for case in mine)
        assert len(events) == 4 + (kind == "overhead")
        assert ("Lightning" in events) == (kind == "overhead")


def test_a_case_depends_on_its_seed_and_name_alone():
    assert random_line_cases(2, 3)[3:] == random_line_cases(4, 9)[9:12]
    assert random_line_cases(1, 1, seed=1)[0].line != random_line_cases(1, 1)[0].line


def test_a_sweep_is_the_product_of_its_lists():
    sweep = Sweep(("fault",), ("line", "bus-b"), (10, 100), ("P", "PN"), (1, 9), (1, -1), (0, 0.5))
    cases = sweep_cases(LINE, sweep)
    assert len({(c.events, c.load_ka, c.phase) for c in cases}) == len(cases) == 3 * 2**4
    with pytest.raises(InputError, match="empty"):
        sweep_cases(BARE, Sweep(("lightning",)))


def test_conditions_reach_the_chain_and_the_settings():
    cases = [Case("1", "", LINE, (Fault("line", 50),), after_s=2e-3)]
    clean, noisy, clipped = under_conditions(
        cases, [Condition(), Condition(20), Condition(None, CLIPPED_PU)]
    )
    setup = Setup(Config(elements=("rocov",), extras=()))
    assert setup.settings(noisy.line) != setup.settings(clean.line)
    assert setup.settings(clipped.line).base("kV") == 400

    # With the clean line's settings, the noise itself must show in what the relay does.
    fixed = replace(setup, overrides=dict(setup.settings(clean.line)))
    quiet, _, loud, _ = run_campaign([clean, noisy], fixed, processes=1)
    assert quiet.outcome(ALONE) == "right" and loud.trips != quiet.trips


def test_the_pilot_is_scored_only_with_its_link():
    cases = [Case("1", "", BARE, (Fault("line", 198, "N", 10),), after_s=6e-3)]
    for each in run_campaign(cases, Setup(Config(elements=("pilot",), extras=())), processes=1):
        outcomes = {name: each.outcome(name) for name in each.trips}
        assert outcomes == {ALONE: "missed", LINKED: "right", "pilot": "right"}
