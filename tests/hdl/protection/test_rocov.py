from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.protection.rocov import Rocov
from fast_relay import stage_cases


def test_rocov_equals_golden():
    real, *_ = check_stage(stage_cases(Rocov) + stage_cases(Rocov, {"rocov.supervised": False}))
    assert real["rocov_p"].any() and real["rocov_n"].any()
