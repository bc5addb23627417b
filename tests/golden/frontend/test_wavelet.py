import numpy as np
import pytest
import pywt
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.frontend.wavelet import GoldenWavelet, IdealWavelet, span_samples
from dcrelay.golden.protection.pilot.element import BLOCK
from dcrelay.golden.settings import Settings

LEVELS = (1, 2, 3, 4, 5, 6)
SPAN = span_samples(6)


def test_ideal_is_the_stationary_transform_of_pywavelets():
    low, high = [0.125, 0.375, 0.375, 0.125], [2, -2, 0, 0]
    spline = pywt.Wavelet("spline", filter_bank=[low, high, low[::-1], high[::-1]])
    values = np.random.default_rng(0).normal(size=1024).cumsum()
    theirs = pywt.swt(values, spline, level=6)[::-1]
    ours = IdealWavelet(6).step(values, LEVELS)
    for level in LEVELS:
        # PyWavelets centres each filter of four taps, where a stream must wait for them.
        delay = 2 * (2**level - 1)
        smooth, detail = (np.roll(each, delay)[2 * SPAN :] for each in theirs[level - 1])
        np.testing.assert_allclose(ours[level].detail[2 * SPAN :], detail, atol=1e-10)
        if level < 6:
            np.testing.assert_allclose(ours[level + 1].now[2 * SPAN :], smooth, atol=1e-10)


def test_a_step_has_one_modulus_maximum_of_its_own_sign_at_every_scale():
    levels = IdealWavelet(6).step(np.repeat([320.0, 220.0], 300), LEVELS)
    assert [levels[j].detail.min() for j in LEVELS] == pytest.approx(
        [-200, -150, -137.5, -134.4, -133.6, -133.4], abs=0.1
    )
    assert all(levels[j].detail.max() == 0 and not levels[j].detail[:300].any() for j in LEVELS)


def test_golden_follows_ideal_in_any_chunks():
    context = Context(BLOCK, Config(), Settings())
    codes = np.random.default_rng(1).integers(-2000, 2000, 900)
    whole = GoldenWavelet(6, context, "pilot").step(codes, LEVELS)
    ideal = IdealWavelet(6).step(codes.astype(float), LEVELS)
    streaming = GoldenWavelet(6, context, "pilot")
    pieces = [streaming.step(part, LEVELS) for part in np.split(codes, [1, 1, 100, 129, 500])]
    for level in LEVELS:
        joined = np.concatenate([each[level].detail for each in pieces])
        np.testing.assert_array_equal(joined, whole[level].detail)
        # A detail's code is worth two of the input's, and each mean loses at most half of one.
        assert np.abs(joined - ideal[level].detail / 2).max() <= 1.5 * (level - 1)
