import numpy as np
from dcrelay.golden.protection.overcurrent import BLOCK
from terminal_cases import edges, run_block


def test_the_current_must_last_for_the_delay():
    out = run_block(BLOCK, {"delay_ms": 5.0}, heavy_p=[(0, 99), (100, 199)], heavy_n=[(10, 200)])
    assert not out["overcurrent_p"].any() and edges(out["overcurrent_n"]) == [110, 200]


def test_an_overload_counts_only_once_the_voltage_has_gone():
    inputs = {"heavy_p": [(0, None)], "live_p": [(0, 200)], "i_p": np.full(400, 6000)}
    out = run_block(BLOCK, {"delay_ms": 5.0, "overload_ka": 5.0}, **inputs)
    assert edges(out["overcurrent_p"]) == [300]
