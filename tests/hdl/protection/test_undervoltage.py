import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.undervoltage import Undervoltage
from terminal_cases import SLOW, runs


def case(delay_ms):
    rng = np.random.default_rng(1)
    inputs = {name: runs(rng, 2000, 0.3, 20) for name in Undervoltage.block.inputs}
    for pole, sign in (("p", 1), ("n", -1)):
        inputs[f"u_{pole}"] = sign * (2**14 + runs(rng, 2000, 0.1, 5))
    values = {"undervoltage.delay_ms": delay_ms, "undervoltage.shifted_kv": 480.0 * (delay_ms > 0)}
    return Case(Undervoltage, SLOW, values, inputs)


def test_undervoltage_equals_golden():
    for signals in check_stage(map(case, (0.0, 0.05, 0.6))):
        assert signals["undervoltage_p"].any() and signals["undervoltage_n"].any()
