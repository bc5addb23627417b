import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.undervoltage import Undervoltage
from terminal_cases import SLOW, runs


def case(delay_ms):
    rng = np.random.default_rng(1)
    inputs = {name: runs(rng, 2000, 0.3, 20) for name in Undervoltage.block.inputs}
    return Case(Undervoltage, SLOW, {"undervoltage.delay_ms": delay_ms}, inputs)


def test_undervoltage_equals_golden():
    for signals in check_stage(map(case, (0.0, 0.05, 0.6))):
        assert signals["undervoltage_p"].any() and signals["undervoltage_n"].any()
