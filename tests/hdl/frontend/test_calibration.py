from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_formats
from dcrelay.golden.config import Config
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


def test_matching_equals_golden():
    cases = [
        Case(Calibration, config, {"calibration.match": pair, "calibration.match_us": us})
        for config in (Config(elements=()), random_formats(Config(1_000_000, elements=()), 2, 2))
        for pair, us in (("voltage", 5.0), ("current", 250.0), ("voltage", 0.0), ("current", 35.0))
    ]
    first, *_ = check_stage(cases)
    assert (first["u_p"][1:] == first["adc_up"][:-1]).all()
    assert (first["i_p"] == first["adc_ip"]).all()
