"""A plug-in's gateware, and the scheme that it joins."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dcrelay import api
from dcrelay.boards.host_recorder import RecorderClient
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.simulated_board import SimulatedBoard
from dcrelay.golden.terminal.recorder_layout import RecorderLayout
from dcrelay.hdl.core import Core
from dcrelay.hdl.framework.rtlil import to_rtlil
from dcrelay.studies.replay import measuring_chain

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"
SMALL = api.Config(elements=("overcurrent",), extras=(), recorder_samples=512)


@pytest.fixture(scope="module")
def config():
    return SMALL.with_plugins(api.load_plugins(EXAMPLE / "rocoi_gateware.py"))


def test_the_example_and_the_scheme_equal_golden(config):
    stages = Core(config).stages
    assert stages["scheme"].latency == Core(SMALL).stages["scheme"].latency
    chance = np.random.default_rng(0)
    odds = {"rocoi_p": 0.2, "rocoi_n": 0.2, "overcurrent_p": 0.2, "block": 0.004}
    inputs = {name: chance.random(900) < each for name, each in odds.items()}
    modes = ({"scheme.rocoi": x, "scheme.overcurrent": "alarm"} for x in ("trip", "alarm", "off"))
    own, trip, alarm, off = check_stage(
        [
            Case(type(stages["rocoi"]), config, {"rocoi.rise_ka_per_ms": 2.0}),
            *(Case(type(stages["scheme"]), config, each, inputs) for each in modes),
        ]
    )
    assert own["rocoi_p"].any() and own["rocoi_n"].any()
    assert np.array_equal(trip["demand_n"], inputs["rocoi_n"] & trip["ready"])
    assert trip["demand_n"].any() and not alarm["demand_n"].any() and not off["operate_n"].any()
    assert alarm["operate_n"].max() == 1 << 24 and alarm["alarm"].sum() > off["alarm"].sum()


def edited(folder, old, new):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    file = folder / "rocoi_gateware.py"
    file.write_text(file.read_text().replace(old, new))
    return SMALL.with_plugins(api.load_plugins(file))


def test_other_code_is_another_build(config, tmp_path):
    other = edited(tmp_path, "> rise", ">= rise")
    assert other != config and other.fingerprint != config.fingerprint
    assert edited(tmp_path, "", "").fingerprint == config.fingerprint
    assert to_rtlil(Core(config.without(config.plugins))) == to_rtlil(Core(SMALL))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('steps["halve"]', 'steps["half"]', r"rocoi_gateware\.py, line 27: KeyError"),
        ("    latency = pipeline.latency\n", "", "needs a latency"),
        ("block = BLOCK", "pass", "must be a Stage with that block"),
    ],
)
def test_a_mistake_in_gateware_is_named(tmp_path, old, new, said):
    with pytest.raises(api.InputError, match=said):
        Core(edited(tmp_path, old, new))


@pytest.mark.slow
def test_the_host_sets_and_reads_a_board_that_has_it(config):
    line = api.load_line("overhead-320")
    settings = api.calculate_settings(line, config).settings
    fault = api.simulate(line, api.Fault("line", 30, "P", 1, 2.5e-3), duration_s=3.5e-3).a
    codes = measuring_chain(line, config, settings).measure(fault).codes
    with (
        SimulatedBoard(config, steady=codes[:1]) as rig,
        api.RegisterPort(rig.port, attempts=50) as port,
    ):
        with pytest.raises(api.InputError, match="built with plug-ins"):
            api.Board(port)
        board = api.Board(port, plugins=config.plugins)
        assert board.config == replace(config, clock_hz=None)
        board.write_settings(settings)
        assert board.read_settings()["scheme.rocoi"] == "trip"
        rig.wait(600)
        rig.play(codes)
        rig.wait(600)
        assert (board.status().trip, board.status().targets) == ("P", ("rocoi",))
        layout = RecorderLayout.of(config)
        events = RecorderClient(port, layout).events()
        assert any("rocoi_p" in layout.names(each.states) for each in events)
