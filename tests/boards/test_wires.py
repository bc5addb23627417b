"""No single ADC wire, open or stuck, trips a shipped profile."""

import json
from dataclasses import replace

import numpy as np
import pytest
from board_trials import fault_codes, make_top, settings_for
from dcrelay.boards.adc import adc_pins
from dcrelay.boards.description import load_board
from dcrelay.boards.profiles import PROFILES, board_defaults
from dcrelay.boards.top import Top
from dcrelay.cosim.board_bench import board_sources
from dcrelay.cosim.runner import run_cocotb
from dcrelay.golden.protection.elements import OVER_THE_LINK, block_name
from dcrelay.golden.registers import CONTROL, setting_registers
from dcrelay.golden.relay import Relay, adc_inputs

BOARDS = {"ecp5": "ulx3s-25f", "ice40": "icebreaker"}
SHIPPED = [(BOARDS[family], name) for family, each in PROFILES.items() for name in each]


def wires(part):
    names = [name for name in adc_pins(part) if name != "dout"]
    return names + [f"dout_{line}" for line in "abcd"[: part.lines]]


def load_codes(config, part):
    """The line under load, with the converter's own noise."""
    return fault_codes(config, part.name, "P", before_s=3e-3, after_s=-1e-3)


def run(name, profile, tmp_path, only=None, watch_us=3500):
    top = make_top(name, profile)
    board, config, part = top.board, top.config, top.adc
    # With no far end the link would hold the alarm high, and hide the wire's.
    registers = setting_registers(config)
    writes = [(registers[f"scheme.{block_name(each)}"].address, 0) for each in OVER_THE_LINK]
    trial = {
        "adc": part.name,
        "sample_rate_hz": config.sample_rate_hz,
        "codes": load_codes(config, part).tolist(),
        "fault": fault_codes(config, part.name, "P", before_s=0.1e-3, after_s=5e-3).tolist(),
        "failures": only or [(wire, level) for wire in wires(part) for level in (0, 1)],
        "writes": [*writes, (CONTROL.address, CONTROL.mask("commit"))],
        "watch_us": watch_us,
        "led_is_low": int(board.leds["ready"].active_low),
    }
    (tmp_path / "trial.json").write_text(json.dumps(trial))
    options = {"env": {"TRIAL": tmp_path / "trial.json"}, "optimise": 1, "timeout_s": 3000}
    run_cocotb(None, "wire_bench", sources=board_sources(top), top="board", **options)


def test_a_lost_douta_does_not_trip_the_icebreaker(tmp_path):
    run("icebreaker", "pilot", tmp_path, [("dout_a", 0), ("dout_a", 1)], watch_us=600)


@pytest.mark.slow
@pytest.mark.parametrize(("board", "profile"), SHIPPED)
def test_every_wire_from_pin_to_pin(board, profile, tmp_path):
    run(board, profile, tmp_path)


@pytest.mark.parametrize(
    ("board", "profile"),
    [pytest.param(*each, marks=[pytest.mark.slow] * (each[1] == "full")) for each in SHIPPED],
)
def test_a_data_wire_that_fails_at_any_bit_and_stays_so(board, profile):
    """On golden, which is quick enough to outlast the backups' timers."""
    config, part = board_defaults(load_board(board), profile)
    settings, load = settings_for(config, part.name), load_codes(config, part)
    words = 4 // part.lines
    for line, level in np.ndindex(part.lines, 2):
        channels = slice(line * words, (line + 1) * words)
        for bit in range(16 * words):
            failed = config.samples(0.25 if bit == 0 else 4e-3)
            codes = np.resize(load, (len(load) + failed + config.samples(2e-3), 4))
            lost = (1 << np.clip(16 * np.arange(1, words + 1) - bit, 0, 16)) - 1
            spoilt = codes[len(load), channels] & ~lost | lost * level
            codes[len(load), channels] = spoilt.astype(np.int16)
            codes[len(load) + 1 : len(load) + failed, channels] = -level
            alive = {"remote_alive": np.ones(len(codes), bool)}
            signals = Relay(config, settings).step(adc_inputs(codes) | alive)
            assert signals["ready"][len(load) - 1] and signals["alarm"][len(load) + failed - 1]
            assert not (signals["trip_p"] | signals["trip_n"]).any(), (line, level, bit)


def test_an_open_wire_from_the_converter_is_pulled_up():
    board = load_board("icebreaker")
    config, part = board_defaults(board)
    top = Top(board, replace(config, elements=()), part)
    assert top.files
    for wire in ("busy", "frstdata", "dout_a", "dout_b"):
        assert top.platform.lookup(f"pin_adc_{wire}").attrs["PULLUP"] == 1
