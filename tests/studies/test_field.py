"""Field campaigns: what is drawn, and how sequences, alarms and targets are scored."""

from dataclasses import replace
from pathlib import Path

import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault, Lightning, check_event
from dcrelay.grid.examples import example_line
from dcrelay.records.failures import InstrumentFailure
from dcrelay.studies.campaign.cases import Case
from dcrelay.studies.campaign.field import field_cases, field_line_cases
from dcrelay.studies.campaign.figures import figures, tallies
from dcrelay.studies.campaign.folder import faulted_before, folder_cases
from dcrelay.studies.campaign.ranges import EVENT_WEIGHTS, FieldRanges, load_ranges
from dcrelay.studies.campaign.run import Setup, run_campaign
from dcrelay.studies.campaign.scores import ALONE, LINKED, Trip, View
from dcrelay.studies.campaign.tables import drawn_summary
from dcrelay.studies.replay import replay

LINE = example_line("overhead-320")
SPREADING = Case("1", "", LINE, (Fault("line", 50, "N", 1, 8e-3), Fault("line", 50, "P", 1, 4e-3)))


def view(case, poles_s, relay=ALONE, end="a", **more):
    trip = Trip("".join(poles_s) or "none", min(poles_s.values(), default=None))
    return View(case, end, {relay: trip}, poles_s={relay: poles_s}, **more)


@pytest.fixture(scope="module")
def drawn():
    return field_line_cases(24, 25, seed=3)


def test_every_range_is_drawn_to_its_limits(drawn):
    summary = drawn_summary([view(case, {}) for case in drawn])
    for key, limits in {
        **dict.fromkeys(("inductance", "capacitance", "height"), (0.85, 1.15)),
        "losses": (0.5, 2),
        "length": (0.98, 1.02),
        "reactor_b": (0.9, 1.1),
        "earth_ohm_m": (10, 10_000),
        "current_hz_a": (10e3, 200e3),
        "voltage_us_b": (0, 50),
        "gain_ip_a": (0.99, 1.01),
        "offset_un_b": (-0.005, 0.005),
        "bc_km": (15, 400),
        "voltage_pu": (0.8, 1.05),
        "fault_percent": (0, 100),
        "fault_ohm": (0.01, 1000),
    }.items():
        assert tuple(summary[key].values()) == limits, key
    assert set(summary["event"]) == set(EVENT_WEIGHTS)
    assert [len(summary[key]) for key in ("topology", "earthing", "fault_kind")] == [4, 3, 6]
    rates = {(case.group, case.line.measurement.adc, case.sample_rate_hz) for case in drawn}
    assert len(rates) == 12 and ("mixed", "ad7606c-16", 1_000_000) in rates


def test_what_is_said_to_be_drawn_is_what_was_built(drawn):
    for case in drawn:
        said, built, filed = dict(case.built.drawn), case.built.line, case.line
        for event in case.events:
            check_event(event, built)
        assert built.length_km == pytest.approx(filed.length_km * said["length"], abs=0.01)
        far_mh = filed.reactors_mh[1] * said.get("reactor_b", 0)
        assert built.reactors_mh[1] == pytest.approx(far_mh, abs=0.01)
        for real, on_file in zip(built.sections, filed.sections, strict=True):
            name, key = "inductance_mh_per_km", "inductance"
            if real.kind == "overhead":
                name, key = "height_m", "height"
            ratio = getattr(real.conductors, name) / getattr(on_file.conductors, name)
            assert ratio == pytest.approx(said[key], rel=1e-3)
        if case.trip != "none" and built.in_cable(case.events[0].km):
            assert case.events[0].ohm <= 100


def test_tails_are_log_normal_and_cut():
    cases = field_cases(LINE, 400, FieldRanges(events=["lightning"], cases_a_built_line=400))
    tails_us = sorted(case.events[0].tail_us for case in cases)
    assert [tails_us[k] for k in (63, 200, 336)] == pytest.approx([43.4, 77.5, 138], rel=0.12)
    assert tails_us[-1] == 300 and {len(case.events) for case in cases} == {1, 2, 3}


def test_more_cases_extend_the_list():
    assert field_cases(LINE, 7) == field_cases(LINE, 12)[:7] != field_cases(LINE, 7, seed=1)


def test_the_records_have_the_drawn_errors_and_run_on():
    ranges = FieldRanges(events=["instrument"], failures="voltage-ratio", kept_ratio=0.5, load_pu=0)
    (case,) = field_cases(LINE, 1, ranges)
    said, failure = dict(case.built.drawn), case.events[0]
    record = case.terminals()[failure.end == "b"]
    name = failure.channels[0].lower()
    true_kv = 320 * said["voltage_pu"] * (1 if name == "up" else -1)
    read_kv = true_kv * said[f"gain_{name}_{failure.end}"]
    read_kv += 320 * said[f"offset_{name}_{failure.end}"]
    assert getattr(record, name + "_kv")[[0, -1]] == pytest.approx([read_kv, read_kv / 2])
    assert record.time_s[-1] - failure.time_s > 29.99e-3


