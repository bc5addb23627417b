import io
import json
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.boards.host import Status
from dcrelay.boards.host_check import judge_converter
from dcrelay.cli.main import main
from host_rig import LINE, fault_codes, settings, simulated_board

RIGHT = np.eye(4)


class Engineer:
    """Does what each prompt asks, through wiring that takes input k to the codes in column k."""

    def __init__(self, board, wiring, parts):
        self._board = board
        self._codes = iter([np.zeros(4), np.zeros(4), *(wiring * parts * 32768).T, np.zeros(4)])

    def readline(self):
        self._board.steady = np.clip(next(self._codes), -32768, 32767).astype(np.int64)[None]
        self._board.wait(50)
        return "\n"


@pytest.fixture
def rig(monkeypatch):
    with simulated_board() as simulated:
        monkeypatch.setenv("DCRELAY_PORT", simulated.port)
        yield simulated


def check(capsys, *arguments):
    status = main(["device", "--timeout", "1", "check", "--json", *arguments])
    result = json.loads(capsys.readouterr().out)
    assert status == (not result["passed"])
    return result, {(each["kind"], each["channel"]) for each in result["findings"]}


@pytest.mark.parametrize(
    ("wiring", "expected"),
    [
        (RIGHT * 1.01, set()),
        (RIGHT[[2, 1, 0, 3]], {("order", "UP"), ("order", "IP")}),
        (RIGHT * (1, -1, 2, 0.9), {("polarity", "UN"), ("scale", "IP"), ("scale", "IN")}),
        (RIGHT[[0, 0, 2, 3]], {("wiring", "UP"), ("wiring", "UN")}),
    ],
)
def test_the_guided_check_names_each_fault(rig, capsys, monkeypatch, wiring, expected):
    monkeypatch.setattr("sys.stdin", Engineer(rig, wiring, 0.25))
    result, found = check(capsys, "--volts", "2.5")
    assert found == expected
    assert result["blocked"] == bool(expected) and not {"trip_p", "trip_n"} & rig.raised


def test_a_source_ahead_of_the_transducers(rig, capsys, monkeypatch):
    parts = np.repeat([300 / settings().base("kV"), 2 / settings().base("kA")], 2)
    monkeypatch.setattr("sys.stdin", Engineer(rig, RIGHT * (1, 1, -1, 1), parts))
    assert check(capsys, "--kv", "300", "--ka", "2")[1] == {("polarity", "IP")}


@pytest.mark.parametrize(
    ("wiring", "expected"),
    [
        (RIGHT, set()),
        (RIGHT[[1, 0, 2, 3]], {("order", None)}),
        (RIGHT * (0.8, 0, 1, -1), {("scale", "UP"), ("wiring", "UN"), ("polarity", None)}),
    ],
)
def test_a_live_line_is_checked_without_blocking(rig, capsys, wiring, expected):
    rig.steady = (fault_codes()[:1] @ wiring.T).astype(np.int64)
    rig.wait(50)
    result, found = check(capsys, "--line", LINE)
    assert found == expected and not result["blocked"]


def test_a_silent_converter_is_explained(rig, capsys):
    rig.steady = None
    rig.wait(50)
    assert "not been set up" in check(capsys)[0]["findings"][0]["text"]
    silent = Status("none", False, True, False, True, False, False, (), {})
    for cause, wire in (("wrong_busy", "CONVST"), ("wrong_frstdata", "SCLK")):
        assert wire in judge_converter(replace(silent, **{cause: True}))[0].text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--volts 12", "full scale"),
        ("--volts nan", "full scale"),
        ("--kv 100", "both --kv and --ka"),
        ("--tolerance 0", "--tolerance"),
        ("", "input ended"),
    ],
)
def test_bad_input_leaves_the_relay_in_service(rig, capsys, monkeypatch, arguments, cause):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert main(["device", "--timeout", "1", "check", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert "ready" in rig.pins
