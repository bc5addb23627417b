import json
from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import memory
from board_trials import fault_codes, settings_for
from dcrelay.boards.description import load_board
from dcrelay.boards.profiles import board_defaults
from dcrelay.boards.synthesis import synthesise
from dcrelay.cosim.compare import MismatchError
from dcrelay.cosim.netlist import NetlistEngine
from dcrelay.golden.relay import adc_inputs

QUICK = {"elements": ("rocov",), "extras": (), "sample_rate_hz": 200_000}


def check(board_name, profile, changes, before_s=1.5e-3, after_s=1e-3):
    board = load_board(board_name)
    config, adc = board_defaults(board, profile)
    config = replace(config, **changes)
    codes = fault_codes(config, adc.name, "P", before_s=before_s, after_s=after_s)
    with NetlistEngine(config, settings_for(config, adc.name), board.family) as engine:
        signals = engine.step(adc_inputs(codes))
        assert engine.matched_samples == len(codes)
    assert signals["trip_p"][-1] and not signals["trip_n"].any()
    return signals


@pytest.mark.parametrize("board", ["ulx3s-25f", "icebreaker"])
def test_a_small_netlist_matches_golden_on_a_fault(board):
    check(board, None, QUICK)


def test_a_rom_narrower_than_an_ice40_ram_keeps_its_contents():
    words = np.random.default_rng(0).integers(1 << 11, size=256).tolist()
    m = Module()
    m.submodules.rom = rom = memory.Memory(shape=11, depth=len(words), init=words)
    read = rom.read_port()
    folder = synthesise(rtlil.convert(m, ports=[read.addr, read.data]), "ice40")
    cells = json.loads((folder / "top.json").read_bytes())["modules"]["top"]["cells"].values()
    (ram,) = (cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K")
    ones = sum(ram[f"INIT_{page:X}"].count("1") for page in range(16))
    assert ones == sum(word.bit_count() for word in words)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "profile"),
    [("ulx3s-25f", "full"), ("icebreaker", "pilot"), ("icebreaker", "distance")],
)
def test_each_profile_matches_golden_on_a_fault(board, profile):
    # The distance element arms 1.8 ms after a start.
    signals = check(board, profile, {}, before_s=2.2e-3, after_s=2.5e-3)
    assert signals["pilot_verdict" if profile == "pilot" else "distance_p"].any()


@pytest.mark.slow
def test_a_wrong_cell_is_caught(monkeypatch):
    from dcrelay.cosim import netlist

    models = netlist.cell_models

    def unsigned_multiplier(*arguments):
        return [text.replace("SIGNEDA && A[17]", "1'b0") for text in models(*arguments)]

    monkeypatch.setattr(netlist, "cell_models", unsigned_multiplier)
    with pytest.raises(MismatchError):
        check("ulx3s-25f", None, QUICK)
