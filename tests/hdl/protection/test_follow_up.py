from dataclasses import replace

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_formats
from dcrelay.golden.config import Config
from dcrelay.hdl.protection.follow_up import FollowUp
from terminal_cases import runs

SMALL = Config(20_000, elements=("follow-up",), extras=())
FRAME, FRAMES = 5, 2400
LEVELS = {"front_kv": 30.0, "fall_kv": 7.5, "rise_ka": 20 / 2**15, "delay_ms": 1.0}


def case(seed, config=SMALL):
    """Waves that move by whole steps of the element's format, so that levels are met exactly."""
    rng, samples = np.random.default_rng(seed), FRAME * FRAMES

    def staircase(steps, frames):
        levels = np.repeat(rng.integers(-steps, steps + 1, FRAMES // frames), frames * FRAME)
        return 64 * (levels + rng.integers(-1, 2, samples) * (seed % 2))

    inputs = {"b1": staircase(12, 24), "b0": staircase(6, 8)}
    inputs |= {"u_p": 10_000 + staircase(9, 3), "u_n": -10_000 + staircase(9, 3)}
    fronts = (rng.random(samples) < 0.04) & runs(rng, samples, 0.3, 600)
    inputs |= {"front_b1": -1000 * fronts, "front_b0": rng.integers(-60, 60, samples)}
    inputs["selector_locked"] = runs(rng, samples, 0.5, 30)
    inputs["selector_window"] = runs(rng, samples, 0.1, 10)
    for pole, sign in (("p", 1), ("n", -1)):
        inputs[f"i_{pole}"] = sign * rng.integers(-1, 4, samples)
        inputs[f"flowing_{pole}"] = runs(rng, samples, 0.8, 10)
    values = LEVELS | {"sag_kv_ms": 5.0 * seed}
    return Case(FollowUp, config, {f"follow_up.{k}": v for k, v in values.items()}, inputs)


def test_follow_up_equals_golden():
    cases = [case(seed) for seed in range(3)]
    odd = random_formats(replace(SMALL, sample_rate_hz=32_000), 1, -3)
    cases += [replace(cases[1], config=each, inputs=None, samples=3000) for each in (SMALL, odd)]
    for signals in check_stage(cases)[:2]:
        assert signals["follow_up_p"].any() and signals["follow_up_n"].any()
        assert not signals["follow_up_started"].all()
