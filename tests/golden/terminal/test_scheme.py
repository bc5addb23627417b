import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.settings import Settings
from dcrelay.golden.terminal.scheme import BLOCK


def scheme(modes, **spans):
    signals = {name: np.zeros(6000, bool) for name in BLOCK.inputs}
    for name, (first, last) in spans.items():
        signals[name][first:last] = True
    settings = Settings({f"scheme.{element}": mode for element, mode in modes.items()})
    return BLOCK.golden(Context(BLOCK, Config(), settings)).step(signals)


@pytest.mark.parametrize(
    ("mode", "trips", "alarms"), [("trip", 1, 0), ("alarm", 0, 1), ("off", 0, 0)]
)
def test_modes(mode, trips, alarms):
    out = scheme({"dp": mode}, dp_n=(200, 210))
    assert (out["demand_n"].any(), out["alarm"].any()) == (trips, alarms)
    assert out["operate_n"].max() == (0 if mode == "off" else 2) and not out["demand_p"].any()


@pytest.mark.parametrize("blocker", ["block", "sample_fault"])
def test_what_began_while_blocked_does_not_trip_afterwards(blocker):
    out = scheme({"dp": "trip"}, dp_p=(200, 900), **{blocker: (150, 250)})
    assert not out["demand_p"].any() and out["ready"][-1]


def test_a_reverse_wave_blocks_the_mains_and_not_the_pilot():
    spans = {"selector_reverse": (200, 300), "dp_p": (210, 220), "pilot_n": (230, 240)}
    out = scheme({"dp": "trip", "pilot": "trip"}, **spans)
    assert out["demand_n"].any() and not out["demand_p"].any()


def test_a_later_main_cannot_add_the_other_pole_until_the_lock_ends():
    modes = {"dp": "trip", "rocov": "trip"}
    assert not scheme(modes, dp_p=(200, 210), rocov_n=(1000, 1010))["demand_n"].any()
    assert scheme(modes, dp_p=(200, 210), rocov_n=(5000, 5010))["demand_n"].any()
