"""The sliding sums and the 2x2 solver, against numpy and exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.dsp.sliding_sums import FACTORS, IdealSlidingSums, SlidingSums
from dcrelay.golden.dsp.solver import SolverFormats, solve, solve_ideal

SHIPPED = SolverFormats(Format(7, 24), Format(14, 33), Format(9, 7))


def sums_of(rows):
    return np.array([[(rows[left] * rows[right]).sum()] for left, right in FACTORS])


def test_ideal_sums_and_solve_equal_lstsq():
    rows = np.random.default_rng(0).normal(size=(3, 200))
    x, y, solved = solve_ideal(IdealSlidingSums(20).step(rows))
    assert not solved[0]
    for end in range(20, 201, 9):
        window = rows[:, end - 20 : end]
        expected = np.linalg.lstsq(window[:2].T, window[2], rcond=None)[0]
        assert [x[end - 1], y[end - 1]] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("width", "samples"), [(16, 400_000), (32, 3_000)])
def test_sums_never_drift(width, samples):
    rng, sums = np.random.default_rng(width), SlidingSums(50, width)
    rows = rng.integers(-(2 ** (width - 1)), 2 ** (width - 1), (3, samples))
    rows[:, 100:200] = -(2 ** (width - 1))
    given = np.concatenate([sums.step(part) for part in np.split(rows, [1, 8, 170], 1)], 1)
    for end in (200, samples):
        assert (given[:, [end - 1]] == sums_of(rows[:, end - 50 : end].astype(object))).all()
    assert not sums.step(np.zeros((3, 50), np.int64))[:, -1].any()


@pytest.mark.parametrize("width", [20, 31, 48])
def test_with_an_exact_determinant_the_estimate_is_the_floor_of_the_true_quotient(width):
    formats = SolverFormats(Format(width, 0), Format(63, 0), Format(9, 7))
    rng = np.random.default_rng(width)
    for _ in range(50):
        sums = sums_of(rng.integers(-200, 200, (3, 6)))
        aa, ab, bb, ac, bc = map(int, sums[:, 0])
        exact = (Fraction(n, aa * bb - ab * ab) for n in (bb * ac - ab * bc, aa * bc - ab * ac))
        x, y, solved = solve(sums, formats)
        assert solved[0]
        assert [x[0], y[0]] == [math.floor(each * 128) for each in exact]


def test_singular_systems_are_never_solved_however_the_sums_round():
    rng = np.random.default_rng(1)
    for _ in range(300):
        a = rng.integers(-4000, 4000, 50) >> rng.integers(12)
        exact = sums_of(np.array([a, a * rng.integers(-7, 8), rng.integers(0, 9000, 50)]))
        x, y, solved = solve(SHIPPED.sums.quantise(exact, 30), SHIPPED)
        assert (solved[0], x[0], y[0]) == (False, SHIPPED.estimate.high, SHIPPED.estimate.high)
        assert not solve_ideal(exact.astype(float)).solved[0]


def test_an_estimate_beyond_its_range_saturates_with_the_right_sign():
    x, y, solved = solve(np.array([[2**12], [0], [2**12], [2**29], [-(2**29)]]), SHIPPED)
    assert (solved[0], x[0], y[0]) == (True, SHIPPED.estimate.high, SHIPPED.estimate.low)
