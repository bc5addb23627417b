import re
from dataclasses import replace
from pathlib import Path

import pytest
from dcrelay.boards.description import board_names, load_board
from dcrelay.boards.pll import Dividers, pll_dividers
from dcrelay.boards.profiles import PROFILES, board_defaults
from dcrelay.boards.top import Top
from dcrelay.boards.wiring import wiring_table
from dcrelay.common.errors import InputError
from dcrelay.golden.protection.elements import ELEMENTS

ROOT = Path(__file__).resolve().parents[2]
LIKE = 'like = "ulx3s-25f"\n'
BARE = (ROOT / "examples" / "my-board.toml").read_text()


def small_top(board, adc=None, **changes):
    config, part = board_defaults(board, adc=adc)
    return Top(board, replace(config, **{"elements": ("pilot",), **changes}), part)


def test_the_profiles_hold_what_the_boards_promise():
    assert board_names() == ["icebreaker", "ulx3s-25f", "ulx3s-85f"]
    full, small = PROFILES["ecp5"]["full"].config, PROFILES["ice40"]
    assert (full.elements, full.sample_rate_hz) == (ELEMENTS, 1_000_000)
    assert {"rocov", "dp", "pilot"} <= set(small["pilot"].config.elements)
    assert small["pilot"].config.sample_rate_hz == 200_000
    assert "distance" in small["distance"].config.elements
    assert small["distance"].config.sample_rate_hz == 100_000


def test_a_slower_converter_lowers_the_rate():
    config, part = board_defaults(load_board("ulx3s-85f"), adc="ad7606")
    assert (part.name, config.sample_rate_hz) == ("ad7606", 200_000)


def test_a_board_file_changes_only_what_it_names(tmp_path):
    text = LIKE + 'platform = "ulx3s.ULX3S_45F_Platform"\n[outputs]\ntrip_p = "gpio_0:7+"\n'
    (tmp_path / "mine.toml").write_text(text)
    board, base = load_board(tmp_path / "mine.toml"), load_board("ulx3s-85f")
    assert (board.name, board.platform().device) == ("mine", "LFE5U-45F")
    assert board.package_pin(board.outputs["trip_p"]) == "A6"
    assert (board.outputs["trip_n"], board.pins) == (base.outputs["trip_n"], base.pins)


