from dataclasses import replace

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_formats
from dcrelay.cosim.ties import either_side
from dcrelay.grid.events import Fault
from dcrelay.hdl.protection.forward_wave import ForwardWave
from wave_trials import AT_S, FORWARD, HYBRID, inputs, settings, terminal

SLOW = replace(FORWARD, sample_rate_hz=50_000)
WIDTHS = (random_formats(SLOW, 1, -4), replace(random_formats(SLOW, 2, 3), sample_rate_hz=1e6))
# Each with the poles that the supervised rule trips, and then the published one.
TRIALS = (
    (Fault("line", 50, "P", 400, AT_S), "p", "pn"),
    (Fault("line", 190, "N", 300, AT_S), "n", "pn"),
    (Fault("line", 120, "PN", 500, AT_S), "pn", "pn"),
    (Fault("bus-b", 0, "PN", 0.01, AT_S), "", ""),
    (Fault("bus-a", 0, "PN", 0.01, AT_S), "", ""),
)


def brief(values, seed):
    """One start, with fronts so alike that any one sample may decide the direction."""
    rng, samples = np.random.default_rng(seed), 80
    inputs = {name: rng.integers(-30, 1, samples) for name in ("front_b1", "front_f1")}
    inputs |= {name: rng.integers(0, 2000, samples) for name in ("f1", "f0")}
    inputs |= {"du_p": -8000, "du_n": 8000 * (rng.random(samples) < 0.1)}
    return Case(ForwardWave, SLOW, values, inputs)


def test_forward_wave_equals_golden():
    def values(supervised, wait_ms=5.0):
        changes = {"supervised": supervised, "wait_ms": wait_ms, "start_kv_per_ms": 500.0}
        return settings(HYBRID, FORWARD, {f"forward_wave.{k}": v for k, v in changes.items()})

    cases = [
        Case(ForwardWave, FORWARD, values(supervised), inputs(terminal(HYBRID, f), HYBRID, FORWARD))
        for f, *_ in TRIALS
        for supervised in (True, False)
    ]
    cases += [
        Case(ForwardWave, config, values(supervised, wait_ms), samples=4000, seed=seed)
        for config in (SLOW, *WIDTHS)
        for seed, (supervised, wait_ms) in enumerate(((True, 0), (False, 0.1), (False, 0.5)))
    ]
    starts = [brief(values(False, 0.3), seed) for seed in range(40)]
    level = next(name for name in starts[0].settings if name.startswith("forward_wave.earth"))
    ties = [each for case in starts[:10] for each in either_side(case, level, 0)]
    assert ties
    cases += starts + ties
    clipping = cases[0].signals() | {"clipped": np.arange(1800) == 1300}
    *results, clipped = check_stage([*cases, replace(cases[0], inputs=clipping)])
    assert clipped["forward_wave_rule_p"].any() and not clipped["forward_wave_p"].any()
    results = results[: 2 * len(TRIALS)]
    poles = ["".join(p for p in "pn" if each[f"forward_wave_{p}"].any()) for each in results]
    assert poles == [each for _, *both in TRIALS for each in both]
