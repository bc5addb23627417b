import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.ties import on_the_edge
from dcrelay.golden.framework.block import Context
from dcrelay.hdl.protection.selector.element import Selector
from fast_relay import FAST, settings, stage_cases


def levels(**codes):
    """The selector's levels in kV, from codes of its sums."""
    code_kv = settings().base("kV") / 2**15 / 2
    return {f"selector.{name}_kv": each * code_kv for name, each in codes.items()}


def near_the_thresholds(seed, long_tails=False):
    """Small sums, so that every comparison meets its own limit many times."""
    values = levels(start=4, strong=20, earth_floor=3, two_pole=seed % 2 * 12)
    times = {"confirm_us": 15, "pole_wait_us": 25, "window_us": 60, "hold_ms": 0.12}
    times["first_us"] = 10 * seed
    values |= {f"selector.{key}": value for key, value in times.items()}
    values |= {"selector.long_tails": long_tails}
    values = settings(values | {"fronts.span_us": 10})
    assert Context(Selector.block, FAST, values).registers["start"] == 4
    rng = np.random.default_rng(seed)
    size = np.repeat(rng.choice([0, 0, 0, 5, 9, 24], 500), 12)
    inputs = {name: rng.integers(-size, size // 2 + 1) for name in ("front_b1", "step_b1")}
    inputs |= {name: rng.integers(-size, size + 1) for name in ("front_f1",)}
    earth = 5 - 2 * (seed % 3)  # the smaller it is, the nearer to the wait it shows
    inputs |= {name: rng.integers(-size, size + 1) // earth for name in ("front_b0", "step_b0")}
    clipped = rng.random(len(size)) < (0.003 if seed % 2 else 0.03)
    return Case(Selector, FAST, values, inputs | {"clipped": clipped})


def on_a_line_that_swings(seed):
    """Faults of every size and slope, between stretches in which the waves drift or lie still."""
    values = levels(start=40, strong=400, earth_floor=8, two_pole=1500)
    times = {"confirm_us": 25 * seed, "pole_wait_us": 200, "window_us": 40 + 250 * seed}
    times |= {"outlast_us": 60 * seed, "arrester_kv": 7.5 * 3 * seed}
    values |= {f"selector.{key}": value for key, value in (times | {"hold_ms": 0.1}).items()}
    rng, stretch = np.random.default_rng(seed), 260
    front, steps = np.zeros((40, stretch), int), {}
    front[:, 130] = -rng.choice([0, 60, 300, 900, 2000], 40)
    for name in ("step_b1", "step_b0"):
        drift = rng.choice([0, 0, 0, 0, 0, 0, 0, 1, -1, 3, -9, 20], (40, 1)) // (1 + seed)
        bumps = rng.integers(-60, 60, front.shape) * (rng.random(front.shape) < 0.02)
        slope = rng.integers(-14, 14, (40, 1)) + rng.integers(-3, 4, front.shape) + bumps
        following = (np.arange(stretch) > 130) & (np.arange(stretch) < 138 + 50 * seed)
        steps[name] = np.where(following, slope * (rng.random((40, 1)) < 0.6), drift).ravel()
    near_the_arrester = 256 * 3 * seed + rng.choice([-300, -300, -300, -1, 0, 1], front.size)
    reversed_or_raised = near_the_arrester * np.repeat(rng.choice([1, -1], 40), stretch)
    steps |= {"u_p": -reversed_or_raised, "u_n": np.roll(reversed_or_raised, 1)}
    values = settings(values | {"fronts.span_us": 10})
    return Case(Selector, FAST, values, steps | {"front_b1": front.ravel()})


def with_a_stray_0_mode():
    """Waves whose 0-mode comes to four times their size, give or take a code, plus the floor."""
    values = levels(start=40, strong=400, earth_floor=8)
    values |= {"selector.window_us": 60, "selector.hold_ms": 0.1, "selector.long_tails": False}
    front, earth = np.zeros((2, 6, 100), int)
    front[:, 80], earth[:, 83] = -50, [207, 208, 209, -207, -208, -209]
    inputs = {"front_b1": front.ravel(), "step_b0": earth.ravel()}
    return Case(Selector, FAST, settings(values | {"fronts.span_us": 10}), inputs)


def that_sag_and_stand():
    """Waves that lose a share of their peak at once, in steps that fall on every power of two."""
    values = levels(start=40, strong=400, earth_floor=8)
    times = {"confirm_us": 150, "pole_wait_us": 10, "window_us": 450, "hold_ms": 0.1}
    values |= {f"selector.{key}": value for key, value in times.items()}
    peak = 2048
    sags = [(peak >> shift) + more for shift in range(1, 6) for more in (0, 1)]
    front, step = np.zeros((2, len(sags), 400), int)
    front[:, 250], step[:, 251] = -peak, sags
    inputs = {"front_b1": front.ravel(), "step_b1": step.ravel()}
    values |= {"selector.long_tails": True, "fronts.span_us": 10}
    return Case(Selector, FAST, settings(values), inputs)


def test_selector_equals_golden():
    made_up = [*map(near_the_thresholds, range(6)), *map(on_a_line_that_swings, range(3))]
    small = [near_the_thresholds(seed, long_tails=True) for seed in range(6)]
    ties = [on_the_edge(case, 260) for case in made_up[6:]]
    cases = [with_a_stray_0_mode(), that_sag_and_stand(), *stage_cases(Selector), *small]
    stray, sagging, real, *_, marginal, calm, _, _ = check_stage([*cases, *ties, *made_up])
    named_at = sagging["selector_p"].reshape(10, -1).argmax(axis=1)
    assert named_at[5] > named_at[4] > 0  # one code more than an eighth counts half
    assert stray["selector_first"][84::100].tolist() == [True, True, False] * 2
    refused = (calm["front_b1"] < 0) & ~calm["selector_window"]
    assert refused.any() and calm["selector_window"].any()
    for signals in (real, marginal):
        poles = set(signals["selector_p"] + 2 * signals["selector_n"])
        assert poles == {0, 1, 2, 3} and signals["selector_reverse"].any()
