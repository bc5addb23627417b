import json

import pytest
from dcrelay.cli.main import main
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.records.write import write_record

LINE = ["--line", "overhead-320"]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "fault.cfg"
    ends = simulate(example_line("overhead-320"), Fault("line", 60, "N", 1, 3e-3), duration_s=5e-3)
    write_record(path, ends.a.to_record())
    return str(path)


@pytest.fixture
def command(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.mark.parametrize("engine", ["ideal", "golden"])
def test_one_json_line_a_record(command, record, engine):
    first, second = command("replay", record, record, *LINE, "--engine", engine)
    assert first == second and first["record"] == record
    assert first["trip"] == "N" and 3.2e-3 < first["trip_s"] < 3.3e-3
    assert first["elements"][first["element"]]["trip_s"] == first["trip_s"]


def test_only_the_chosen_elements_run(command, record):
    (result,) = command("replay", record, *LINE, "--elements", "dp,steepness", "--rate", "1M")
    assert list(result["elements"]) == ["dp", "steepness"] and result["samples"] > 4990


def test_a_written_settings_file_gives_the_same_result_and_can_be_edited(command, record, tmp_path):
    path = tmp_path / "settings.toml"
    command("settings", "overhead-320", "-o", path)
    assert "worst external fault" in path.read_text()
    assert command("replay", record, *LINE, "--settings", path) == command("replay", record, *LINE)
    path.write_text(path.read_text().replace('= "trip"', '= "Alarm"'), encoding="utf-16")
    (result,) = command("replay", record, *LINE, "--settings", path)
    assert (result["trip"], result["element"]) == ("none", None)
    assert result["elements"]["rocov"]["trip"] == "N" and result["alarm_s"] is not None


def test_clipping_and_a_low_rate_are_reported(command, record, tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text("[calibration]\ncurrent_full_scale_ka = 1.5\n[levels]\nheavy_ka = 1.4\n")
    options = ["--settings", path, "--rate", "50k", "--elements", "steepness"]
    (result,) = command("replay", record, *LINE, *options)
    assert "--rate" in result["warnings"][0] and "clips" in result["warnings"][1]


@pytest.mark.parametrize(
    ("flag", "text", "cause"),
    [
        ("--settings", "[rocov]\nfal_kv_per_ms = 1", "did you mean 'fall_kv_per_ms'"),
        ("--settings", "[rocov]\nfall_kv_per_ms = 1e9", "does not fit"),
        ("--settings", "[rocov]\nfall_kv_per_ms = nan", "finite number"),
        ("--settings", "[scheme]\nrocov = 'on'", "one of off, alarm, trip"),
        ("--settings", "[selector]\nwindow_us = -1", "between 0 and"),
        ("--settings", "version = 2", "version 2"),
        ("--settings", "", "holds no settings"),
        ("--config", "[formats]\nwav = 'Q2.14'", "did you mean 'wave'"),
        ("--config", "[formats]\nadc = 'Q1.3'", "10 to 18 bits"),
        ("--config", "[formats]\nwave = 'Q3.40'", "4 to 32 bits"),
        ("--config", "elements = 'rocov'", "list of names"),
    ],
)
def test_a_bad_file_gets_one_line(capsys, record, tmp_path, flag, text, cause):
    path = tmp_path / "file.toml"
    path.write_text(text)
    assert main(["replay", record, *LINE, flag, str(path)]) == 2
    out, err = capsys.readouterr()
    assert out == "" and cause in err and err.count("\n") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--elements", "rocof"], "did you mean 'rocov'"),
        (["--rate", "fast"], "not a rate"),
        (["--rate", "5"], "outside"),
        (["--report", "report.cfg"], "must end in .html"),
        (["--waveform", "run.vcd"], "--engine cocotb"),
        (["--seed", "-1", "--noise-db", "30"], "seed"),
    ],
)
def test_a_bad_flag_gets_one_line(capsys, record, options, cause):
    assert main(["replay", record, *LINE, *options]) == 2
    err = capsys.readouterr().err
    assert cause in err and err.count("\n") == 1
