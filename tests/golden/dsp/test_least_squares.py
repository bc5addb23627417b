"""The library's running least squares, against numpy's `lstsq`."""

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.dsp.least_squares import LeastSquaresParameters


def data(samples, amplitude=0.3, a=1.7, b=-0.6, seed=0):
    x1, x2, noise = amplitude * np.random.default_rng(seed).uniform(-1, 1, (3, samples))
    return {"y": a * x1 + b * x2 + 0.1 * noise, "x1": x1, "x2": x2}


def lstsq(columns, window, row):
    rows = slice(max(0, row + 1 - window), row + 1)
    matrix = np.column_stack((columns["x1"][rows], columns["x2"][rows]))
    return np.linalg.lstsq(matrix, columns["y"][rows], rcond=None)[0]


def golden(fit, columns):
    return fit.to_values(fit.golden().step(fit.to_codes(columns)))


def test_ideal_equals_lstsq_on_every_row():
    columns = data(150)
    found = LeastSquaresParameters(window=20).ideal().step(columns)
    assert found["valid"].tolist() == [False] + [True] * 149
    for row in range(1, 150):
        assert [found["a"][row], found["b"][row]] == pytest.approx(lstsq(columns, 20, row), 1e-9)


@pytest.mark.parametrize(
    ("width", "window", "amplitude", "steps"),
    [
        *((width, 32, 0.4, 0.6) for width in (8, 12, 16, 24, 32)),
        *((16, window, 0.4, 0.6) for window in (8, 100, 4096)),
        (16, 100, 0.03, 0.6),
        (16, 100, 0.003, 3),
    ],
)
def test_golden_is_lstsq_of_its_codes_rounded(width, window, amplitude, steps):
    fit = LeastSquaresParameters(width=width, window=window)
    step = fit.sample_format.step
    rounded = {k: step * x for k, x in fit.to_codes(data(window + 60, amplitude)).items()}
    found = golden(fit, rounded)
    for row in range(window, window + 60):
        assert found["valid"][row]
        expected = lstsq(rounded, window, row)
        assert [found["a"][row], found["b"][row]] == pytest.approx(expected, abs=steps * step)


def test_golden_is_within_three_steps_of_lstsq_on_the_unrounded_data():
    fit, columns = LeastSquaresParameters(), data(300, 0.5, a=0.9, b=-0.6)
    found = golden(fit, columns)
    for row in range(31, 300):
        expected = lstsq(columns, 32, row)
        assert [found["a"][row], found["b"][row]] == pytest.approx(expected, abs=3 * 2.0**-15)


@pytest.mark.parametrize("width", [4, 8, 16, 32])
@pytest.mark.parametrize("window", [2, 32, 500])
def test_singular_data_are_never_valid_however_they_round(width, window):
    fit, rng = LeastSquaresParameters(width=width, window=window), np.random.default_rng(width)
    for amplitude in (1.0, 0.1, 1e-3, 1e-4, 1e-7):
        x, y = amplitude * rng.uniform(-1, 1, 600), rng.uniform(-1, 1, 600)
        steady = np.full(600, amplitude)
        pairs = [(x, ratio * x) for ratio in (0, 1, -0.37, 0.01, 2e-4)] + [(steady, -steady / 3)]
        for x1, x2 in (*pairs, *(pair[::-1] for pair in pairs)):
            columns = {"y": y, "x1": x1, "x2": x2}
            for found in (golden(fit, columns), fit.ideal().step(columns)):
                assert not any(found[name].any() for name in ("valid", "a", "b"))


@pytest.mark.parametrize("window", [31, 32])
def test_full_scale_overflows_nothing_and_a_large_estimate_saturates(window):
    fit, signs = LeastSquaresParameters(window=window), (-1.0) ** np.arange(100)
    found = golden(fit, {"y": -np.ones(100), "x1": -np.ones(100), "x2": signs})
    assert [found["a"][-1], found["b"][-1]] == pytest.approx([1, 0], abs=1e-4)
    found = golden(fit, {"y": signs, "x1": np.ones(100), "x2": -0.002 * signs})
    assert (found["valid"][-1], found["b"][-1]) == (True, -128)


def test_any_split_into_chunks_gives_the_same_output():
    fit = LeastSquaresParameters(window=9)
    codes, model = fit.to_codes(data(100)), fit.golden()
    parts = [
        model.step({k: x[i:j] for k, x in codes.items()}) for i, j in ((0, 1), (1, 7), (7, 100))
    ]
    for name, whole in fit.golden().step(codes).items():
        assert np.array_equal(np.concatenate([part[name] for part in parts]), whole)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"window": 1}, "window must be"),
        ({"estimate_format": "Q12.4"}, "1 to 11 bits before"),
        ({"folded": True, "clocks": 1}, "more than clocks = 1"),
    ],
)
def test_what_makes_no_sense_is_refused(given, reason):
    with pytest.raises(InputError, match=reason):
        LeastSquaresParameters(**given)
