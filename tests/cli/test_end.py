"""--end, on a line that differs between its ends."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from dcrelay.cli.main import main
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Section, line_to_toml

RELAY = ["--elements", "rocov,pilot", "--json"]


@pytest.fixture(autouse=True)
def mixed_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line, cable = example_line("overhead-320"), example_line("cable-320").conductors
    line = line.with_sections([Section(150, line.conductors), Section(50, cable)])
    Path("line.toml").write_text(line_to_toml(replace(line, remote_reactor_mh=60)))


def run(capsys, *words):
    assert main(list(words)) == 0
    return json.loads(capsys.readouterr().out)


def test_each_end_has_its_own_settings_and_distance(capsys):
    a, b = (run(capsys, "settings", "line.toml", "--end", end, *RELAY)["settings"] for end in "aB")
    assert a["waves.z1_ohm"] > 200 > 30 > b["waves.z1_ohm"]
    assert (a["location.cable1_from_km"], b["location.cable1_from_km"]) == (150, 0)

    run(capsys, "simulate", "line.toml", "--km", "100", "-o", "x.csv", "--json")
    replay = ["replay", "x-b.csv", "--line", "line.toml", "--end", "b", "--remote", "x-a.csv"]
    result = run(capsys, *replay, *RELAY)
    assert result["trip"] == "P" and result["location_km"] == pytest.approx(100, abs=1.5)

    Path("deaf.toml").write_text("[location]\nfront_kv = 1500.0\n")
    assert run(capsys, *replay, "--remote-settings", "deaf.toml", *RELAY)["location_km"] is None


def test_an_end_needs_a_line(capsys):
    assert main(["export", "--end", "b"]) == 2
    assert "--end needs --line" in capsys.readouterr().err
