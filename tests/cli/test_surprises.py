"""Whatever can change a replay's decision is said, with the flag that cures it."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.cli.main import main
from dcrelay.cli.options import rate_hz
from dcrelay.cli.record_options import any_rate_hz
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line, example_names
from dcrelay.grid.line import line_to_toml
from dcrelay.grid.simulate import simulate
from dcrelay.records.terminal import Terminal
from dcrelay.records.write import write_record
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay
from dcrelay.studies.report.event_reasons import wave_seen
from dcrelay.studies.unit_doubts import line_doubts, settings_doubts

LINE = example_line("overhead-320")
CONFIG = Config(elements=("rocov", "dp", "overcurrent"))
ARRAYS = ("time_s", "up_kv", "un_kv", "ip_ka", "in_ka")


@pytest.fixture(scope="module")
def fault():
    return simulate(LINE, Fault("line", 60, "N", 1, 3e-3), duration_s=5e-3).a


@pytest.fixture(scope="module")
def settings():
    return calculate_settings(LINE, CONFIG).settings


def test_no_trip_names_what_was_off_or_only_alarms(fault, settings):
    changed = settings.updated({"scheme.rocov": "off", "scheme.dp": "alarm"})
    said = "\n".join(replay(fault, LINE, config=CONFIG, settings=changed).why_no_trip)
    assert "rocov is off: the settings say so" in said
    assert "dp operated at 3.2" in said and "set only to alarm" in said
    assert "distance" in said.partition("not built in")[0]
    assert "no criterion was met in overcurrent" in said
    assert replay(fault, LINE, config=CONFIG).why_no_trip == ()


def test_no_trip_names_what_blocked(fault):
    steady = {name: np.full(len(fault), getattr(fault, name)[0]) for name in ARRAYS[1:]}
    steady["up_kv"][fault.time_s > 3e-3] = 0
    said = replay(replace(fault, **steady), LINE, config=CONFIG).why_no_trip
    assert any(each.startswith("rocov, dp: blocked at 3.0") and "current" in each for each in said)
    assert any(each.startswith("rocov, dp: blocked at 3.5") and "voltage" in each for each in said)
    steady["up_kv"][:] = fault.up_kv[0]
    assert "blocked" not in str(replay(replace(fault, **steady), LINE, config=CONFIG).why_no_trip)


@pytest.mark.parametrize(("slow_until_s", "warned"), [(2.5e-3, False), (3.6e-3, True)])
def test_a_slow_part_is_warned_of_if_the_fault_lies_in_it(fault, slow_until_s, warned):
    keep = (fault.time_s > slow_until_s) | (np.arange(len(fault)) % 100 == 0)
    thinned = Terminal(*(getattr(fault, name)[keep] for name in ARRAYS))
    said = replay(thinned, LINE, config=CONFIG).warnings
    assert any("falls to 5 kS/s" in each and "rocov, dp" in each for each in said) == warned


def test_a_slow_remote_record_is_warned_of(fault):
    thinned = Terminal(*(getattr(fault, name)[::100] for name in ARRAYS))
    said = replay(fault, LINE, config=Config(elements=("pilot",)), remote=thinned).warnings
    assert any(each.startswith("remote record: its rate, 5 kS/s") for each in said)


def test_a_long_slow_record_is_refused_before_it_is_sampled(fault):
    with pytest.raises(InputError, match=r"lasts 499.8 s.*--record-rate"):
        replay(replace(fault, time_s=fault.time_s * 1e5), LINE, config=CONFIG)


def test_values_in_another_unit_are_doubted(settings):
    assert not [each for name in example_names() for each in line_doubts(example_line(name))]
    for key, value in (("reactor_mh", 0.15), ("pole_voltage_kv", 0.32)):
        (doubt,) = line_doubts(replace(LINE, **{key: value}))
        assert f"{key} = {value}" in doubt
    name = "scheme.pole_lock_ms"
    assert not settings_doubts(settings.updated({name: 2.0}), settings, CONFIG)
    assert name in settings_doubts(settings.updated({name: 0.02}), settings, CONFIG)[0]


def test_the_settings_of_an_element_that_is_left_out_are_not_doubted(settings):
    given = settings.updated({"differential.range_ka": 40.0})
    calculated = settings.updated({"differential.range_ka": 1e5})
    assert not settings_doubts(given, calculated, replace(CONFIG, elements=("rocov",)))
    assert settings_doubts(given, calculated, replace(CONFIG, elements=("differential",)))


def test_a_refusal_points_at_a_line_file_in_another_unit(fault, tmp_path, capsys):
    write_record(tmp_path / "r.csv", fault.to_record())
    (tmp_path / "line.toml").write_text(line_to_toml(replace(LINE, pole_voltage_kv=0.32)))
    flags = ["--line", str(tmp_path / "line.toml"), "--elements", "overcurrent"]
    assert main(["replay", str(tmp_path / "r.csv"), *flags]) == 2
    assert "pole_voltage_kv = 0.32" in capsys.readouterr().err


def test_the_report_counts_from_the_wave_that_it_names():
    rows = np.arange(9)
    signals = {"distance_started": rows >= 3, "selector_window": rows >= 4}
    assert wave_seen(signals) == 4
    assert wave_seen(signals | {"selector_window": rows < 0}) == 3


@pytest.mark.parametrize(
    "text", ["200000", "2e5", "2E+05", "200k", "200K", ".2M", "200 kHz", "200kS/s", "0.2 MSa/s"]
)
def test_every_rate_flag_takes_the_same_spellings(text):
    assert rate_hz(text) == any_rate_hz(text) == 200_000


REPLAY = "replay r.{} --line line.toml "
SCOPE = "--map up=1,ip=3,un=none --units u=V,i=A --ratio u=100k,i=2000 --span=-4ms:"
FAULTS = {
    "atp-mat-v4": ("inspect r.mat", 0, "800 samples"),
    "bad-seconds-date": ("inspect r.cfg --json", 0, '"date": null'),
    "cff-no-colon": (REPLAY.format("cff"), 0, "trip P at 4.6"),
    "cfg-long-year": ("inspect r.cfg --json", 0, '"date": null'),
    "elements-off-unsaid": (REPLAY.format("csv"), 0, "reactor_mh = 0.15"),
    "gbk-station": ("inspect r.cfg --json", 0, json.dumps("换流站一")),
    "heading-hang": ("inspect r.csv", 0, "800 samples"),
    "inf-scale-spare-channel": (REPLAY.format("cfg"), 0, "trip P at 4.6"),
    "keysight-channel-names": (REPLAY.format("csv") + SCOPE, 0, "located at 51.4"),
    "labview-lvm": (REPLAY.format("lvm"), 0, "trip P at 4.6"),
    "long-record-memory": (REPLAY.format("cfg"), 2, "--record-rate"),
    "ltspice-step-line": (REPLAY.format("txt"), 0, "holds 2 runs"),
    "modelica-mat": ("inspect r.mat", 0, "800 samples"),
    "record-rate-100k": (REPLAY.format("csv") + "--record-rate 100k", 0, "trip P at 4.6"),
    "rigol-start-increment": ("inspect r.csv", 0, "from -0.004 s to 0.00399 s at 100000"),
    "short-record-blames-voltage": (REPLAY.format("cfg"), 2, "time scale"),
    "skew-wrong-pole": (REPLAY.format("cfg"), 0, "trip P at 4.6"),
    "slow-pretrigger-wrong-pole": (REPLAY.format("cfg"), 0, "falls to 5 kS/s"),
    "toml-dotted-memory": (REPLAY.format("csv"), 2, "dotted parts"),
    "udl-udn-neutral": (REPLAY.format("cfg") + "--map up=UDL,ip=IDL", 2, "un=none"),
}


@pytest.mark.parametrize("case", FAULTS)
def test_the_inputs_that_went_wrong(shared, monkeypatch, capsys, case):
    command, status, words = FAULTS[case]
    monkeypatch.chdir(shared / "records" / "faults" / case)
    assert main(shlex.split(command)) == status
    assert words in "".join(capsys.readouterr())
