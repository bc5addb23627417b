import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.overcurrent import Overcurrent
from terminal_cases import SLOW, runs


def case(delay_ms):
    rng = np.random.default_rng(1)
    inputs = {name: runs(rng, 2000, 0.6, 20) for name in Overcurrent.block.inputs}
    for pole, sign in (("p", 1), ("n", -1)):
        inputs[f"i_{pole}"] = sign * (2**13 - runs(rng, 2000, 0.3, 20))
    values = {"overcurrent.delay_ms": delay_ms, "overcurrent.overload_ka": 5.0}
    return Case(Overcurrent, SLOW, values, inputs)


def test_overcurrent_equals_golden():
    for signals in check_stage(map(case, (0.0, 0.05, 0.6))):
        assert signals["overcurrent_p"].any() and signals["overcurrent_n"].any()
