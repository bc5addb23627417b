import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.golden.protection.sensitive import mean_shift
from dcrelay.golden.settings import Settings
from dcrelay.hdl.protection.sensitive import Sensitive
from terminal_cases import SLOW, WIDTHS, runs

VALUES = {"sensitive.shift_kv": 2.0, "sensitive.current_ka": 0.05, "sensitive.delay_ms": 1.0}


def test_sensitive_equals_golden():
    """The means take every pair of values around the two thresholds, of either sign."""
    limits, rng = (
        Context(Sensitive.block, SLOW, Settings(VALUES)).registers,
        np.random.default_rng(0),
    )
    u0, i0 = (np.outer([1, -1], [limits[k], limits[k] + 1]).ravel() for k in ("shift", "current"))
    u0, i0 = (np.repeat([*grid.ravel(), 0], 2 ** mean_shift(SLOW)) for grid in np.meshgrid(u0, i0))
    live = {f"live_{pole}": runs(rng, len(u0), 0.9, 12) for pole in "pn"}
    inputs = {"u0": u0, "i0": i0, "remote_leak": rng.integers(0, 4, len(u0))} | live
    marginal = [
        Case(Sensitive, SLOW, VALUES | {"sensitive.permissive": each}, inputs)
        for each in (True, False)
    ]
    restrained = VALUES | {"sensitive.restrained": True}
    loaded = inputs | {"i1": np.repeat(rng.choice([127, 128, -127, -128], len(u0) // 32), 32)}
    marginal.append(Case(Sensitive, SLOW, restrained, loaded))
    signals, *_ = check_stage(
        [*marginal, *(Case(Sensitive, config, restrained, samples=1500) for config in WIDTHS)]
    )
    assert signals["sensitive_p"].any() and signals["sensitive_n"].any()
