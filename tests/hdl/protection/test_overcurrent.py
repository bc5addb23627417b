import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.overcurrent import Overcurrent
from terminal_cases import SLOW, runs


def case(delay_ms):
    rng = np.random.default_rng(1)
    inputs = {name: runs(rng, 2000, 0.6, 20) for name in Overcurrent.block.inputs}
    return Case(Overcurrent, SLOW, {"overcurrent.delay_ms": delay_ms}, inputs)


def test_overcurrent_equals_golden():
    for signals in check_stage(map(case, (0.0, 0.05, 0.6))):
        assert signals["overcurrent_p"].any() and signals["overcurrent_n"].any()
