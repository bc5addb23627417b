import json
from dataclasses import replace
from pathlib import Path

import pytest
from dcrelay.boards.bitstream import Bitstream, TimingError
from dcrelay.boards.timing import MULTIPLIER_NS
from dcrelay.cli.main import main
from dcrelay.studies.config_file import load_config
from dcrelay.studies.settings_file import load_settings

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "my-board.toml"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text('elements = ["rocov"]\nextras = []\nrecorder_samples = 256\n')


def build(capsys, *arguments):
    status = main(["build", *map(str, arguments), "--json"])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    result = json.loads(printed.out)
    assert result["fmax_hz"] >= result["clock_hz"]
    assert all(result["used"][name] <= result["available"][name] for name in ("lut", "dsp", "ram"))
    assert result["used"]["lut"] > 1500 and result["used"]["dsp"] and result["used"]["ram"]
    assert sum(area["lut"] for area in result["blocks"].values()) == pytest.approx(
        result["used"]["lut"], rel=0.15
    )
    return result, printed.err


def test_an_ecp5_bitstream_with_settings_built_in(capsys):
    result, log = build(capsys, "ulx3s-25f", "--config", "small.toml", "--line", "overhead-320")
    assert b"LFE5U-25F" in Path(result["bitstream"]).read_bytes()[:100]
    assert (result["sample_rate_hz"], result["elements"]) == (1_000_000, ["rocov"])
    assert result["latency_clocks"] <= 1e-6 * result["clock_hz"]
    slowest_ns = max(path["delay_ns"] for path in result["slowest_paths"].values())
    assert slowest_ns == pytest.approx(1e9 / result["nextpnr_fmax_hz"], rel=0.03)
    assert "synthesising" in log and "disarmed" not in log

    folder = Path("build/ulx3s-25f")
    assert load_settings(folder / "settings.toml").settings["scheme.rocov"] == "trip"
    assert load_config(folder / "config.toml").clock_hz == result["clock_hz"]
    assert json.loads((folder / "report.json").read_text()) == result
    assert "+10 V stands for 960 kV" in (folder / "wiring.md").read_text("utf-8")

    # The same build again comes from the cache, and leaves an edited input as it was.
    edited = (folder / "settings.toml").read_text() + "# mine\n"
    (folder / "settings.toml").write_text(edited)
    again = ["--config", "small.toml", "--settings", str(folder / "settings.toml")]
    assert main(["build", "ulx3s-25f", *again]) == 0
    printed = capsys.readouterr()
    assert "openFPGALoader" in printed.out and "placing" not in printed.err
    assert (folder / "settings.toml").read_text() == edited


def test_an_ice40_bitstream_and_a_timing_failure(capsys, monkeypatch):
    result, log = build(capsys, "icebreaker", "--config", "small.toml", "-o", "out")
    bitstream = Path("out/dcrelay.bin").read_bytes()
    assert b"\x7e\xaa\x99\x7e" in bitstream[:100]
    through = result["slowest_paths"]["waves"]
    assert through["start"] == "waves.product", "the multiplier's path is not the slowest here"
    assert through["delay_ns"] > MULTIPLIER_NS, "the multipliers are not accounted for"
    assert result["fmax_hz"] <= min(result["nextpnr_fmax_hz"], 1e9 / through["delay_ns"])
    assert "disarmed" in log

    from dcrelay.boards import bitstream as flow

    load = flow._load
    monkeypatch.setattr(flow, "_load", lambda *given: replace(load(*given), fmax_hz=20_999_999))
    assert main(["build", "icebreaker", "--config", "small.toml", "--seed=1", "-o", "failed"]) == 1
    assert "timing fails" in capsys.readouterr().err
    assert not Path("failed").exists()


