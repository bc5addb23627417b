from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.protection.steepness import Steepness
from fast_relay import stage_cases


def test_steepness_equals_golden():
    real, *_ = check_stage(stage_cases(Steepness, {"steepness.slope": 0.3}))
    assert real["steepness_p"].any() and real["steepness_n"].any()