def test_a_spare_output_gives_way_to_a_board_file_s_own_pin(tmp_path):
    (tmp_path / "mine.toml").write_text(LIKE + '[outputs]\ntrip_p = "gpio_0:20+"\ntrip_n = "F1"\n')
    board = load_board(tmp_path / "mine.toml")
    assert "permit" not in board.outputs and "heartbeat" in board.outputs
    assert [pin.name for pin in board.held_high] == ["L2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LIKE + "version = 2", "reads version 1"),
        ('like = "ulx3s-25"', "did you mean 'ulx3s-25f'"),
        (LIKE + 'platfrom = "x"', "did you mean 'platform'"),
        (LIKE + 'platform = "os.system"', "has no platform"),
        (LIKE + 'platform = "ulx3s.ULX3S_25_Platform"', "did you mean"),
        (LIKE + 'platform = "icestick.ICEStickPlatform"', "not for iCE40HX1K"),
        (LIKE + 'clock_hz = "fast"', "must be a whole number"),
        (LIKE + '[outputs]\ntrip_pp = "A6"', "did you mean 'trip_p'"),
        (LIKE + '[outputs]\ntrip_p = "!A6"', "must be low at rest"),
        (LIKE + '[outputs]\ntrip_p = "B11"', "adc_convst and trip_p are both on"),
        (LIKE + '[outputs]\ntrip_p = "gpio_0:99+"', "unknown connector pin"),
        (LIKE + "[outputs]\ntrip_p = 'A6\"; x'", "must be a pin such as"),
        (LIKE + "[pins]\nadc_cs = 4", "must be a pin such as"),
        (LIKE + '[outputs]\ntrip_p = "G2"', "trip_p: .*G2"),
        ('platform = "ulx3s.ULX3S_25F_Platform"', "needs trip_p and trip_n"),
        ("", "either platform or"),
        (BARE.replace('oscillator = "P6"', ""), "oscillator is missing"),
        (BARE.replace("BG256", "BG257"), "unknown package 'BG257'"),
        (BARE.replace('adc_busy = "F5"', ""), "add adc_busy to"),
        (BARE.replace('uart_rx = "R7"', ""), "add uart_rx to"),
        (BARE.replace('link_tx = "G1"', ""), "add link_tx to"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_bad_board_file_is_refused(tmp_path, text, cause):
    (tmp_path / "b.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        wiring_table(small_top(load_board(tmp_path / "b.toml")))


def test_a_clock_too_slow_for_the_rate_is_refused():
    board = load_board("ulx3s-25f")
    with pytest.raises(InputError, match="too slow"):
        small_top(board, clock_hz=25_000_000, elements=ELEMENTS)


def test_dividers_equal_those_of_ecppll_and_icepll():
    assert pll_dividers("ecp5", 25e6, 50e6) == Dividers(1, 2, 12)
    assert pll_dividers("ice40", 12e6, 21e6) == Dividers(1, 56, 32)
    with pytest.raises(InputError, match="nearest --clock is 19875000"):
        pll_dividers("ice40", 12e6, 20e6)


@pytest.mark.parametrize("clock_mhz", [30, 40, 50, 55, 60, 62.5, 75, 100])
def test_the_ecp5_pll_stays_within_its_ratings(clock_mhz):
    found = pll_dividers("ecp5", 25e6, clock_mhz * 1e6)
    vco_mhz = 25 / found.reference * found.feedback * found.output
    assert 25 / found.reference >= 10 and 400 <= vco_mhz <= 800
    assert vco_mhz / (found.secondary or found.output) == clock_mhz


@pytest.mark.parametrize(("family", "input_hz"), [("ecp5", 5e6), ("ecp5", 8e6), ("ice40", 150e6)])
def test_an_oscillator_outside_the_ratings_is_refused(family, input_hz):
    with pytest.raises(InputError, match="cannot run from"):
        pll_dividers(family, input_hz, 40e6)


@pytest.mark.parametrize(("adc", "column"), [("ad7606", 2), ("ad7606c-16", 3)])
def test_the_manual_and_the_build_give_every_strap(adc, column):
    top = small_top(load_board("ulx3s-25f"), adc, elements=(), extras=())
    built = wiring_table(top).split("| tie to |\n|---|---|\n")[1].split("\n\n")[0].splitlines()
    rows = [line.split("|") for line in (ROOT / "docs/fpga/boards.md").read_text().splitlines()]
    assert set(built) <= {f"|{row[1]}|{row[column]}|" for row in rows if len(row) == 5}
    assert all(pin in "".join(built) for pin in ("REF SELECT (34) | high", "48) | 5 V", "DB0 to"))
    held = {pin.name for name, _, pin in top.wiring if name.startswith("held_high")}
    assert held == {"L2", "F1"}


@pytest.mark.parametrize(("name", "column"), [("ulx3s-25f", 0), ("icebreaker", 1)])
def test_the_manual_has_the_pins_that_are_built(name, column):
    rows = re.findall(
        r"^\| `(\w+)` \|(.*\|.*)\|$", (ROOT / "docs/fpga/boards.md").read_text(), re.M
    )
    documented = {signal: cells.split("|")[column].strip() for signal, cells in rows}
    top = small_top(load_board(name), "ad7606c-16", extras=("breaker-failure",))
    assert "DOUTD" in wiring_table(top)
    connected = [(signal, pin.name) for signal, _, pin in top.wiring if ":" in pin.name]
    assert len(connected) > 20
    for signal, pin in connected:
        connector, number = pin.split(":")
        pmod = {"pmod_0": "1A", "pmod_1": "1B", "pmod_2": "2"}.get(connector)
        label = f"{pmod}.{number}" if pmod else f"G{'PN'[number[-1] == '-']}{number[:-1]}"
        assert documented[signal] == label
