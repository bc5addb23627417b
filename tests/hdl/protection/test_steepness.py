import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.hdl.protection.steepness import Steepness
from fast_relay import FAST, settings, stage_cases


def second_looks(seed):
    """Short windows and locks, with small sums, so that each comparison meets its limit."""
    rng, count = np.random.default_rng(seed), 300
    code_kv = settings().base("kV") / 2**15 / 2
    values = {"one_pole_offset_kv": 30 * code_kv, "two_pole_offset_kv": 38 * code_kv}
    values |= {"instant_kv": 45 * code_kv, "slope": 0.1, "kept": 0.4, "near": 1.0}
    values |= {"delay_us": 10 * seed, "echo_from_us": 15, "echo_until_ms": 0.05 * (seed > 0)}
    values = settings({f"steepness.{k}": v for k, v in values.items()} | {"fronts.span_us": 10})
    age = np.tile(np.arange(16), count)
    window, lock_ends = age < 5, np.repeat(rng.integers(8, 18, count), 16)
    inputs = {"selector_window": window, "selector_locked": ~window & (age < lock_ends)}
    inputs["selector_first"] = window & (age < np.repeat(rng.integers(1, 6, count), 16))
    inputs["front_b1"] = np.where(age < 3, rng.integers(-60, 5, age.size), 0)
    inputs["front_b1"] -= rng.integers(0, 6, age.size) * (rng.random(age.size) < 0.1)
    inputs["front_f1"] = rng.integers(-40, 0, age.size)
    inputs["front_b0"] = rng.integers(-60, 60, age.size) * (rng.random(age.size) < 0.1)
    inputs |= {f"selector_{name}": rng.integers(10, 40, age.size) for name in ("fall", "size")}
    for pole in "pn":
        inputs[f"selector_named_{pole}"] = named = np.repeat(rng.random(count) < 0.6, 16)
        inputs[f"selector_{pole}"] = named & np.repeat(rng.random(count) < 0.3, 16)
    inputs["selector_large"] = np.repeat(rng.random(count) < 0.2, 16)
    return Case(Steepness, FAST, values, inputs | {"clipped": rng.random(age.size) < 0.005})


def test_steepness_equals_golden():
    cases = [*stage_cases(Steepness, {"steepness.slope": 0.05}), *map(second_looks, range(3))]
    real, *_, marginal = check_stage(cases)
    assert real["steepness_p"].any() and real["steepness_n"].any()
    assert marginal["steepness_waiting"].any()
    assert (marginal["steepness_n"] & ~marginal["selector_window"]).any()
