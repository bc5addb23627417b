import numpy as np
import pytest
from dcrelay import api
from dcrelay.api import boards

LINE = api.load_line("overhead-320")


@pytest.fixture(scope="module")
def fault():
    return api.simulate(LINE, api.Fault("line", 60, "P", 1), duration_s=6e-3).a


def test_arrays_and_a_file_give_the_same_trip(fault, tmp_path):
    api.write_record(tmp_path / "fault.csv", fault.to_record())
    arrays = {name: getattr(fault, name).tolist() for name in ("up_kv", "un_kv", "ip_ka", "in_ka")}
    from_arrays = api.replay(api.terminal_from_arrays(LINE, fault.time_s, **arrays), LINE)
    from_file = api.replay(api.read_terminal(tmp_path / "fault.csv", LINE), LINE)
    assert (from_arrays.trip, from_arrays.trip_s) == ("P", from_file.trip_s)


def test_one_pole_is_enough(fault):
    terminal = api.terminal_from_arrays(LINE, fault.time_s, up_kv=fault.up_kv, ip_ka=fault.ip_ka)
    assert api.replay(terminal, LINE).trip == "P"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda up: up * 1000, "320"),
        (lambda up: up[:-1], "values for"),
        (lambda up: np.where(np.arange(len(up)) == 2500, np.nan, up), "missing"),
        (lambda up: ["high"] * len(up), "numbers"),
    ],
)
def test_arrays_get_the_checks_of_a_file(fault, spoil, cause):
    with pytest.raises(api.InputError, match=cause):
        api.terminal_from_arrays(LINE, fault.time_s, up_kv=spoil(fault.up_kv), ip_ka=fault.ip_ka)


def test_build_gives_the_tools_the_boards_clock_and_the_lines_settings(monkeypatch):
    monkeypatch.setattr(boards, "build_bitstream", lambda top, seed: top)
    top = api.build("icebreaker", LINE, config=api.Config(elements=("rocov",), extras=()))
    assert top.clock_hz == api.board_config("icebreaker").clock_hz
    assert top.settings["scheme.rocov"] == "trip" and top.adc.name == "ad7606"
    assert api.build("icebreaker").settings is None
