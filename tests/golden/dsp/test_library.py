from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import pywt
from dcrelay.common.errors import InputError
from dcrelay.golden.dsp.difference import CentralDifferenceParameters as CentralDifference
from dcrelay.golden.dsp.dp import DpParameters as Dp
from dcrelay.golden.dsp.rocov import RocovParameters as Rocov
from dcrelay.golden.dsp.wavelet import WaveletParameters as Wavelet

NOISE = dict(zip("xui", np.random.default_rng(0).uniform(-1, 1, (3, 512)), strict=True))


def golden(design, values):
    return design.to_values(design.golden().step(design.to_codes(values)))


def test_the_central_difference_is_numpys_gradient_one_sample_late():
    dx = CentralDifference().ideal().step(NOISE)["dx"]
    np.testing.assert_allclose(dx[2:], np.gradient(NOISE["x"])[1:-1], atol=1e-15)
    assert not dx[:2].any()


def test_each_detail_is_that_of_pywavelets_from_the_first_row_that_can_be():
    low, high = [0.125, 0.375, 0.375, 0.125], [2, -2, 0, 0]
    spline = pywt.Wavelet("spline", filter_bank=[low, high, low[::-1], high[::-1]])
    theirs = pywt.swt(NOISE["x"], spline, level=6)[::-1]
    ours = Wavelet().ideal().step(NOISE)
    for level, first in enumerate((1, 5, 13, 29, 61, 125), 1):
        detail = np.roll(theirs[level - 1][1], 2 * (2**level - 1))
        np.testing.assert_allclose(ours[f"d{level}"][first:], detail[first:], atol=1e-12)
        assert not ours[f"d{level}"][:first].any()


def test_rocov_and_dp_are_numpys_differences():
    du, di = (np.diff(NOISE[name]) for name in "ui")
    np.testing.assert_array_equal(Rocov().ideal().step(NOISE)["rate"], [0, *du])
    np.testing.assert_array_equal(Dp().ideal().step(NOISE)["dp"], [0, *du * di])


@pytest.mark.parametrize("model", [golden, lambda design, values: design.ideal().step(values)])
def test_pick_up_needs_the_right_sign_and_more_than_the_threshold(model):
    u = np.array([-0.5, -0.5, -0.75, -0.25, -0.25 - 0.25 - 2**-14, -0.5])
    assert model(Rocov(threshold=0.25), {"u": u})["picked_up"].tolist() == [0, 0, 0, 0, 1, 0]
    mirrored = Rocov(threshold=0.25, negative_pole=True)
    assert model(mirrored, {"u": -u})["picked_up"].tolist() == [0, 0, 0, 0, 1, 0]
    fault = {"u": np.array([0.75, 0.5, 0.25, 0.0]), "i": np.array([0.0, 0.25, 0.75, 0.25])}
    assert model(Dp(threshold=0.0625), fault)["picked_up"].tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("width", [8, 16, 32])
@pytest.mark.parametrize(
    # Half a step of each input and of each rounding, times its gain to the output.
    ("kind", "input_steps"),
    [(CentralDifference, 1), (Rocov, 2), (Dp, 8), (Wavelet, 2 + 2 + 2 * 15)],
)
def test_golden_follows_ideal_in_any_chunks(kind, input_steps, width):
    design = kind(width=width)
    values = {name: 0.99 * each for name, each in NOISE.items()}
    ideal, whole = design.ideal().step(values), golden(design, values)
    codes, model = design.to_codes(values), design.golden()
    pieces = [
        design.to_values(model.step({name: each[rows] for name, each in codes.items()}))
        for rows in np.split(np.arange(512), [1, 1, 2, 40, 130])
    ]
    for name, number in design.outputs.items():
        np.testing.assert_array_equal(np.concatenate([each[name] for each in pieces]), whole[name])
        if number:
            assert np.abs(whole[name] - ideal[name]).max() <= input_steps * 2.0 ** (1 - width)


def test_guard_bits_lessen_the_wavelets_error():
    codes = Wavelet().to_codes(NOISE)
    ideal = Wavelet().ideal().step({"x": codes["x"] / 2**15})["d6"]
    plain = golden(Wavelet(detail_format="Q3.14"), NOISE)["d6"]
    guarded = golden(Wavelet(guard_bits=4, detail_format="Q3.18"), NOISE)["d6"]
    assert np.std(guarded - ideal) < np.std(plain - ideal) / 8


def test_parameters_are_frozen_and_may_be_text():
    assert Rocov(width="12", folded="True", threshold="1e-1") == Rocov(
        width=12, folded=True, threshold=0.1
    )
    with pytest.raises(FrozenInstanceError):
        Rocov().span = 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"width": 3}, "width must be a whole number from 4 to 32"),
        ({"span": 1.5}, "span must be a whole number"),
        ({"threshold": "nan"}, "threshold must be a number"),
        ({"threshold": 0.5, "dp_format": "Q-3.20"}, "nothing would pick up"),
        ({"rounding": "half-evn"}, "did you mean 'half-even'"),
        ({"folded": "maybe"}, "true or false"),
        ({"du_format": "Q2.30"}, "use 0 to 15"),
        ({"width": 32, "du_format": "Q2.31"}, "at most 64 bits"),
    ],
)
def test_a_bad_parameter_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Dp(**given)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"u": [0]}, "i is missing"),
        ({"u": [0], "i": [0, 0]}, "one length"),
        ({"u": [0, 1.01], "i": [0, 0]}, "u is 1.01 at sample 1"),
        ({"u": [0], "i": [np.nan]}, "i is nan"),
    ],
)
def test_bad_data_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Dp().to_codes(values)
