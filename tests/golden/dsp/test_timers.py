import numpy as np
import pytest
from dcrelay.golden.dsp.timers import DropOffTimer, Latch, PickUpTimer

RUNS = np.random.default_rng(1).integers(1, 12, 120)
FLAGS = np.repeat(np.arange(len(RUNS)) % 2 == 1, RUNS)


def in_chunks(step, size, *signals):
    starts = range(0, len(signals[0]), size)
    return np.concatenate([step(*(s[at : at + size] for s in signals)) for at in starts]).tolist()


@pytest.mark.parametrize("size", [1, 7, 10_000])
@pytest.mark.parametrize("samples", [0, 1, 5])
def test_timers_follow_their_definitions(samples, size):
    padded = np.concatenate((np.zeros(samples, bool), FLAGS))
    recent = np.lib.stride_tricks.sliding_window_view(padded, samples + 1)
    assert in_chunks(PickUpTimer(samples).step, size, FLAGS) == recent.all(axis=1).tolist()
    assert in_chunks(DropOffTimer(samples).step, size, FLAGS) == recent.any(axis=1).tolist()


@pytest.mark.parametrize("size", [1, 3, 100])
def test_a_latch_holds_and_setting_wins(size):
    sets, clears = np.array([[0, 1, 0, 0, 0, 1, 0, 0], [0, 0, 0, 1, 0, 1, 0, 1]], bool)
    assert in_chunks(Latch().step, size, sets, clears) == [0, 1, 1, 0, 0, 1, 1, 0]
