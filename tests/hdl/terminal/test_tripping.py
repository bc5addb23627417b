from dataclasses import replace

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.terminal.prepare import READS, SOURCES
from dcrelay.hdl.terminal.tripping import Tripping
from terminal_cases import SLOW, runs

SAMPLES = 6000


def case(config, attempts):
    rng = np.random.default_rng(attempts)
    inputs = {"reset": rng.random(SAMPLES) < 0.012, "ready": runs(rng, SAMPLES, 0.9, 9)}
    inputs["block"] = runs(rng, SAMPLES, 0.2, 9)
    inputs["location_overhead"] = runs(np.random.default_rng(9), SAMPLES, 0.7, 9)
    for pole in "pn":
        demand = runs(rng, SAMPLES, 0.025, 3)
        inputs[f"demand_{pole}"] = demand
        inputs[f"operate_{pole}"] = demand << rng.integers(0, 11, SAMPLES)
        inputs[f"heavy_{pole}"] = runs(rng, SAMPLES, 0.2, 4)
        inputs[f"open_{pole}"] = runs(rng, SAMPLES, 0.9, 9)
    inputs |= {name: runs(rng, SAMPLES, 0.5, 4) for name in READS[:-3]}
    inputs |= {name: runs(rng, SAMPLES, 0.1, 4) for name in READS[-3:]}
    inputs["switch_on_yields"] = runs(rng, SAMPLES, 0.1, 4)
    values = {"attempts": attempts, "dead_ms": 0.3, "closing_ms": 0.2, "reclaim_ms": 0.55}
    values["overhead_only"] = attempts == 2
    values |= {"heavy_trips": attempts != 3, "prepare": SOURCES[attempts % 3]}
    return Case(Tripping, config, {f"tripping.{k}": v for k, v in values.items()}, inputs)


def test_tripping_equals_golden():
    plain, never, *reclosing = check_stage(
        [case(replace(SLOW, extras=()), 2), *(case(SLOW, attempts) for attempts in range(4))]
    )
    assert plain["trip_p"].any() and not plain["close_p"].any() and not plain["lockout"].any()
    assert never["lockout"].any() and not never["close_n"].any()
    assert (plain["prepare_p"] & ~plain["trip_p"]).any() and not never["prepare_p"].any()
    for signals in reclosing:
        assert all(signals[name].any() for name in ("close_p", "close_n", "lockout"))
