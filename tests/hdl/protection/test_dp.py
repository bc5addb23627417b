from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.protection.dp import Dp
from fast_relay import stage_cases


def test_dp_equals_golden():
    real, *_ = check_stage(stage_cases(Dp) + stage_cases(Dp, {"dp.supervised": False}))
    assert real["dp_p"].any() and real["dp_n"].any()
