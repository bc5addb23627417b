from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.frontend.modes import Modes
from fast_relay import stage_cases


def test_modes_equals_golden():
    real, *_ = check_stage(stage_cases(Modes))
    assert real["u0"].min() < 0 < real["u0"].max()
