import json

import pytest
from dcrelay.cli.main import main
from dcrelay.grid.events import BreakerOpening, Fault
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
        "--energise behind-b",
        "--block bus-a",
        "--failure fade --channels up,un",
        "--place behind-b --breakers-ms 3 --dead-pole n --voltage-pu 0.8",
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
        ("cable-320 --fault PM", "metallic return"),
        ("cable-320 --fault PN --spreads-ms 1", "--fault P or N"),
        ("cable-320 --event falt", "did you mean 'fault'"),
        ("cable-320 --event ramp", "needs to_ka"),
        ("cable-320 --event fault|kms=3", "did you mean 'km'"),
        ("cable-320 --event fault|km=far", "km must be a number"),
        ("cable-320 --event failure|at_ms=-1", "negative"),
        ("cable-320 --event open|far_end=yes", "true"),
        ("cable-320 --probe line-a-c", "probes"),
        ("cable-320 --protect bus-a", "place"),
    ],
)
def test_bad_input_writes_nothing(flags, message, capsys, tmp_path):
    assert main(["simulate", *(word.replace("|", " ") for word in flags.split())]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_sequence_is_the_same_as_in_python(capsys):
    flags = ["--fault", "N", "--km", "50", "--rise-us", "150", "--spreads-ms", "2", "--json"]
    opening = ["--event", "open place=line poles=N far_end=true at_ms=7"]
    assert main(["simulate", "overhead-320", *flags, *opening]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["trip"], result["samples"]) == ("PN", 8000)
    events = [
        Fault("line", 50, "N", rise_s=150e-6),
        Fault("line", 50, "P", time_s=6e-3, rise_s=150e-6),
        BreakerOpening("line", "N", 7e-3, far_end=True),
    ]
    expected = simulate(example_line("overhead-320"), events, duration_s=16e-3).b.in_ka
    assert read_record(result["b"]).analog[3].values == pytest.approx(expected, abs=1e-4)


def test_every_line_end_of_a_mesh_is_written(capsys, tmp_path):
    assert main(["simulate", "wang-mesh", "--place", "line-c-d", "--probe", "all", "--json"]) == 0
    lines = json.loads(capsys.readouterr().out)["lines"]
    assert len(list(tmp_path.glob("*.cfg"))) == 12
    assert read_record(lines["line-c-d"]["b"]).analog[0].values.min() < 0
