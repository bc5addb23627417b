from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.frontend.fronts import Fronts
from fast_relay import stage_cases


def test_fronts_equals_golden():
    real, *_ = check_stage(stage_cases(Fronts) + stage_cases(Fronts, {"fronts.span_us": 40}))
    assert real["front_b1"].min() < real["step_b1"].min() < 0
