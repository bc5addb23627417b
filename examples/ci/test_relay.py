"""Your records through the relay's Verilog, and a bench on one block. Run it with pytest."""

import tomllib
from pathlib import Path

import pytest
from dcrelay.api import Config, calculate_settings, load_line, read_terminal, replay
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.rocov import Rocov

HERE = Path(__file__).parent
LINE = load_line(HERE / "line.toml")
CONFIG = Config()  # or load_config(HERE / "relay.toml"), for your own word lengths
SETTINGS = calculate_settings(LINE, CONFIG).settings  # or those that you deploy
EXPECTED = tomllib.loads((HERE / "expected.toml").read_text("utf-8"))
RECORDS = sorted(name for name in EXPECTED if name != "version")


@pytest.mark.parametrize("name", RECORDS)
def test_the_gateware_decides_as_expected(name: str) -> None:
    terminal = read_terminal(HERE / "records" / name, LINE)
    # Any difference from the golden model raises, with the first sample and signal.
    result = replay(terminal, LINE, config=CONFIG, settings=SETTINGS, engine="cocotb")
    assert result.matched_samples == result.samples
    assert result.warnings == ()
    assert result.trip == EXPECTED[name]["trip"]
    if result.trip_s is not None:
        assert result.trip_s * 1e3 <= EXPECTED[name]["by_ms"]


def test_a_block_equals_golden_on_extreme_inputs() -> None:
    """Put your own subclass of the stage here, to hold a rewrite to the same model."""
    runs = check_stage(Case(Rocov, CONFIG, SETTINGS, seed=seed) for seed in range(4))
    assert any(signals["rocov_p"].any() for signals in runs)
