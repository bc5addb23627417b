import csv
import json
import shlex
from pathlib import Path

import pytest
from dcrelay.cli.main import main
from dcrelay.grid.examples import example_path

SMALL = "overhead-320 --elements rocov --after-ms 3 --events fault --places line,bus-b "
SMALL += "--percent 25 --kinds P,PN --ohms 0.01,1e5 --loads 1,-1"
HEADER = "case,place,km,fault,ohm,fault_s,trip\n"


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def campaign(flags):
    return main(["campaign", "--jobs", "1", *shlex.split(flags)])


def relay_score(capsys):
    return json.loads(capsys.readouterr().out)["scores"][-1]


@pytest.fixture
def folder(capsys):
    assert main(["simulate", "overhead-320", "--km", "50", "-o", "mine/one.csv"]) == 0
    capsys.readouterr()
    Path("mine/line.toml").write_bytes(example_path("overhead-320").read_bytes())
    return Path("mine")


def test_a_sweep_is_scored_and_its_failures_rerun(capsys):
    assert campaign(f"{SMALL} --check") == 1
    printed = capsys.readouterr().out
    files = {"report.html", "scores.csv", "scores.json", "scores.md", "views.csv"}
    assert {path.name for path in Path("campaign").iterdir()} == files
    stored = json.loads(Path("campaign/scores.json").read_text())
    relay = stored["scores"][-1]
    assert [relay[key] for key in ("internal", "missed", "others", "false")] == [16, 8, 16, 0]
    assert 0 < relay["from_arrival_us"]["min"] <= relay["from_arrival_us"]["max"] < 200
    rows = list(csv.DictReader(Path("campaign/views.csv").read_text().splitlines()))
    assert {row["ohm"] for row in rows if row["relay"] == "missed"} == {"100000"}

    assert main(shlex.split(printed.split("Run one alone: dcrelay")[1].splitlines()[0])) == 0
    assert "missed" in capsys.readouterr().out
    case = Path("campaign/case-" + stored["failures"][0]["case"])
    assert {"a.cfg", "b.cfg", "line.toml", "settings.toml"} < {p.name for p in case.iterdir()}
    assert json.loads(Path("campaign/scores.json").read_text()) == stored


def test_one_process_two_and_a_dask_cluster_agree():
    distributed = pytest.importorskip("distributed")
    flags = "--random-lines 1 --cases 6 --noise-db 35,40 --elements rocov --after-ms 3 --seed 5"
    assert campaign(f"{flags} -o one") == campaign(f"{flags} -o two --jobs 2") == 0
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert campaign(f"{flags} -o dask --scheduler {cluster.scheduler_address}") == 0
        assert cluster.scheduler.n_tasks == 2
    one, two, dask = (Path(name, "views.csv").read_text() for name in ("one", "two", "dask"))
    assert one == two == dask and ",right,P" in one


def test_engines_and_settings_files_reach_the_relay(capsys):
    assert campaign(f"{SMALL} --engine ideal --json") == 0
    assert relay_score(capsys)["tripped"] == 8
    Path("off.toml").write_text('[scheme]\nrocov = "off"\n')
    assert campaign(f"{SMALL} --settings off.toml --json") == 0
    assert relay_score(capsys)["tripped"] == 0


def test_the_reference_folder(shared, capsys):
    assert campaign(f"{shared / 'cases/overhead-500'} --elements rocov --json") == 0
    relay = relay_score(capsys)
    assert (relay["internal"], relay["others"], relay["false"]) == (20, 12, 0)
    assert relay["tripped"] >= 10


def test_a_folders_own_answers_are_the_ones_scored(folder, capsys):
    (folder / "cases.csv").write_text(
        f"Bay 1\n{HEADER}\none,line,50,p,0.01,0.004,N\n".replace(",", ";")
    )
    assert campaign("mine --elements rocov --json") == 0
    assert relay_score(capsys)["wrong_pole"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the columns"),
        (HEADER, "no cases"),
        (HEADER + "two,line,50,P,1,0.004,P", "no record twoa.cfg"),
        (HEADER + "one,line,far,P,1,0.004,P", "line 2: km must be a number"),
        (HEADER + "one,bus Z,,P,1,0.004,none", "unknown value"),
        (HEADER + "one,line,50,,,0.004,P", "trip must be none"),
        (HEADER + "one,line,50,P", "4 cells"),
        (HEADER + "one,line,50,P,1,0.004,P\n" * 2, "twice"),
    ],
)
def test_a_bad_folder(folder, text, message, capsys):
    (folder / "cases.csv").write_text(text)
    assert campaign("mine") == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--random-lines"),
        (".", "no cases.csv"),
        ("cable-320 cable-320", "same name"),
        ("cable-320 --percent 120", "--percent"),
        ("cable-320 --ohms 1,,2", "not a list"),
        ("cable-320 --noise-db nan", "--noise-db"),
        ("cable-320 --engine gold", "did you mean 'golden'"),
        ("cable-320 --only 0001", "did you mean '0001-clean'"),
        ("cable-320 --link on --elements dp", "needs the pilot"),
        ("cable-320 --jobs 0", "--jobs"),
        ("--random-lines 2 --ohms 1", "--ohms"),
        ("--random-lines 2 --line-kinds cables", "did you mean 'cable'"),
        ("cable-320 --field-set losses=1", "need --field"),
        ("cable-320 --field --field-set losses", "KEY=VALUE"),
        ("cable-320 --field --ohms 1", "--field-set"),
        ("cable-320 --field --events lightning", "overhead section"),
        (". --field", "not folders"),
        ("--random-lines 999999", "lower --cases"),
    ],
)
def test_bad_input_writes_nothing(flags, message, capsys, tmp_path):
    assert campaign(flags) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_field_campaign_says_what_it_drew_and_repeats_a_case(capsys):
    flags = "overhead-320 --field --cases 3 --elements rocov --events slow-fault --noise-db 40"
    flags += " --field-set overhead_ohm=400 --field-set adcs=ad7606c-16 --field-set rise_us=3e3,4e3"
    assert campaign(f"{flags} --check") == 1
    printed = capsys.readouterr().out
    stored = json.loads(Path("campaign/scores.json").read_text())
    assert stored["drawn"]["fault_ohm"] == {"min": 400, "max": 400}
    assert stored["conditions"][0]["missed"] == len(stored["failures"]) > 0
    assert "Failures by condition" in Path("campaign/report.html").read_text(encoding="utf-8")

    again = printed.split("Run one alone: dcrelay")[1].splitlines()[0]
    assert main([*shlex.split(again), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["failures"][0] == stored["failures"][0]
    case = Path("campaign/case-" + stored["failures"][0]["case"])
    assert "sample_rate_hz = 1000000" in (case / "settings-b.toml").read_text()
    assert (case / "built.toml").read_text() != (case / "line.toml").read_text()

    flags = "overhead-320 --field --cases 3 --elements rocov --noise-db 40"
    assert campaign(f"{flags} --field-file campaign/ranges.toml -o again") == 0
    assert Path("again/views.csv").read_text() == Path("campaign/views.csv").read_text()


def test_a_row_may_be_no_fault(folder, capsys):
    (folder / "cases.csv").write_text(f"{HEADER[:-1]},what\none,line,50,,,0.004,none,a stroke\n")
    assert campaign("mine --elements rocov --json") == 0
    failure = json.loads(capsys.readouterr().out)["failures"][0]
    assert (failure["outcome"], failure["event"]) == ("false", "a stroke")
