import csv
import json
import shlex
from pathlib import Path

import pytest
from dcrelay.cli.main import main

SMALL = "overhead-320 --elements rocov --config small.toml --after-ms 3 --cases 8"


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text("extras = []\n")


def wordlength(flags):
    return main(["wordlength", "--jobs", "1", *shlex.split(flags)])


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_search_writes_formats_that_other_commands_take(capsys):
    assert wordlength(f"{SMALL} --no-synthesis --json") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["search"]["confirmed"] and result["search"]["unseen_cases"] >= 40
    start, found = result["configurations"][:2]
    assert found["bits"] < start["bits"] and found["changed"] == 0
    assert [row["point"] for row in rows("wordlength/points.csv")][:2] == ["adc", "gain"]
    assert len(rows("wordlength/ranges.csv")) == result["ranges"]["signals"]
    assert not list(Path("wordlength").glob("journal*"))
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert "Error against bits" in page and 'id="figure-2"' in page

    assert main(["simulate", "overhead-320", "--km", "50", "-o", "fault.csv"]) == 0
    record = next(Path().glob("fault*a*.csv"), "fault.csv")
    capsys.readouterr()
    options = ["--elements", "rocov", "--config", result["config"]]
    assert main(["replay", str(record), "--line", "overhead-320", "--json", *options]) == 0
    assert json.loads(capsys.readouterr().out)["trip"] == "P"
    assert main(["export", "-o", "core", *options]) == 0


def test_a_sweep_has_areas_from_synthesis(capsys):
    flags = "--elements overcurrent --no-search --sweep voltage+current=10 -o out"
    assert wordlength(f"{SMALL} {flags}") == 0
    assert "voltage+current=10" in capsys.readouterr().out
    start, narrow = rows("out/configurations.csv")
    assert 200 < int(narrow["lut"]) < int(start["lut"]) and int(start["dsp"]) > 0
    assert not Path("out/formats.toml").exists()


def test_the_range_analysis_alone_fails_on_a_format_that_wraps(capsys):
    assert wordlength("--ranges --elements dp --config small.toml") == 0
    Path("wrap.toml").write_text('extras = []\n[formats]\n"dp.power" = "Q-3.21 wrap"\n')
    capsys.readouterr()
    assert wordlength("--ranges --elements dp --config wrap.toml") == 1
    assert "dp.detector.power" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sweep wav=12", "wave"),
        ("--sweep wave", "wave=12,14,16"),
        ("--sweep wave=40", "4 to 32 bits"),
        ("--sweep adc=9", "10 to 18 bits"),
        ("--sweep wave=12 --sweep wave=14", "twice"),
        ("--sweep gain=4 --sweep impedance=4", "impedance"),
        ("--rounding up", "half-up"),
        ("--rates 5M", "sample rate"),
        ("--uniform 64", "--uniform"),
        ("--points power", "quantisation point"),
        ("--guard-bits -1", "--guard-bits"),
        ("--edge-percent nan", "--edge-percent"),
        ("--family xilinx", "ecp5"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(flags, message, capsys):
    assert wordlength(f"{SMALL} {flags}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("wordlength").exists()


def test_the_formats_that_a_search_starts_from_are_not_overwritten(capsys):
    Path("formats.toml").write_text("extras = []\n")
    assert wordlength("overhead-320 --config formats.toml -o .") == 2
    assert "is an input" in capsys.readouterr().err
