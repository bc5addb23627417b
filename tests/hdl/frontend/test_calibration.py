from dcrelay.cosim.bench import check_stage
from dcrelay.hdl.frontend.calibration import Calibration
from fast_relay import stage_cases


def test_calibration_equals_golden():
    real, *_ = check_stage(
        stage_cases(
            Calibration,
            {
                "calibration.up_offset_kv": -20.0,
                "calibration.un_gain": 1.9,
                "calibration.ip_offset_ka": 0.3,
                "calibration.in_gain": -1.25,
            },
        )
    )
    assert real["i_n"][0] > 0
