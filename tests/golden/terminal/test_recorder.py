from itertools import pairwise

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.device import device_regions, device_registers
from dcrelay.golden.terminal.recorder import Event, Recorder
from dcrelay.golden.terminal.recorder_layout import MEMORY_BASE, MEMORY_END, RecorderLayout

LAYOUT = RecorderLayout(16, ("trip", "other"), trigger_mask=0b01)


def numbered(samples):
    return np.repeat(np.arange(samples)[:, None], 4, axis=1)


def test_keeps_the_samples_before_and_after_the_first_trip():
    states = np.zeros(100, np.uint64)
    states[20:30], states[40:50], states[70:] = 0b10, 0b01, 0b01
    recorder = Recorder(LAYOUT)
    recorder.arm(5)
    recorder.step(numbered(100), states)
    capture = recorder.capture
    assert (capture.first_sample, capture.trigger_sample) == (30, 40)
    assert capture.codes[:, 0].tolist() == list(range(30, 46))
    assert capture.states.tolist() == [0] * 10 + [1] * 6
    assert [(e.sample, e.states) for e in recorder.events] == [
        (20, 2), (30, 0), (40, 1), (50, 0), (70, 1),
    ]  # fmt: skip


def test_a_trip_that_is_still_latched_does_not_trigger_again():
    recorder = Recorder(LAYOUT)
    recorder.step(numbered(40), np.ones(40))
    recorder.arm(3)
    recorder.step(numbered(5), np.ones(5))
    assert recorder.capture is None
    recorder.trigger()
    recorder.step(numbered(9), np.ones(9))
    assert (recorder.capture.first_sample, recorder.capture.trigger_sample) == (40, 44)
    assert len(recorder.capture.codes) == 8


def test_a_full_log_keeps_the_newest():
    recorder = Recorder(LAYOUT)
    recorder.step(numbered(101), np.arange(101) % 2 * 2)
    assert len(recorder.events) == LAYOUT.events
    assert recorder.events[-1] == Event(100, 0)


@pytest.mark.parametrize("seed", range(10))
def test_any_split_gives_the_same(seed):
    random = np.random.default_rng(seed)
    states = np.repeat(random.integers(0, 4, 40), random.integers(1, 12, 40)).astype(np.uint64)
    codes = random.integers(-32768, 32768, (len(states), 4))
    whole, pieces = Recorder(LAYOUT), Recorder(LAYOUT)
    whole.step(codes, states)
    for rows in np.split(np.arange(len(states)), np.sort(random.integers(0, len(states), 60))):
        pieces.step(codes[rows], states[rows])
    assert whole.capture is not None
    assert (pieces.capture, pieces.events) == (whole.capture, whole.events)


@pytest.mark.parametrize("samples", [0, 8, 1000, 8192])
def test_a_depth_that_cannot_be_built_is_refused(samples):
    with pytest.raises(InputError, match="power of two"):
        RecorderLayout.of(Config(recorder_samples=samples))


def test_nothing_in_the_largest_map_overlaps():
    config = Config(recorder_samples=4096)
    spans = [(each.address, 1) for each in device_registers(config)]
    spans += [(each.address, each.words) for each in device_regions(config)]
    assert all(a + words <= b for (a, words), (b, _) in pairwise(spans))
    assert MEMORY_BASE + RecorderLayout(4096, ("x",) * 64, 1).words <= MEMORY_END
    names = [each.name for each in device_registers(config)] + list(
        RecorderLayout.of(config).states
    )
    assert len(set(names)) == len(names)
