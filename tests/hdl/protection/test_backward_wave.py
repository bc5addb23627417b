from dataclasses import replace
from itertools import chain, islice

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_formats
from dcrelay.cosim.ties import either_side, on_the_edge
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.protection.backward_wave.element import weight_names
from dcrelay.golden.protection.backward_wave.window import ZONES
from dcrelay.grid.events import BreakerOpening, Fault
from dcrelay.hdl.protection.backward_wave.element import BackwardWave
from wave_trials import AT_S, BACKWARD, CABLE, inputs, settings, terminal

SLOW = replace(BACKWARD, sample_rate_hz=50_000)
WIDTHS = (random_formats(SLOW, 1, -4), replace(random_formats(SLOW, 2, 3), sample_rate_hz=1e6))
WEIGHTS = [name for zone in ZONES for name in weight_names(zone)]
PUBLISHED = {"backward_wave.supervised": False}
# Each with the poles that the supervised rule trips, and then the published one.
TRIALS = (
    ((Fault("line", 20, "P", 2, AT_S),), "p", "p"),
    ((Fault("line", 10, "PN", 1, AT_S),), "pn", "pn"),
    ((Fault("line", 100, "N", 0.01, AT_S),), "n", ""),
    ((Fault("line", 180, "PN", 0.01, AT_S),), "", ""),
    ((Fault("bus-a", 0, "N", 0.01, AT_S),), "", ""),
    ((Fault("behind-b", 6, "N", 0.01, AT_S), BreakerOpening("behind-b", "PN", 2.4e-3)), "", ""),
)


def poles(signals):
    return "".join(pole for pole in "pn" if signals[f"backward_wave_{pole}"].any())


def bursts(random, config):
    """Waves of every size around the thresholds, each after the element has come to rest."""
    quiet, per_unit = config.samples(10.4e-3), 2 ** config.format("wave").fraction_bits
    ramps = {name: [] for name in ("u1", "u0", "b1", "b0")}
    for _ in range(30):
        fall = random.uniform(-0.02, 0.15) + np.cumsum(random.normal(0, 0.004, 45))
        earth = fall * random.uniform(-1, 1)
        for name, wave in (("b1", fall), ("b0", earth), ("u1", fall), ("u0", earth)):
            ramps[name] += [np.zeros(quiet), -wave * random.uniform(0.5, 1.5)]
    codes = {name: np.rint(np.concatenate(parts) * per_unit) for name, parts in ramps.items()}
    return {
        name: each.astype(int) + random.integers(0, 9, len(each)) for name, each in codes.items()
    }


def marginal(values, seed):
    """One wave that the zones may accept, in whole steps of the limits, so that some are ties."""
    random, lead, length = np.random.default_rng(seed), 40, 45
    shift = SLOW.format("wave").fraction_bits - SLOW.format("backward_wave.change").fraction_bits
    # The largest fill the wave's word.
    size = random.choice([8, 12, 16, 30, 60, 2000])
    fall = size * np.minimum(np.arange(1, length + 1) / random.choice([1, 2, 4]), 1)
    fall[random.integers(length) :] += random.choice([0, 1, 1, -1]) * random.integers(8, 48)
    shares = {"b1": 1, "u1": random.uniform(-1, 2.5), "b0": random.uniform(-1, 1)}
    shares["u0"] = random.uniform(-1, 1)
    codes = {}
    for name, share in shares.items():
        steps = np.append(np.zeros(lead), -fall * share).round().astype(int)
        word = TAPS[name].size(SLOW)
        codes[name] = np.clip(steps << shift, word.low, word.high)
    changes = {name: random.uniform(-0.5, 0.9) for name in WEIGHTS}
    if seed % 2:  # leave the decision to the echo zones
        changes |= dict.fromkeys(weight_names("front"), -0.5)
    changes |= {"start_kv": random.uniform(10, 60), "floor_kv": random.uniform(0, 30)}
    changes |= {"hold": random.uniform(0.5, 0.999), "supervised": seed % 4 > 0}
    # In whole steps too; with no weights, the ceiling alone decides.
    changes["ceiling_kv"] = random.integers(3) * size * 960 / 2**9 if size < 100 else 0.0
    changes |= dict.fromkeys(WEIGHTS, 0.0) if seed % 3 == 0 else {}
    if seed % 6 == 1:  # weights of one step, so that a zone's sum can be any whole number
        step = SLOW.format("backward_wave.weight").step
        changes |= {name: step * random.choice([-1, 1]) for name in WEIGHTS}
    values = values.updated({f"backward_wave.{key}": each for key, each in changes.items()})
    return Case(BackwardWave, SLOW, values, codes)


def test_backward_wave_equals_golden():
    cases = [
        Case(BackwardWave, BACKWARD, settings(CABLE, BACKWARD, changes), codes)
        for events, *_ in TRIALS
        for codes in [inputs(terminal(CABLE, *events, duration_s=5e-3), CABLE, BACKWARD)]
        for changes in (None, PUBLISHED)
    ]
    # Nothing but the wave's turning rejects this one.
    cleared = (Fault("behind-b", 6, "N", 2, AT_S), BreakerOpening("behind-b", "PN", 2.4e-3))
    blind = {"backward_wave.recovery_kv": 900.0, "backward_wave.collapse_kv": 900.0}
    blind |= {"backward_wave.near_5": 0.5}
    codes = inputs(terminal(CABLE, *cleared, duration_s=5e-3), CABLE, BACKWARD)
    cases.append(Case(BackwardWave, BACKWARD, settings(CABLE, BACKWARD, blind), codes))
    random = np.random.default_rng(0)
    loose = {"echo_us": 60, "hold": 0.9, "sum_limit": 4.6, "collapse_kv": 25, "recovery_kv": 20}
    loose |= {name: random.uniform(-0.9, 0.9) for name in WEIGHTS}
    loose = settings(CABLE, SLOW, {f"backward_wave.{key}": each for key, each in loose.items()})
    for values in (loose, loose.updated(PUBLISHED)):
        cases.append(Case(BackwardWave, SLOW, values, bursts(random, SLOW)))
    for config in (SLOW, *WIDTHS):
        for seed, values in enumerate((loose, loose.updated(PUBLISHED)) * 3):
            cases.append(Case(BackwardWave, config, values, samples=720, seed=seed))

    drawn = [marginal(loose, seed) for seed in range(400)]
    results = check_stage(cases + drawn)
    assert {poles(each) for each in results[len(cases) :]} == {"", "p", "n", "pn"}
    expected = [each for _, *both in TRIALS for each in both] + ["", "pn", "pn"]
    assert [poles(each) for each in results[: len(expected)]] == expected
    operating = (x for x, found in zip(drawn, results[len(cases) :], strict=True) if poles(found))
    # A case of each configuration keeps the build the same.
    check_stage([*{each.config: each for each in cases}.values(), *ties(list(operating), drawn)])


def ties(operating, drawn):
    """Of waves that operate the element, others that only just do, or only just do not."""
    watch = ("backward_wave_p", "backward_wave_n")
    for seed, case in enumerate(operating[:60]):
        yield on_the_edge(replace(case, seed=seed), 85, watch=watch)
    for key, towards in (("floor", 400), ("ceiling", 400), ("recovery", 400), ("collapse", 0)):
        pairs = (either_side(case, f"backward_wave.{key}_kv", towards, watch) for case in drawn)
        yield from chain.from_iterable(islice(filter(None, pairs), 5))
