"""The gateware against golden, under cocotb: `python -m pytest` in this folder."""

from dcrelay import api
from dcrelay.cosim.bench import Case, check_stage
from rocoi_gateware import Rocoi, rocoi


def test_rocoi_equals_golden() -> None:
    config = api.Config(plugins=(rocoi,))
    (signals,) = check_stage([Case(Rocoi, config, {"rocoi.rise_ka_per_ms": 2.0})])
    assert signals["rocoi_p"].any() and signals["rocoi_n"].any()