@pytest.mark.parametrize(
    ("given", "speeds", "tried", "status"),
    [
        ((), {1: 0.99, 2: 0.95, 3: 1}, [1, 2, 3], 0),
        ((), dict.fromkeys(range(9), 0.99), [1, 2, 3, 4, 5], 1),
        ((), {1: 0.8}, [1], 1),
        (("--seed", "2"), {2: 0.99}, [2], 1),
    ],
)
def test_a_near_miss_tries_other_seeds_unless_one_is_given(
    monkeypatch, given, speeds, tried, status
):
    seeds = []

    def place(top, seed, report):
        seeds.append(seed)
        Path("placed.bin").write_text(f"seed {seed}")
        fmax_hz, file = int(speeds[seed] * top.clock_hz), Path("placed.bin")
        result = Bitstream(file, file, seed, fmax_hz, fmax_hz, {}, {}, {}, {})
        if fmax_hz < top.clock_hz:
            raise TimingError("timing fails", result)
        return result

    monkeypatch.setattr("dcrelay.boards.bitstream.build_bitstream", place)
    arguments = ["icebreaker", "--config", "small.toml", "-o", "out", "--json", *given]
    assert (main(["build", *arguments]), seeds) == (status, tried)
    written = [each.read_text() for each in Path().glob("out/*.bin")]
    assert written == ([] if status else ["seed 3"])


@pytest.mark.slow
def test_a_clock_that_is_too_fast_fails(capsys):
    assert main(["build", "icebreaker", "--config", "small.toml", "--clock", "48M"]) == 1
    assert "timing fails" in capsys.readouterr().err
    assert not Path("build").exists()


@pytest.mark.slow
def test_a_relay_that_does_not_fit_says_so(capsys):
    assert main(["build", "icebreaker", "--elements", "rocov,vdscd,pilot,distance"]) == 1
    assert "does not fit icebreaker" in capsys.readouterr().err


@pytest.mark.slow
def test_the_example_board_builds(capsys):
    result, _ = build(capsys, EXAMPLE, "--line", "overhead-320", "--elements", "rocov,dp,vdscd")
    assert (result["adc"], result["sample_rate_hz"]) == ("ad7606", 200_000)


def test_the_settings_allow_for_the_converter(monkeypatch):
    from dcrelay.boards import bitstream

    tops = []

    def stop(top, **options):
        tops.append(top)
        raise KeyboardInterrupt

    monkeypatch.setattr(bitstream, "build_bitstream", stop)
    for adc in ("ad7606", "ad7606c-16"):
        main(["build", "ulx3s-85f", "--config", "small.toml", "--rate", "200k", "--adc", adc,
              "--line", "overhead-320"])  # fmt: skip
    slow, fast = (top.settings["rocov.fall_kv_per_ms"] for top in tops)
    assert slow != fast


def test_the_wiring_of_a_users_board(capsys):
    assert main(["build", str(EXAMPLE), "--config", "small.toml", "--wiring"]) == 0
    table = capsys.readouterr().out
    assert "| trip_p | out | H2 |" in table and "IP on V5" in table


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ulx3s-25", "did you mean 'ulx3s-25f'"),
        ("absent.toml", "cannot read absent.toml"),
        ("icebreaker --profile distanse", "did you mean 'distance'"),
        ("icebreaker --adc ad7607", "did you mean 'ad7606'"),
        ("icebreaker --config small.toml --rate 250k", "at most 200000"),
        ("icebreaker --config small.toml --rate 1M", "too slow"),
        ("ulx3s-25f --config small.toml --rate 300k", "whole multiple"),
        ("icebreaker --config small.toml --clock 20M", "nearest --clock"),
        ("icebreaker --config small.toml --line overhead-320 --seed -1", "--seed"),
        ("icebreaker --config small.toml -o small.toml", "change --output"),
    ],
)
def test_bad_input_gets_one_line(capsys, arguments, cause):
    assert main(["build", *arguments.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not Path("build").exists()


@pytest.mark.parametrize(("rate", "warned"), [("100k", True), ("200k", False)])
def test_a_rate_that_aliases_gets_a_warning(capsys, rate, warned):
    arguments = ["--config", "small.toml", "--adc", "ad7606c-16", "--rate", rate, "--wiring"]
    assert main(["build", "ulx3s-25f", *arguments]) == 0
    assert ("will alias" in capsys.readouterr().err) == warned
