from dcrelay.cosim.bench import check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.hdl.protection.rocov import Rocov
from fast_relay import FAST, between_the_poles, settings, stage_cases


def test_rocov_equals_golden():
    fall = Context(Rocov.block, FAST, settings()).registers["fall"]
    published = stage_cases(Rocov, {"rocov.supervised": False})
    edge, real, *_ = check_stage([between_the_poles(Rocov, fall), *stage_cases(Rocov), *published])
    assert edge["rocov_p"][3::4].tolist() == [True, False, False]
    assert real["rocov_p"].any() and real["rocov_n"].any()
