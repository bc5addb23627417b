from dcrelay.cosim.bench import check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.hdl.protection.vdscd import Vdscd
from fast_relay import FAST, between_the_poles, settings, stage_cases


def test_vdscd_equals_golden():
    fall = -Context(Vdscd.block, FAST, settings()).registers["dv_operate"]
    published = stage_cases(Vdscd, {"vdscd.supervised": False})
    edge, real, *_ = check_stage([between_the_poles(Vdscd, fall), *stage_cases(Vdscd), *published])
    assert edge["vdscd_p"][3::4].tolist() == [True, False, False]
    assert real["vdscd_p"].any() and real["vdscd_n"].any()
