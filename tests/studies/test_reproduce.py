"""The five reproductions: every printed row is there, and each disagreement has its cause."""

import json
from collections import Counter
from functools import cache

import pytest
from dcrelay import api
from dcrelay.cli.main import main
from dcrelay.studies.reproduce import wang
from dcrelay.studies.reproduce.results import UNEXPLAINED, Both, compare

# For each table: its rows, and the fewest that may agree.
TABLES = {
    "pan": {"Table 2": (7, 7), "Figures 4 to 10": (7, 7), "Section 3": (5, 5)},
    "yang": {"Table 3": (5, 4), "Table 4": (4, 4), "Table 5": (38, 31), "Equation 29": (5, 2)},
    "wang": {"Table 1": (40, 40)},
    "pei": {
        "Table 1": (10, 10),
        "Table 2": (64, 37),
        "Table 3": (18, 15),
        "Table 4": (24, 24),
        "Table 5": (24, 22),
    },
    "xie": {"Table I": (57, 46), "Table II": (15, 15)},
}
RATES_HZ = {"pan": 100_000, "yang": 50_000, "wang": 50_000, "pei": 200_000, "xie": 20_000}


@cache
def reproduced(paper):
    return wang.reproduce(topologies=()) if paper == "wang" else api.reproduce(paper)


def check_causes(rows):
    assert [row.case for row in rows if row.why == UNEXPLAINED] == []
    assert all(row.agrees != bool(row.why) for row in rows)


@pytest.mark.parametrize("paper", TABLES)
def test_the_tables_are_whole_and_agree_as_far_as_the_manual_says(paper):
    result = reproduced(paper)
    assert result.sample_rate_hz == RATES_HZ[paper]
    assert list(result.tables) == list(TABLES[paper])
    for name, (rows, agreeing) in TABLES[paper].items():
        assert len(result.tables[name]) == rows
        assert sum(row.agrees for row in result.tables[name]) >= agreeing, name
    check_causes(result.rows)
    assert max(Counter((row.table, row.case) for row in result.rows).values()) == 1


@pytest.mark.parametrize("paper", ["pan", "wang", "pei", "xie"])
def test_every_printed_decision_is_ours(paper):
    decisions = [row for row in reproduced(paper).rows if isinstance(row.published, str)]
    assert decisions
    assert all(row.ours == row.golden == row.published for row in decisions)


@pytest.mark.slow
def test_wangs_other_topologies():
    rows = api.reproduce("wang").tables["Figure 11"]
    assert len(rows) == 34
    check_causes(rows)


def test_a_row_agrees_only_if_both_models_do():
    assert compare("T", "c", 100, Both(110.0, 90.0)).agrees
    assert compare("T", "c", 100, Both(100.0, 80.0), why="words").why == "words"
    assert not compare("T", "c", 100, Both(None, 100.0)).agrees
    assert not compare("T", "c", "P", Both("P", "PN")).agrees
    assert not compare("T", "c", 2.0, 2.2, within=0.1).agrees


def test_the_command_writes_json_and_a_report(tmp_path, capsys):
    report = tmp_path / "pan.html"
    assert main(["reproduce", "pan", "--json", "--report", str(report)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["paper"] == "pan"
    first = {"table": "Table 2", "published": "P", "ours": "P", "agrees": True, "why": ""}
    assert first.items() <= summary["rows"][0].items()
    assert report.read_text(encoding="utf-8").count('id="figure-') == 7


@pytest.mark.parametrize("arguments", [["smith"], ["pan", "--report", "pan.txt"]])
def test_bad_input_gets_one_line(arguments, capsys):
    assert main(["reproduce", *arguments]) == 2
    assert capsys.readouterr().err.count("\n") == 1
