import json

import pytest
from dcrelay.cli.main import main
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line, example_path
from dcrelay.grid.simulate import simulate
from dcrelay.records.read import read_record


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("out", ["new/f.cfg", "f.1.csv"])
def test_both_ends_are_written(out, capsys):
    flags = ["--fault", "n", "--km", "50", "--ohm", "20", "--load-ka", "-1", "-o", out, "--json"]
    assert main(["simulate", str(example_path("overhead-320")), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["trip"] == "N"
    assert result["arrival_b_s"] == pytest.approx(4.501e-3, abs=1e-6)
    fault = Fault("line", 50, "N", 20)
    expected = simulate(example_line("overhead-320"), fault, duration_s=13e-3, load_ka=-1)
    for end in "ab":
        values = read_record(result[end]).analog[3].values
        assert values == pytest.approx(getattr(expected, end).in_ka, abs=1e-5)


@pytest.mark.parametrize(
    "flags",
    [
        "--place bus-b",
        "--lightning P --shape 8/20 --peak-ka 2",
        "--ramp-to-ka 0 --ramp-ms 10",
        "--ripple-percent 1 --ripple-hz 600",
        "--open behind-a",
    ],
)
def test_events_that_must_not_trip(flags, capsys):
    assert main(["simulate", "overhead-320", *flags.split()]) == 0
    assert "must not trip" in capsys.readouterr().out
    volts = read_record("fault-a.cfg").analog[0].values
    assert volts.max() - volts.min() > 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--examples"),
        ("absent.toml", "absent.toml"),
        ("cable-320 --km 500", "km must be from 0 to 400"),
        ("cable-320 --place bus-a --km 5", "--km"),
        ("cable-320 --place bus_a", "did you mean 'bus-a'"),
        ("cable-320 --lightning P", "overhead"),
        ("overhead-320 --lightning P --shape fast", "--shape"),
        ("overhead-320 --lightning P --ohm 3", "--ohm needs --fault"),
        ("cable-320 --duration-ms 3", "--at-ms"),
        ("cable-320 --duration-ms 1e6", "steps"),
        ("cable-320 --step-us nan", "--step-us"),
        ("cable-320 -o x.wav", "--out"),
    ],
)
def test_bad_input_writes_nothing(flags, message, capsys, tmp_path):
    assert main(["simulate", *flags.split()]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())
