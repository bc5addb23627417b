from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.protection.vdscd import Vdscd
from fast_relay import stage_cases


def test_vdscd_equals_golden():
    real, *_ = check_stage(stage_cases(Vdscd) + stage_cases(Vdscd, {"vdscd.supervised": False}))
    assert real["vdscd_p"].any() and real["vdscd_n"].any()
