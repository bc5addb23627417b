import json
import re
from pathlib import Path

import numpy as np
import pytest
from dcrelay.cli.main import main
from dcrelay.hdl.dsp.library import DESIGNS

DOCS = Path(__file__).parents[2] / "docs"
X, U, CURRENT = np.random.default_rng(0).uniform(-1, 1, (3, 200))


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("data.csv", np.c_[X, U, CURRENT], delimiter=",", header="x,u,i", comments="")


def summary(capsys, words):
    capsys.readouterr()
    assert main(["dsp", *words.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_results_go_to_a_file_or_alone_to_standard_output(capsys):
    assert main(["dsp", "central-difference", "data.csv", "--engine", "ideal"]) == 0
    printed = capsys.readouterr().out
    assert summary(capsys, "central-difference data.csv --engine ideal -o out.csv")["rows"] == 200
    assert Path("out.csv").read_text() == printed
    dx = np.genfromtxt("out.csv", delimiter=",", names=True)["dx"]
    np.testing.assert_array_equal(dx, [0, 0, *(X[2:] - X[:-2]) / 2])


def test_width_and_set_reach_the_block(capsys):
    found = summary(capsys, "rocov data.csv --width 8 --set span=3 --set threshold=0.5")["columns"]
    rate = np.array(found["rate"])
    assert np.abs(rate[3:] - (U[3:] - U[:-3])).max() <= 2**-6 and not (rate * 64 % 1).any()
    assert found["picked_up"] == (rate < -0.5).tolist()


@pytest.mark.parametrize(
    ("words", "engine"),
    [("wavelet", "rtl"), ("dp --set folded=true", "rtl"), ("dp", "cocotb")],
)
def test_the_gateware_gives_goldens_rows(words, engine, capsys):
    block, _, options = words.partition(" ")
    golden = summary(capsys, f"{block} data.csv")["columns"]
    assert summary(capsys, f"{block} data.csv {options} --engine {engine}")["columns"] == golden


def test_a_sweep_gives_a_table_and_a_plot(capsys):
    rows = summary(capsys, "wavelet data.csv --sweep width=10,12,16 -o table.csv")["sweep"]
    assert [row["width"] for row in rows] == [10, 12, 16]
    assert rows[0]["rms_error"] / rows[2]["rms_error"] == pytest.approx(64, rel=0.25)
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    assert table["max_error"].tolist() == [row["max_error"] for row in rows]
    assert "d6: rms" in Path("table.html").read_text(encoding="utf-8")


def test_a_sweep_needs_no_data_and_takes_any_parameter(capsys):
    assert main(["dsp", "rocov", "--sweep", "width=6,24", "--sweep", "rounding=floor,half-up"]) == 0
    _, headings, *rows, wrote = capsys.readouterr().out.splitlines()
    assert headings.split() == ["width", "rounding", "max_error", "rms_error", "picked_up_differs"]
    assert [int(row.split()[-1]) > 0 for row in rows] == [True, True, False, False]
    assert wrote == "wrote rocov-sweep.html"


def test_the_verilog_says_how_to_drive_it(capsys):
    summary(capsys, "dp --width 12 --verilog dp.v")
    text = Path("dp.v").read_text()
    assert "// i__payload[23:12] is i, signed Q1.11\n" in text
    assert "// o__payload[24:24] is picked_up, flag\n" in text
    assert "module dcrelay_dp(" in text and "output [24:0] o__payload;" in text


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(name, marks=() if name == "dp" else pytest.mark.slow)
        for name in ("central-difference", "rocov", "dp", "wavelet")
    ],
)
def test_a_hundred_million_samples_a_second_on_an_ecp5(block, capsys):
    found = summary(capsys, f"{block} --measure ecp5")
    assert found["clocks_per_sample"] == 1 and found["fmax_hz"] >= 100e6
    assert found["used"]["lut"] > 16 and found["used"]["dsp"] == (block == "dp")
    assert found["slowest"]["delay_ns"] == pytest.approx(1e9 / found["fmax_hz"], rel=0.02)


def test_the_documented_latencies_are_current():
    rows = re.findall(
        r"^\| ([a-z-]+) \| (default|folded|both) \| \w+ \| (\d+) \| (\d+) \|",
        (DOCS / "fpga/dsp.md").read_text(encoding="utf-8"),
        re.M,
    )
    assert len(rows) >= 12
    for name, form, clocks, latency in rows:
        block = DESIGNS[name](folded=form != "default").component()
        assert (block.clocks_per_sample, block.latency) == (int(clocks), int(latency)), name


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("wavlet data.csv", "did you mean 'wavelet'"),
        ("dp absent.csv", "cannot read absent.csv"),
        ("dp data.csv --set spam=2", "did you mean 'span'"),
        ("dp data.csv --set span", "not like KEY=VALUE"),
        ("dp data.csv --width 99", "from 4 to 32"),
        ("dp data.csv --width 12 --set width=14", "given twice"),
        ("dp data.csv --engine gold", "did you mean 'golden'"),
        ("dp data.csv -o data.csv", "is an input"),
        ("dp data.csv -o out --verilog out", "different files"),
        ("dp data.csv -o out.csv --measure xilinx", "unknown FPGA family"),
        ("dp data.csv -o out.csv --sweep width=10,x", "not x"),
        ("dp data.csv --sweep width=10 --engine ideal", "compares an engine with ideal"),
        ("dp -o out.csv", "-o needs DATA.csv"),
        ("dp --verilog dp.v --name 2fast", "must be a name"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(words, cause, capsys):
    assert main(["dsp", *words.split()]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert [path.name for path in Path().iterdir()] == ["data.csv"]
