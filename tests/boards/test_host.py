"""The real driver, through a pseudo-terminal, against the compiled gateware."""

import os
from pathlib import Path

import numpy as np
import pytest
from dcrelay.boards.host import Board
from dcrelay.boards.host_inject import inject
from dcrelay.boards.host_port import NoReplyError, RegisterPort
from dcrelay.boards.host_recorder import RecorderClient, Timebase, capture_to_record
from dcrelay.boards.host_settings import settings_from_registers
from dcrelay.boards.profiles import PROFILES, Profile
from dcrelay.common.errors import CheckError, InputError
from dcrelay.golden.comms.protocol import Operation, Request
from dcrelay.golden.config import Config
from dcrelay.golden.device import TEST_CONTROL, TEST_KEY
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.registers import register_writes, setting_registers
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.golden.terminal.recorder import Recorder
from dcrelay.golden.terminal.recorder_layout import Phase, RecorderLayout, pack_states
from dcrelay.grid.examples import example_line
from dcrelay.studies.calculate.relay import calculate_settings
from host_rig import CONFIG, Noise, fault_codes, settings, simulated_board

LAYOUT = RecorderLayout.of(CONFIG)


@pytest.fixture
def rig():
    with simulated_board() as simulated:
        yield simulated


@pytest.fixture
def board(rig):
    with RegisterPort(rig.port, attempts=50) as port:
        yield Board(port)


def trip(rig):
    first = rig.play(fault_codes())
    rig.wait(600)
    assert "trip_p" in rig.pins
    return first


class Tampering:
    """A port on which `change(address, words)` may alter what is read."""

    def __init__(self, port, change):
        self.port, self.change = port, change
        self.write, self.post = port.write, port.post

    def read(self, address):
        return self.change(address, [self.port.read(address)])[0]

    def read_words(self, address, count):
        return self.change(address, self.port.read_words(address, count))


def test_finds_what_was_built_and_reads_the_line(board):
    assert board.config == CONFIG
    status = board.status()
    assert (status.trip, status.ready, status.alarm, status.targets) == ("none", True, False, ())
    assert status.readings["u_p"] == pytest.approx(500, rel=0.02)
    assert status.readings["u_n"] == pytest.approx(-500, rel=0.02)


@pytest.mark.parametrize(
    ("expected", "address", "message"),
    [
        ({"sample_rate_hz": 100_000}, None, "sample_rate_hz = 200000"),
        ({"elements": ("dp",)}, None, "elements"),
        ({"formats": (("voltage", Format(1, 11)),)}, None, "word lengths"),
        ({}, 0, "not a dcrelay"),
        ({}, 1, "another version"),
        ({}, 2, "word lengths"),
    ],
)
def test_refuses_another_build(board, expected, address, message):
    port = Tampering(board.port, lambda at, words: [words[0] + (at == address)])
    with pytest.raises(InputError, match=message):
        Board(port, **expected)


def test_knows_the_word_lengths_of_a_profile(board, monkeypatch):
    narrow = CONFIG.with_formats({"voltage": Format(1, 11)})
    port = Tampering(board.port, lambda at, words: [narrow.fingerprint] if at == 2 else words)
    monkeypatch.setitem(PROFILES, "other", {"narrow": Profile(narrow, "ad7606")})
    assert Board(port).config == narrow
    assert Board(board.port).config == CONFIG


def test_everything_works_through_lost_and_damaged_bytes(rig, board):
    rig.to_board, rig.to_host = Noise(0.002, seed=1), Noise(0.001, seed=2)
    changed = settings().updated({"calibration.up_gain": 1.01, "scheme.pole_lock_ms": 7.0})
    board.write_settings(changed)
    assert board.read_settings()["scheme.pole_lock_ms"] == 7.0
    assert inject(board, fault_codes())["trip_p"][-1]
    assert not {"trip_p", "trip_n"} & rig.raised
    assert min(rig.to_board.count, rig.to_host.count, board.port.retries) >= 3


def test_the_record_and_the_log_equal_golden(rig, board):
    first = trip(rig)
    rig.to_host = Noise(0.0005)
    codes = np.concatenate([rig.steady.repeat(first, 0), fault_codes(), rig.steady.repeat(500, 0)])
    golden = Recorder(LAYOUT)
    golden.step(codes, pack_states(Relay(CONFIG, settings()).step(adc_inputs(codes)), CONFIG))
    recorder = RecorderClient(board.port, LAYOUT)
    assert golden.capture is not None
    assert recorder.capture() == golden.capture
    assert recorder.events()[: len(golden.events)] == list(golden.events)
    assert (board.status().trip, board.status().targets) == ("P", ("rocov",))


def test_a_write_whose_reply_is_lost_is_not_done_again(rig, board):
    recorder = RecorderClient(board.port, LAYOUT)

    def fault_before_the_repeat(data):
        rig.to_board, rig.to_host = bytes, bytes
        trip(rig)
        return data

    def lose(data):
        rig.to_board = fault_before_the_repeat
        return b""

    rig.to_host = lose
    board.port.write(0x40A, 100)  # arming again would drop the fault's record
    assert board.port.retries >= 1
    assert recorder.phase() == Phase.HELD


def test_the_first_write_of_a_session_is_never_taken_for_a_repeat(rig):
    for value in (1, 0, 1):
        with RegisterPort(rig.port, attempts=50) as port:
            assert port.write(0x40C, value) == value


def test_settings_that_read_back_wrongly_are_not_applied(rig, board):
    gain = setting_registers(CONFIG)["calibration.up_gain"].address
    write = board.port.write
    board.port.write = lambda address, value: write(address, value ^ (address == gain))
    with pytest.raises(CheckError, match=r"calibration\.up_gain"):
        board.write_settings(settings().updated({"scheme.rocov": "off"}))
    assert board.status().uncommitted
    with pytest.raises(InputError, match="never applied"):
        inject(board, fault_codes())
    trip(rig)


