import json
import signal
import subprocess
import sys
from dataclasses import replace

import comtrade
import numpy as np
import pytest
from dcrelay.cli.main import main
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import line_to_toml
from dcrelay.records.read import read_record
from dcrelay.records.write import write_record
from dcrelay.studies.config_file import config_to_toml
from dcrelay.studies.replay import replay
from host_rig import CONFIG, LINE, Noise, fault_codes, fault_terminal, settings, simulated_board


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with simulated_board() as simulated:
        monkeypatch.setenv("DCRELAY_PORT", simulated.port)
        yield simulated


@pytest.fixture
def device(capsys):
    def run(*arguments, status=0):
        assert main(["device", "--timeout", "1", *arguments]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in arguments else out

    return run


def test_status_block_and_reset(rig, device):
    status = device("status", "--port", rig.port, "--json")
    assert (status["elements"], status["recorder"]) == ({"rocov": "trip"}, "armed")
    assert device("--json", "block")["blocked"]
    assert "NOT READY, blocked" in device("status")
    assert "not blocked" in device("unblock")
    rig.wait(600)
    rig.play(fault_codes())
    assert "P (rocov operated)" in device("status")
    rig.wait(30_000)
    assert "trip none" in device("reset")


def test_settings_go_out_to_a_file_and_back(rig, device, tmp_path):
    rig.to_board, rig.to_host = Noise(0.0005, seed=3), Noise(0.0002, seed=4)
    assert "match" in device("settings", "--line", LINE, "--check")
    text = device("settings")
    (tmp_path / "edited.toml").write_text(text.replace('rocov = "trip"', 'rocov = "alarm"'))
    assert "scheme.rocov is trip" in device("settings", "edited.toml", "--check", status=1)
    written = device("settings", "edited.toml", "-o", "held.toml", "--json")
    assert written["changed"] == ["scheme.rocov"]
    assert 'rocov = "alarm"' in (tmp_path / "held.toml").read_text()
    assert "no element is set to trip" in device("status")


def test_each_end_gets_its_own_settings(rig, device, tmp_path):
    line = replace(example_line(LINE), remote_reactor_mh=60)
    (tmp_path / "line.toml").write_text(line_to_toml(line))
    device("settings", "--line", "line.toml", "--end", "b")
    assert "differ" in device("settings", "--line", "line.toml", "--check", status=1)
    (tmp_path / "turned.toml").write_text(line_to_toml(line.seen_from("b")))
    assert "match" in device("settings", "--line", "turned.toml", "--check")


def test_a_setting_that_does_not_fit_writes_nothing(rig, device, tmp_path):
    (tmp_path / "bad.toml").write_text('[scheme]\nrocov = "off"\n[calibration]\nin_gain = 99\n')
    assert "in_gain" in device("settings", "bad.toml", "--line", LINE, status=2)
    assert device("settings", "--line", LINE, "--check", "--json")["applied"]


def test_a_fault_is_read_out_as_comtrade(rig, device, tmp_path):
    assert "no record is held" in device("records")
    device("records", "--rearm", "--pre-trigger-ms", "2")
    rig.play(fault_codes())
    (tmp_path / "plain").touch()
    assert "cannot write" in device("records", "-o", "plain/a.cfg", "--rearm", status=2)
    result = device("records", "-o", "fault.cfg", "--events", "log.cfg", "--rearm", "--json")
    assert (result["samples"], result["trigger_s"]) == (512, 0.002)
    assert device("status", "--json")["recorder"] == "armed"

    record = comtrade.load(str(tmp_path / "fault.cfg"))
    assert record.analog_channel_ids == ["UP", "UN", "IP", "IN"]
    assert np.argmax(record.status[record.status_channel_ids.index("trip_p")]) == 400
    assert record.trigger_time == pytest.approx(0.002, abs=2e-6)
    code_kv = settings().base("kV") / 32768
    assert record.analog[0][0] == pytest.approx(fault_codes()[0, 0] * code_kv, rel=1e-6)
    log = comtrade.load(str(tmp_path / "log.cfg"))
    assert log.status[0].tolist() == ["trip_p" in each["states"] for each in result["events"]]


def test_a_manual_record_gets_a_name(rig, device, tmp_path):
    assert "+ready" in device("records", "--trigger", "--events", "log.cfg")
    (path,) = tmp_path.glob("record-*.cfg")
    assert len(read_record(path)) == 512


def test_inject_agrees_with_replay(rig, device):
    write_record("fault.csv", fault_terminal().to_record())
    result = device("inject", "fault.csv", "--line", LINE, "--json")
    expected = replay(fault_terminal(), example_line(LINE), config=CONFIG)
    assert (result["trip"], result["element"]) == ("P", "rocov")
    assert result["trip_s"] == pytest.approx(expected.trip_s, abs=1e-9)
    assert result["matched_samples"] == len(fault_codes())
    assert "trip_p" not in rig.raised


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("status", "--port", "absent"), "cannot open absent"),
        (("status", "--port", __file__), "not a serial port"),
        (("status", "--baud", "0"), "--baud"),
        (("status", "--timeout", "nan"), "--timeout"),
        (("settings", "--check"), "--check needs"),
        (("settings", "--end", "b"), "--end needs --line"),
        (("records", "-o", "record.txt", "--trigger"), ".cfg"),
        (("records", "--on", "change"), "--rearm"),
        (("records", "--rearm", "--pre-trigger-ms", "9"), "at most 2.55"),
        (("inject", "absent.csv", "--line", LINE), "absent.csv"),
    ],
)
def test_bad_input_gets_one_line(rig, device, arguments, message):
    error = device(*arguments, status=2)
    assert message in error and error.count("\n") == 1


def test_the_simulated_board_serves_another_process(device, tmp_path):
    write_record(tmp_path / "fault.csv", fault_terminal().to_record())
    (tmp_path / "small.toml").write_text(config_to_toml(CONFIG))
    command = [sys.executable, "-c", "from dcrelay.cli.main import main; exit(main())"]
    command += ["device", "simulate", "fault.csv", "--line", LINE, "--config", "small.toml"]
    with subprocess.Popen([*command, "--json"], cwd=tmp_path, stdout=subprocess.PIPE) as server:
        try:
            port = json.loads(server.stdout.readline())["port"]
            status = device("status", "--port", port, "--json")
        finally:
            server.send_signal(signal.SIGTERM)
    assert (status["trip"], status["recorder"]) == ("P", "held")
