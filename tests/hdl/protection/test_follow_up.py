from dataclasses import replace

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_formats
from dcrelay.cosim.ties import on_the_edge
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
        fed = np.arange(samples) // (3 * FRAME) * (1 + seed) // 3  # outgrows any earlier peak
        inputs[f"i_{pole}"] = sign * (rng.integers(-1, 4 + 2 * seed, samples) + fed)
        inputs[f"flowing_{pole}"] = runs(rng, samples, 0.8, 10)
    inputs["selector_drifting"] = runs(rng, samples, 0.2, 10)
    values = LEVELS | {"sag_kv_ms": 5.0 * seed, "rise_ka": (1 + seed) * 20 / 2**15}
    return Case(FollowUp, config, {f"follow_up.{k}": v for k, v in values.items()}, inputs)


def after_trouble(events=12):
    """Falls in every ratio between the poles, on a locked selector, and a sag that saturates.

    It does so within a trial only if a frame fills its word, as one of eight samples does.
    """
    config, frame = replace(SMALL, sample_rate_hz=32_000), 8
    rng, length = np.random.default_rng(0), 70 * frame
    age = np.tile(np.arange(length), events) // frame - 4
    during = (age >= 2) & (age < 26)  # from the frame in which the poles are compared
    inputs = {
        "b1": -64 * 12 * during,
        "b0": 64 * np.repeat(np.resize([4, -4, 6, -6, 3, -3], events), length) * during,
        "front_b1": -2000 * (age == 0),
        "u_p": np.where(during, -32768, 32767),
        "u_n": np.where(during, 32767, -32768),
        "i_p": np.where(during, rng.integers(1, 4, len(age)), -9),
        "i_n": during * -9,
    }
    inputs |= dict.fromkeys(("flowing_p", "flowing_n", "selector_locked"), 1)
    values = LEVELS | {"rise_ka": 4 * 20 / 2**15}
    return Case(FollowUp, config, {f"follow_up.{k}": v for k, v in values.items()}, inputs)


def test_follow_up_equals_golden():
    cases = [case(seed) for seed in range(3)]
    odd = random_formats(replace(SMALL, sample_rate_hz=32_000), 1, -3)
    cases += [replace(cases[1], config=each, inputs=None, samples=3000) for each in (SMALL, odd)]
    cases += [after_trouble(), on_the_edge(cases[1], 60), on_the_edge(cases[2], 200)]
    for signals in check_stage(cases)[:2]:
        assert signals["follow_up_p"].any() and signals["follow_up_n"].any()
        assert not signals["follow_up_started"].all()