def test_a_commit_changes_what_the_relay_does(rig, board):
    board.write_settings(settings().updated({"scheme.rocov": "alarm"}))
    rig.wait(600)
    rig.raised.clear()
    rig.play(fault_codes())
    assert "alarm" in rig.raised and "trip_p" not in rig.raised


def test_injection_keeps_the_pins_low_and_the_record_and_returns_to_service(rig, board):
    recorder = RecorderClient(board.port, LAYOUT)
    recorder.trigger()
    recorder.wait(30)
    held = recorder.capture()
    assert inject(board, fault_codes())["trip_p"][-1]
    rig.wait(600)
    assert not {"trip_p", "trip_n", "rocov_p"} & rig.raised
    assert "alarm" in rig.raised and "alarm" not in rig.pins
    assert recorder.capture() == held
    logged = {name for event in recorder.events() for name in LAYOUT.names(event.states)}
    assert "testing" in logged and "trip_p" not in logged
    trip(rig)


def test_the_relay_returns_to_service_if_the_host_dies_in_a_tripped_test(rig, board):
    write = board.port.write
    board.port.write = lambda at, v: 0 if (at, v) == (TEST_CONTROL.address, 0) else write(at, v)
    inject(board, fault_codes())
    status = board.status()
    assert status.testing and status.alarm and status.trip == "none" and not status.ready
    rig.wait(rig.test_timeout_samples + 600)
    assert board.status().ready and not board.status().testing
    assert "trip_p" not in rig.raised
    trip(rig)


def test_a_host_that_stalls_is_told(rig, board):
    post = board.port.post
    board.port.post = lambda writes: (rig.wait(rig.test_timeout_samples), post(writes))
    with pytest.raises(CheckError, match="back in service"):
        inject(board, fault_codes())


def test_injection_names_the_first_difference(rig, board):
    def flip(address, words):
        return [w ^ 2 * (address == 0xF000 and n == 2 * 11) for n, w in enumerate(words)]

    with pytest.raises(CheckError, match="sample 10: trip_n is 1, not 0"):
        inject(Board(Tampering(board.port, flip)), fault_codes())
    assert not board.status().testing


def test_a_real_trip_refuses_injection_and_holds_until_reset(rig, board):
    trip(rig)
    with pytest.raises(InputError, match="device reset"):
        inject(board, fault_codes())
    assert "trip_p" in rig.pins
    rig.wait(30_000)
    board.reset()
    assert board.status().trip == "none"


def test_a_blocked_relay_can_be_tested_and_stays_blocked(rig, board):
    board.block()
    assert inject(board, fault_codes())["trip_p"][-1]
    rig.wait(600)
    rig.play(fault_codes())
    assert board.status().blocked and "trip_p" not in rig.raised


def test_missing_samples_alarm_keep_the_time_and_are_blank_in_the_record(rig, board):
    recorder = RecorderClient(board.port, LAYOUT)
    recorder.arm(100, on_change=True)
    rig.wait(50)
    steady, rig.steady = rig.steady, None
    rig.wait(200)
    status = board.status()
    assert status.no_samples and status.alarm and not status.ready
    assert "alarm" in rig.pins and "ready" not in rig.pins
    rig.steady = steady
    rig.wait(600)
    assert "ready" in rig.pins and "alarm" not in rig.pins
    record = capture_to_record(recorder.capture(), LAYOUT, settings(), Timebase(200_000, 0))
    missing = np.isnan(record.channel("UP").values)
    assert missing[-101:].all() and not missing[:-101].any()

    first = trip(rig)
    tripped = next(e.sample for e in recorder.events() if "trip_p" in LAYOUT.names(e.states))
    golden = Relay(CONFIG, settings()).step(adc_inputs(fault_codes()))["trip_p"]
    assert tripped == first + golden.argmax()


def test_only_the_key_starts_a_test(board):
    for value in (0, 1, 0xFF, TEST_KEY ^ 0x10):
        board.port.write(TEST_CONTROL.address, value)
        assert not board.status().testing


def test_a_silent_or_vanished_port_is_reported():
    near, far = os.openpty()
    with RegisterPort(os.ttyname(far), timeout_s=0.01, attempts=3) as port:
        with pytest.raises(InputError, match="another program"):
            RegisterPort(os.ttyname(far))
        with pytest.raises(NoReplyError, match="no reply"):
            port.read(0)
        assert os.read(near, 99) == 3 * Request(Operation.READ, 0, tag=1).encode()
        os.close(near)
        with pytest.raises(NoReplyError, match="lost"):
            port.read(0)
    os.close(far)


@pytest.mark.parametrize(("line", "rate_hz"), [("overhead-500", 1e6), ("cable-320", 200e3)])
def test_every_register_reads_back_as_a_setting(line, rate_hz):
    config = Config(sample_rate_hz=rate_hz)
    words = register_writes(config, calculate_settings(example_line(line), config).settings)
    assert register_writes(config, settings_from_registers(config, words)) == words


def test_a_register_that_no_setting_gives_is_named():
    words = register_writes(CONFIG, settings())
    words[setting_registers(CONFIG)["scheme.rocov"].address] = 3
    with pytest.raises(CheckError, match=r"scheme\.rocov holds 3"):
        settings_from_registers(CONFIG, words)


def test_the_manual_s_python_example_runs(rig, capsys):
    page = (Path(__file__).parents[2] / "docs/fpga/host.md").read_text("utf-8")
    exec(page.split("```python\n")[1].split("```")[0].replace("/dev/ttyUSB0", rig.port), {})
    assert float(capsys.readouterr().out) == pytest.approx(500, rel=0.02)
