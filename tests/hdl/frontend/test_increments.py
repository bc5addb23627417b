from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.frontend.increments import Increments
from fast_relay import stage_cases


def test_increments_equals_golden():
    real, *_ = check_stage(
        stage_cases(Increments) + stage_cases(Increments, {"increments.span_us": 120})
    )
    assert real["du_p"].min() < 0 < real["di_p"].max()
