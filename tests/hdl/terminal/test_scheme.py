import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.config import Config
from dcrelay.golden.protection.elements import ELEMENTS, block_name
from dcrelay.golden.protection.papers import SWITCHES
from dcrelay.golden.terminal.scheme import MODES
from dcrelay.hdl.terminal.scheme import Scheme


def sparse(config, seed):
    """Short, rare pulses leave the relay time to arm."""
    rng = np.random.default_rng(seed)
    inputs = {name: np.repeat(rng.random(1000) < 0.008, 3) for name in Scheme.block.inputs}
    for name in ("selector_reverse", "supervision_voltage_lost", "supervision_current_lost"):
        inputs[name] = np.repeat(rng.random(100) < 0.25, 30)
    for name in ("block", "sample_fault"):
        inputs[name] = rng.random(3000) < 0.002
    modes = {f"scheme.{block_name(each)}": str(rng.choice([*MODES, "trip"])) for each in ELEMENTS}
    modes |= {each.name: each.value for each in SWITCHES.values() if rng.random() < 0.4}
    return Case(Scheme, config, modes | {"scheme.pole_lock_ms": 0.5}, inputs)


def test_scheme_equals_golden():
    configs = (Config(20_000), Config(50_000, elements=("dp", "pilot")))
    results = check_stage(sparse(config, seed) for config in configs for seed in range(5))
    for name in ("demand_p", "demand_n", "alarm"):
        assert any(each[name].any() for each in results)
