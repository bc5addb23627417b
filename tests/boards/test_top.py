import json

import numpy as np
import pytest
from board_trials import DEAD_SAMPLES, POWER_UP_S, RECORDER_SAMPLES, fault_codes, make_top
from dcrelay.cosim.board_bench import board_sources
from dcrelay.cosim.runner import run_cocotb
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.golden.terminal.recorder_layout import pack_states


def expect(top, pole):
    """What golden makes of a reference fault. The converter's spare bits are all ones."""
    config = top.config
    # Distance arms 1.8 ms after a start.
    before_s, after_s = (0.7e-3, 1e-3) if "rocov" in config.elements else (2.2e-3, 3.5e-3)
    codes = fault_codes(config, top.adc.name, pole, before_s=before_s, after_s=after_s)
    inputs = adc_inputs(codes)
    # The first sample after a start is marked as following missed ones.
    inputs["sample_fault"] = np.arange(len(codes)) == 0
    signals = Relay(config, top.settings).step(inputs)
    sample = int(np.argmax(signals[f"trip_{pole.lower()}"]))
    assert sample > 0
    spare_bits = 16 - config.adc_bits
    recorded = codes[: sample + RECORDER_SAMPLES] << spare_bits
    fault = {
        "sample": sample,
        "codes": (recorded | (1 << spare_bits) - 1).tolist(),
        "recorded": recorded.tolist(),
        "states": pack_states(signals, config).tolist(),
    }
    return fault, int(signals["alarm"][sample - 5])


def run(top, tmp_path, *, synthesised=False):
    sources = board_sources(top, synthesised=synthesised)
    (first, alarm), (second, _) = expect(top, "P"), expect(top, "N")
    trial = {
        "adc": top.adc.name,
        "sample_rate_hz": top.config.sample_rate_hz,
        "clock_hz": top.clock_hz,
        "formats": {point: str(each) for point, each in top.config.formats},
        "power_up_s": POWER_UP_S,
        "latency_clocks": top.latency_clocks,
        "sample_to_pin_clocks": top.sample_to_pin_clocks,
        "rest": {name: int(pin.active_low) for name, way, pin in top.wiring if way == "i"},
        "faults": [first, second],
        "alarm": alarm,
        "dead_samples": DEAD_SAMPLES if "reclose" in top.config.extras else None,
    }
    (tmp_path / "trial.json").write_text(json.dumps(trial))
    env = {"TRIAL": tmp_path / "trial.json"}
    run_cocotb(
        None,
        "top_bench",
        sources=sources,
        top="board",
        env=env,
        optimise=int(not synthesised),
        timeout_s=3000,
    )


@pytest.mark.parametrize("board", ["ulx3s-25f", "icebreaker"])
def test_a_fault_from_pin_to_pin(board, tmp_path):
    top = make_top(board)
    run(top, tmp_path)
    if top.board.family == "ecp5":
        assert top.latency_clocks <= 1e-6 * top.clock_hz


def test_both_ulx3s_have_the_same_top_level():
    files = [make_top(name).files for name in ("ulx3s-25f", "ulx3s-85f")]
    assert [files[0][name] == files[1][name] for name in ("top.il", "top.lpf")] == [True, True]
    assert "--25k" in files[0]["build_top.json"] and "--85k" in files[1]["build_top.json"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "profile", "adc"),
    [
        ("ulx3s-85f", "full", "ad7606c-16"),
        ("ulx3s-25f", "full", "ad7606"),
        ("icebreaker", "pilot", "ad7606c-16"),
        ("icebreaker", "distance", "ad7606"),
    ],
)
def test_the_other_builds(board, profile, adc, tmp_path):
    run(make_top(board, profile, adc), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("board", ["ulx3s-25f", "icebreaker"])
def test_the_synthesised_top_level(board, tmp_path):
    run(make_top(board), tmp_path, synthesised=True)
