import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.golden.frontend.calibration import ADC_CHANNELS
from dcrelay.golden.settings import Settings
from dcrelay.hdl.frontend.supervision import Supervision
from terminal_cases import SLOW, WIDTHS, runs

SAMPLES = 5000


def values(noisy):
    given = {"dead_kv": 20.0, "answer_ka": 0.05, "prove_ms": 0.3, "stuck_ms": 0.4, "noisy": noisy}
    return {f"supervision.{key}": value for key, value in given.items()}


def failing_channels(noisy):
    """Channels freeze at random, and voltages and currents step to just around the limits."""
    rng = np.random.default_rng(int(noisy))
    limits = Context(Supervision.block, SLOW, Settings(values(noisy))).registers

    def steps(limit, length):
        choices = [0, 0, 0, limit - 1, limit, limit + 1, 1 - limit, -limit, -1 - limit]
        return np.repeat(rng.choice(choices, SAMPLES // length), length)

    inputs = {name: np.cumsum(runs(rng, SAMPLES, 0.6, 90)) for name in ADC_CHANNELS}
    for pole, load in (("p", 900), ("n", -700)):
        live = runs(rng, SAMPLES, 0.5, 25)
        inputs[f"live_{pole}"], inputs[f"u_{pole}"] = live, steps(limits["dead"], 20)
        inputs[f"i_{pole}"] = load + steps(limits["answer"], 5) * ~live
    for name in Supervision.block.reads:
        share = 0.1 if name.startswith(("wires", "open")) or name.endswith("lost") else 0.5
        inputs.setdefault(name, runs(rng, SAMPLES, share, 30))
    return Case(Supervision, SLOW, values(noisy), inputs)


def test_supervision_equals_golden():
    extremes = (Case(Supervision, config, values(True)) for config in WIDTHS)
    quiet, noisy, *_ = check_stage([failing_channels(False), failing_channels(True), *extremes])
    for tap in Supervision.block.taps:
        assert quiet[tap.name].any() and noisy[tap.name].any() and not noisy[tap.name].all()
