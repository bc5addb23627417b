import pytest
from dcrelay.cosim.bench import run_cocotb
from dcrelay.hdl.terminal.recorder import Recorder
from recorder_bench import CLOCKS_PER_SAMPLE, layout_for
from spram import spram_model


@pytest.mark.parametrize(("samples", "states", "spram"), [(16, 64, False), (32, 9, True)])
def test_recorder_equals_golden(samples, states, spram):
    assert Recorder.MIN_CLOCKS_PER_SAMPLE == CLOCKS_PER_SAMPLE
    run_cocotb(
        Recorder(layout_for(samples, states), spram=spram),
        "recorder_bench",
        sources=[spram_model()] if spram else [],
        clock_hz=50e6,
        env={"SAMPLES": samples, "STATES": states},
    )
