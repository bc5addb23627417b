import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.frontend.wires import NEAR_BITS, SURE_SAMPLES, WATCH_SAMPLES
from dcrelay.hdl.frontend.wires import Wires
from terminal_cases import WIDTHS

SAMPLES = 6000


def flickering(config, noisy, seed):
    """Codes either side of near, or one bit from flat, and then flat for about the limits."""
    rng, near = np.random.default_rng(seed), 1 << config.adc_bits - NEAR_BITS
    odd = [near - 1, near, *(1 << bit for bit in range(config.adc_bits - 1))]
    lengths = (1, 3, SURE_SAMPLES, SURE_SAMPLES + 1, 2 * WATCH_SAMPLES - 100)
    inputs = {}
    for name in Wires.block.reads:
        codes = []
        while len(codes) < SAMPLES:
            codes += [1] * rng.integers(40) + [rng.choice(odd)] + [1] * rng.integers(4)
            codes += [0] * rng.choice(lengths, p=(0.6, 0.33, 0.04, 0.02, 0.01))
        inputs[name] = np.array(codes[:SAMPLES]) ^ -rng.integers(2, size=SAMPLES)
    return Case(Wires, config, {"wires.noisy": noisy}, inputs)


def test_wires_equals_golden():
    results = check_stage(flickering(c, noisy, 1) for c in WIDTHS for noisy in (False, True))
    for quiet, noisy in zip(results[::2], results[1::2], strict=True):
        assert 0 < quiet["wires_lost"].mean() < noisy["wires_lost"].mean() < 0.9
        assert (quiet["wires_suspect"] & ~quiet["wires_lost"]).any()
