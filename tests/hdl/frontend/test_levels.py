import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.framework.block import Context
from dcrelay.golden.settings import Settings
from dcrelay.hdl.frontend.levels import Levels
from terminal_cases import SLOW, WIDTHS

VALUES = {"levels.live_kv": 160.0, "levels.heavy_ka": 3.0, "levels.flowing_ka": 0.1}


def test_levels_equal_golden():
    limits = Context(Levels.block, SLOW, Settings(VALUES)).registers.values()
    around = np.array(
        [sign * limit + k for limit in limits for sign in (1, -1) for k in (-1, 0, 1)]
    )
    marginal = Case(Levels, SLOW, VALUES, dict.fromkeys(Levels.block.reads, around))
    signals, *_ = check_stage([marginal, *(Case(Levels, config, VALUES) for config in WIDTHS)])
    for tap in Levels.block.taps:
        assert signals[tap.name].any() and not signals[tap.name].all()
