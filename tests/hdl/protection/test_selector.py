import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.hdl.protection.selector import Selector
from fast_relay import FAST, settings, stage_cases


def near_the_thresholds(seed):
    """Small sums, so that every comparison meets its own limit many times."""
    code_kv = settings().base("kV") / 2**15 / 2
    levels = {"start_kv": 4 * code_kv, "strong_kv": 20 * code_kv, "earth_floor_kv": 3 * code_kv}
    times = {"confirm_us": 15, "pole_wait_us": 25, "window_us": 60, "hold_ms": 0.12}
    values = {f"selector.{key}": value for key, value in (levels | times).items()}
    values = settings(values | {"fronts.span_us": 10})
    assert Context(Selector.block, FAST, values).registers["start"] == 4
    rng = np.random.default_rng(seed)
    size = np.repeat(rng.choice([0, 0, 0, 5, 9, 24], 500), 12)
    inputs = {name: rng.integers(-size, size // 2 + 1) for name in ("front_b1", "step_b1")}
    inputs |= {name: rng.integers(-size, size + 1) for name in ("front_f1",)}
    earth = 4 + 2 * (seed % 3)  # the smaller it is, the nearer to the wait it shows
    inputs |= {name: rng.integers(-size, size + 1) // earth for name in ("front_b0", "step_b0")}
    clipped = rng.random(len(size)) < (0.003 if seed % 2 else 0.03)
    return Case(Selector, FAST, values, inputs | {"clipped": clipped})


def test_selector_equals_golden():
    real, *_, marginal = check_stage([*stage_cases(Selector), *map(near_the_thresholds, range(6))])
    for signals in (real, marginal):
        poles = set(signals["selector_p"] + 2 * signals["selector_n"])
        assert poles == {0, 1, 2, 3} and signals["selector_reverse"].any()
