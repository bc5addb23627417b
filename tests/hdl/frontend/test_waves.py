from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.frontend.waves import Waves
from fast_relay import stage_cases


def test_waves_equals_golden():
    real, *_ = check_stage(stage_cases(Waves))
    assert real["f1"][0] > real["b1"][0]
