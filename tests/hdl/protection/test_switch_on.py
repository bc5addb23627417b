import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.config import Config
from dcrelay.golden.protection.switch_on import LONG_DEAD_S
from dcrelay.hdl.protection.switch_on import SwitchOn
from terminal_cases import runs

SMALL = Config(20_000, elements=("switch-on",), extras=())
SAMPLES, CODE_KA = 12_000, 20 / 2**15
LONG_DEAD = SMALL.samples(LONG_DEAD_S)


def edges(flags):
    return np.roll(flags, 1) | np.roll(flags, -1)


def case(seed):
    rng = np.random.default_rng(seed)
    inputs = {"i1": rng.integers(-2, 2, SAMPLES), "selector_locked": runs(rng, SAMPLES, 0.5, 40)}
    inputs["selector_window"] = runs(rng, SAMPLES, 0.2, 9)
    for pole, sign in (("p", 1), ("n", -1)):
        dead = runs(rng, SAMPLES, 0.5, 80)
        opened = runs(rng, SAMPLES, 0.15, 50)
        # With no word from the breaker: a sample short of a long dead time, then just enough.
        for start, length in ((2000, LONG_DEAD), (4000, LONG_DEAD + 1)):
            dead[start - 5 : start + length + 5] = opened[start - 5 : start + length + 5] = False
            dead[start : start + length] = True
        inputs[f"live_{pole}"] = ~dead & runs(rng, SAMPLES, 0.7, 6)
        inputs[f"flowing_{pole}"] = ~dead & (runs(rng, SAMPLES, 0.8, 6) | edges(dead))
        inputs[f"open_{pole}"] = opened
        current = (
            10 + runs(rng, SAMPLES, 0.75, 2) + rng.choice([0, 9, 10], SAMPLES, p=[0.98, 0.01, 0.01])
        )
        inputs[f"i_{pole}"] = sign * current
    values = {"lasting_ka": 10 * CODE_KA, "inrush_ka": 20 * CODE_KA, "window_ms": 2.0}
    values |= {"delay_ms": 0.3 * seed, "stagger_ms": 0.5 * seed, "unearthed": seed == 2}
    return Case(SwitchOn, SMALL, {f"switch_on.{k}": v for k, v in values.items()}, inputs)


def test_switch_on_equals_golden():
    at_once, *delayed = check_stage(map(case, range(3)))
    assert not at_once["switch_on_yields"].any()
    for signals in delayed:
        assert all(signals[f"switch_on_{name}"].any() for name in ("p", "n", "yields"))
