"""`--plugin` on each command, and installed plug-ins."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from dcrelay import api
from dcrelay.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"
MINE = """from dcrelay import api

@api.element("mine")
def mine(signals, line):
    low = 0.2 * line.pole_voltage_kv
    return signals["u_p"] < low, -signals["u_n"] < low
"""
REPLAY = "replay fault.csv --line overhead-320 --config small.toml"


@pytest.fixture(scope="module")
def fault():
    line = api.load_line("overhead-320")
    return api.simulate(line, api.Fault("line", 30, "P", 1), duration_s=6e-3).a


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch, fault):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("small.toml").write_text('elements = ["overcurrent"]\nextras = []\n')
    api.write_record("fault.csv", fault.to_record())


@pytest.fixture
def dcrelay(capsys):
    def run(command, status=0):
        assert main(shlex.split(command)) == status
        printed = capsys.readouterr()
        if status:
            assert printed.err.count("\n") == 1 and not printed.out
            return printed.err
        return json.loads(printed.out) if "--json" in command else printed.out

    return run


def test_a_function_is_replayed_and_reported_and_does_not_stay(dcrelay):
    Path("mine.py").write_text(MINE + "    print('never')\nprint('loaded')\n")
    result = dcrelay(f"{REPLAY} --plugin mine.py --json")
    assert (result["trip"], result["element"]) == ("P", "mine")
    assert list(result["elements"]) == ["overcurrent", "mine"]
    assert "by mine" in dcrelay(f"{REPLAY} --plugin mine.py --elements mine --report r.html")
    assert "mine P" in Path("r.html").read_text(encoding="utf-8")
    assert list(dcrelay(f"{REPLAY} --json")["elements"]) == ["overcurrent"]
    assert "--plugin" in dcrelay(f"{REPLAY} --elements mine", 2)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("from dcrelay import api", "import absent_module", "line 1: ModuleNotFoundError"),
        ("from dcrelay import api", "raise SystemExit(0)", "line 1: SystemExit"),
        ("line):", "line)", "line 4: SyntaxError"),
        ("0.2 *", "1 / 0 *", "line 5: ZeroDivisionError"),
        ('"u_p"', '"up"', "line 6: this relay has no signal 'up'; did you mean 'u_p'?"),
        (', -signals["u_n"] < low', "", "line 3: mine must return two arrays"),
        ('"u_n"]', '"u_n"][1:]', "line 3: mine gave pole N the shape"),
        ('"u_n"] < low', '"u_n"]', "line 3: mine must give pole N true or false"),
        ('"u_p"]', '"u_p"][::-1]', "line 3: mine looks into the future"),
        ("signals, line", "signals", "line 3: this needs a function of (signals, line)"),
        ('("mine")', "", "line 3: give the element a name"),
        ('"mine"', '"My idea"', "line 3: 'My idea' cannot name an element"),
        *(
            ('"mine"', f'"{name}"', f"line 3: the name '{name}' clashes")
            for name in ("rocov", "forward_wave", "scheme", "relay", "trip", "reclose")
        ),
    ],
)
def test_a_mistake_is_one_line_with_its_place(dcrelay, old, new, said):
    Path("mine.py").write_text(MINE.replace(old, new))
    assert f"mine.py, {said}" in dcrelay(f"{REPLAY} --plugin mine.py", 2)


def test_files_that_are_no_plugins(dcrelay):
    Path("empty.py").touch()
    Path("again.py").write_text(MINE)
    for flags, said in (
        ("absent.py", "cannot read absent.py"),
        ("small.toml", "ending in .py"),
        ("empty.py", "declares no element"),
        ("mine.py --plugin again.py", "again.py, line 3: the name 'mine' is taken by mine.py"),
    ):
        assert said in dcrelay(f"{REPLAY} --plugin {flags}", 2)


def test_a_command_refuses_a_plugin_that_has_not_come_so_far(dcrelay):
    for command, file in (
        ("export", "mine.py"),
        ("export", "rocoi_block.py"),
        ("build icebreaker", "mine.py"),
        (f"{REPLAY} --engine cocotb", "rocoi_block.py"),
    ):
        assert "no gateware" in dcrelay(f"{command} --plugin {file}", 2)
    assert "whole records" in dcrelay("wordlength overhead-320 --plugin mine.py", 2)


def test_a_campaign_scores_it_and_says_how_to_repeat_it(dcrelay):
    flags = "--config small.toml --plugin mine.py --jobs 1 --json"
    sweep = "--events fault --places line --percent 25 --kinds P,N --ohms 1 --loads 1 --after-ms 3"
    Path("mine.py").write_text(MINE.replace('"u_p"]', '"u_p"][::-1]'))
    assert "looks into the future" in dcrelay(f"campaign overhead-320 {sweep} {flags}", 2)
    Path("mine.py").write_text(MINE)
    scores = dcrelay(f"campaign overhead-320 {sweep} {flags}")["scores"]
    assert [each["element"] for each in scores] == ["overcurrent", "mine", "relay"]
    assert scores[1]["tripped"] == scores[2]["tripped"] == 4
    assert "mine" in Path("campaign/views.csv").read_text().splitlines()[0]
    assert "--plugin=mine.py" in json.loads(Path("campaign/scores.json").read_text())["command"]


def test_a_blocks_settings_go_through_a_file_that_loads_no_code(dcrelay):
    dcrelay("settings overhead-320 --config small.toml --plugin rocoi_block.py -o s.toml")
    text = Path("s.toml").read_text(encoding="utf-8")
    assert 'rocoi = "trip"' in text and "0.8 x a terminal fault's" in text
    replay = f"{REPLAY} --settings s.toml --json"
    assert dcrelay(f"{replay} --plugin rocoi_block.py --report r.html")["element"] == "rocoi"
    assert "rocoi: mean_p, mean_n" in Path("r.html").read_text(encoding="utf-8")
    Path("s.toml").write_text(text.replace('rocoi = "trip"', 'rocoi = "alarm"'), encoding="utf-8")
    result = dcrelay(f"{replay} --plugin rocoi_block.py")
    assert result["trip"] == "none" and result["alarm_s"] == result["elements"]["rocoi"]["trip_s"]

    Path("rocoi.py").write_text("open('ran', 'w')")
    Path("named.toml").write_text('elements = ["rocoi"]\n')
    for command in (replay, "export --registers --config named.toml"):
        said = dcrelay(command, 2)
        assert "'rocoi'" in said and "--plugin" in said and not Path("ran").exists()


def test_a_block_has_a_word_length_study(dcrelay):
    flags = "--config small.toml --plugin rocoi_block.py --after-ms 3 --cases 4 --jobs 1 --json"
    dcrelay(f"wordlength overhead-320 {flags} --no-synthesis --no-search --sweep rocoi.mean=8")
    assert "rocoi.mean" in Path("wordlength/points.csv").read_text(encoding="utf-8")


def test_an_installed_package_needs_no_flag(dcrelay, monkeypatch, request):
    Path("site/a-1.dist-info").mkdir(parents=True)
    Path("site/a-1.dist-info/METADATA").write_text("Name: a\nVersion: 1\n")
    Path("site/a-1.dist-info/entry_points.txt").write_text("[dcrelay.plugins]\na = installed_a\n")
    Path("site/installed_a.py").write_text(MINE.replace("line):", "line)"))
    before = dcrelay("export --registers")
    monkeypatch.syspath_prepend(Path("site").absolute())
    request.addfinalizer(lambda: sys.modules.pop("installed_a", None))
    assert "installed_a.py, line 4: SyntaxError" in dcrelay("export --registers", 2)
    Path("site/installed_a.py").write_text(MINE)
    assert dcrelay(f"{REPLAY} --elements mine --json")["element"] == "mine"
    assert "mine" not in dcrelay(f"{REPLAY} --json")["elements"]
    assert dcrelay("export --registers") == before
    assert api.load_plugins() == () and api.load_plugins(installed=True)[0].name == "mine"
