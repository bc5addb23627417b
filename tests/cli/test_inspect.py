import argparse
import json

import numpy as np
import pytest
from dcrelay.cli.main import main
from dcrelay.cli.record_options import add_record_options, terminal_from
from dcrelay.common.errors import InputError
from dcrelay.grid.examples import example_line
from waveforms import assert_is_the_fault, csv_of


def test_json_gives_values_as_the_file_scales_them(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("t_ms,v_V,i_A,spare\n0,5,2,\n1,-7,,\n2,6,3,\n")
    assert main(["inspect", str(tmp_path / "r.csv"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["samples"], summary["rate_hz"]) == (3, 1000)
    keys = ("name", "unit", "min", "max", "missing", "role")
    assert [tuple(each[key] for key in keys) for each in summary["analog"]] == [
        ("v", "V", -7, 6, 0, "up"),
        ("i", "A", 2, 3, 1, "ip"),
        ("spare", "", None, None, 3, None),
    ]


def test_text_lists_the_channels(tmp_path, capsys):
    (tmp_path / "r.csv").write_text(csv_of())
    assert main(["inspect", str(tmp_path / "r.csv")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == "300 samples from 0 s to 0.00598 s at 50000 samples/s"
    assert lines[3].split() == ["1", "UP", "kV", "70", "320", "read", "as", "up"]


def test_bad_input_is_one_line_and_exit_2(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "absent.cfg")]) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)


@pytest.fixture
def read(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text(csv_of('x,"a, 1",b,c,d', scales=[1e3, 1e3, 1e3, -0.5, -0.5]))
    parser = argparse.ArgumentParser()
    add_record_options(parser, remote=True)

    def read(*flags, remote=False):
        line = example_line("cable-320")
        return terminal_from(path, line, parser.parse_args(flags), remote=remote)

    return read


def test_the_flags_reach_the_reader(read):
    flags = ["--time-unit", "ms", "--units", "V,A", "--ratio", "i=10000/5", "--reverse-current"]
    names = "time=x,up=a, 1,un=b,ip=c,in=d"
    assert_is_the_fault(read(*flags, "--map", names))
    assert_is_the_fault(read(*flags, "--map", "up=b", "--remote-map", names, remote=True))
    assert len(read(*flags, "--map", names, "--span", ":0.00401")) == 201


@pytest.mark.parametrize(
    "flags",
    [
        ("--map", "UP"),
        ("--map", "up=a,up=b"),
        ("--units", "furlongs"),
        ("--ratio", "u=ten"),
        ("--span", "3"),
        ("--time-unit", "h"),
        ("--record-rate", "0"),
        ("--encoding", "nonsense"),
    ],
)
def test_a_bad_flag_is_named(read, flags):
    with pytest.raises(InputError, match=f"^{flags[0]}"):
        read(*flags)


def test_inspect_opens_a_broken_time_axis_and_says_so(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("t_s,a,b\n0,5,2\n2,7,1\n1,6,3\n")
    assert main(["inspect", str(tmp_path / "r.csv"), "--map", "up=b,ip=a", "--json"]) == 0
    output = capsys.readouterr()
    assert [each["role"] for each in json.loads(output.out)["analog"]] == ["ip", "up"]
    assert "time runs backwards at sample 3" in output.err


def test_units_do_not_change_the_relays_decision(shared, tmp_path, capsys):
    folder = shared / "records/kth"
    table = np.loadtxt(folder / "25km.csv", delimiter=",", skiprows=1)[1500:2000]
    forms = [
        ("t_s,v_kV,i_kA", [1, 1, 1], []),
        ("t_us,v_V,i_A", [1e6, 1e3, -1e3], ["--reverse-current"]),
        ("t_ms,v_pu,i_pu", [1e3, 1 / 320, 1 / 2], []),
        ("t_s,v_V,i_A", [1, 1 / 3.2, 1 / 2], ["--ratio", "u=3200,i=2000"]),
    ]
    results = []
    for header, scales, flags in forms:
        np.savetxt(tmp_path / "r.csv", table * scales, delimiter=",", header=header)
        command = ["replay", str(tmp_path / "r.csv"), "--line", str(folder / "line.toml")]
        assert main([*command, "--elements", "rocov,dp", "--json", *flags]) == 0
        results.append(json.loads(capsys.readouterr().out))
    assert [result["trip"] for result in results] == ["P"] * 4
    assert [result["trip_s"] for result in results] == pytest.approx([results[0]["trip_s"]] * 4)
