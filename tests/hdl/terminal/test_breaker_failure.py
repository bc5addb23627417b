import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.terminal.breaker_failure import BreakerFailure
from terminal_cases import SLOW, runs


def case(delay_ms):
    rng = np.random.default_rng(1)
    inputs = {
        name: runs(rng, 2000, 0.2 if "lost" in name else 0.7, 20)
        for name in BreakerFailure.block.inputs
    }
    return Case(BreakerFailure, SLOW, {"breaker_failure.delay_ms": delay_ms}, inputs)


def test_breaker_failure_equals_golden():
    for signals in check_stage(map(case, (0.0, 0.05, 0.6))):
        assert signals["bus_trip_p"].any() and signals["bus_trip_n"].any()
