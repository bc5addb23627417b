import numpy as np
from dcrelay.golden.dsp.difference import BackwardDifference, CentralDifference

SQUARES = np.arange(10, 22) ** 2


def test_the_first_samples_give_no_step():
    difference = BackwardDifference(3)
    result = np.concatenate([difference.step(part) for part in np.split(SQUARES, [1, 2, 7])])
    assert result.tolist() == [0, 0, 0, *(SQUARES[3:] - SQUARES[:-3])]


def test_the_central_difference_is_exact_on_a_parabola():
    centre, change = CentralDifference(2).step(SQUARES)
    assert change[:4].tolist() == [0] * 4
    assert (change[4:] / 4).tolist() == (2 * np.sqrt(centre[4:])).tolist()