def test_ranges_read_back_and_are_documented(tmp_path):
    ranges = FieldRanges(losses=3, adcs="ad7606", events={"lightning": 2, "ramp": 0})
    (tmp_path / "r.toml").write_text(ranges.to_toml())
    assert load_ranges(tmp_path / "r.toml") == ranges != FieldRanges()
    page = (Path(__file__).parents[2] / "docs/studies/field.md").read_text(encoding="utf-8")
    assert FieldRanges().to_toml().split("\n", 1)[1] in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "newer"),
        ("loses = 1", "did you mean 'losses'"),
        ("losses = [2, 1]", "lowest and the highest"),
        ("gain = 'high'", "must be a number"),
        ("adcs = []", "unknown value"),
        ("cases_a_built_line = 1.5", "whole number"),
        ("[events]\nfault = 0", "above zero"),
    ],
)
def test_bad_ranges_are_refused(text, message, tmp_path):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_ranges(tmp_path / "r.toml")


@pytest.mark.parametrize(
    ("poles_s", "outcome"),
    [
        ({"P": 4.3e-3, "N": 8.3e-3}, "right"),
        ({"P": 4.3e-3}, "missed"),
        ({"P": 4.3e-3, "N": 5e-3}, "wrong-pole"),
        ({"P": 3e-3, "N": 8.3e-3}, "false"),
    ],
)
def test_each_pole_of_a_sequence_has_its_own_time(poles_s, outcome):
    assert view(SPREADING, poles_s).outcome(ALONE) == outcome


def test_targets_are_timed_to_the_last_pole():
    case = Case("1", "", LINE, (Fault("line", 50, "PN", 1),))
    near_s, far_s = case.arrivals_s
    views = [view(case, {"P": near_s, "N": near_s + us * 1e-6}) for us in (40, 60, 900)]
    views += [view(case, {"P": near_s})]
    views += [view(case, dict.fromkeys("PN", far_s + LINE.fibre_delay_s + 1e-3), LINKED)]
    views += [view(SPREADING, {"P": 4.3e-3, "N": SPREADING.arrivals_s[0] + 2e-3})]
    found = {
        each.target: (each.views, each.right, each.in_time, each.median_us, each.worst_us)
        for each in figures(views)
    }
    assert found == {
        "abrupt-solid": (4, 3, 2, 60, 900),
        "abrupt": (4, 3, 3, 60, 900),
        "following-solid": (1, 1, 1, 2000, 2000),
        "coverage": (1, 1, 1, 1000, 1000),
        "every-fault": (1, 1, 1, 1000, 1000),
    }


def test_a_lasting_failure_must_raise_the_alarm_at_its_own_end():
    dead, burst = (Case(k, "", LINE, (InstrumentFailure(k, end="b"),)) for k in ("dead", "burst"))
    alarm = {"alarms_s": {ALONE: 5e-3}}
    views = [view(dead, {}, end="b", **alarm), view(dead, {}, end="b"), view(dead, {}, **alarm)]
    (figure,) = figures([*views, view(burst, {}, end="b")])
    assert (figure.views, figure.right, figure.worst_us) == (2, 1, 1000)


def test_failures_are_counted_by_condition():
    wet, dry = (Case(x, "", LINE, (Lightning(),), tags=(("soil", x),)) for x in ("wet", "dry"))
    views = [view(wet, {"P": 1.0}), view(wet, {"N": 1.0}, end="b"), view(dry, {})]
    rows = [(each.value, each.cases, each.false) for each in tallies(views)]
    assert rows == [("", 2, 2), ("dry", 1, 0), ("wet", 1, 2)]


def test_a_campaign_gives_what_replays_give_with_each_ends_own_settings():
    line, config = replace(LINE, remote_reactor_mh=40), Config()
    case = Case("1", "", line, (Fault("line", 30, "N", 400),), after_s=6e-3)
    setup, terminals = Setup(config), case.terminals()
    assert setup.settings(line, "a") != setup.settings(line, "b")
    for each, (near, far) in zip(
        run_campaign([case], setup, processes=1), (terminals, terminals[::-1]), strict=True
    ):
        result = replay(near, line, remote=far, end=each.end)
        assert result.settings == setup.settings(line, each.end)
        assert each.trips[LINKED] == (result.trip, result.trip_s, result.element)
        assert each.trips["pilot"].time_s == result.elements["pilot"].trip_s is not None
        assert each.location_km == result.location_km


def test_records_show_which_sequences_began_on_the_line(shared):
    for name in ("overhead-sequences", "cable-sequences"):
        cases = folder_cases(shared / "field" / name)
        early = [c.name[-2:] for c in cases if faulted_before(c.terminals(), c.recorded)]
        assert early == ["11", "12"]
        assert "out of service" in cases[-1].terminals()[0].warnings[0]


def test_every_field_folder_is_read(shared):
    cases = [case for each in (shared / "field").glob("*/") for case in folder_cases(each)]
    assert len(cases) == 229
    assert sum(case.describe().startswith(("PM", "NM")) for case in cases) == 2
