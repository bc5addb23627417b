# amaranth: UnusedElaboratable=no
"""Every form of the library's least squares against golden, under cocotb."""

import numpy as np
import pytest
from dcrelay.cosim.bench import Primitive, check_primitive
from dcrelay.cosim.stimulus import random_codes
from dcrelay.cosim.streams import StreamCase, check_streams
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.dsp.least_squares import COLUMNS, FitFormats, GoldenFit
from dcrelay.golden.dsp.solver import Floors, SolverFormats
from dcrelay.hdl.dsp.library import LeastSquares
from dcrelay.hdl.dsp.pipelined_fit import PipelinedFit


def case(design, samples):
    """Extreme codes, then columns of every size and angle, so that some estimates saturate."""
    rng, half = np.random.default_rng(design.width), samples // 2
    stretches = -(-half // 12)
    scales = np.repeat(2 ** -rng.uniform(0, 0.7 * design.width, (3, stretches)), 12, axis=1)
    y, x1, x2 = (rng.uniform(-0.5, 0.5, scales.shape) * scales)[:, :half]
    drawn = design.to_codes({"y": np.sqrt(np.abs(y)) * np.sign(y), "x1": x1, "x2": x2 + x1 / 2})
    extreme = StreamCase(design, samples=half).codes()
    return StreamCase(design, {k: np.concatenate((extreme[k], drawn[k])) for k in drawn})


NARROW = [
    (LeastSquares(width=8, window=6), 500),
    (LeastSquares(width=6, window=5, folded=True), 120),
    (LeastSquares(width=10, window=3, clocks=4, estimate_format="Q2.5 to-zero wrap"), 300),
]
WIDE = [
    (LeastSquares(), 600),
    (LeastSquares(window=6, folded=True), 120),
    (LeastSquares(width=12, window=5, clocks=2, estimate_format="Q1.9 symmetric"), 400),
    (LeastSquares(width=24, window=8, clocks=40, rounding="half-even"), 200),
]


@pytest.mark.parametrize("designs", [NARROW, pytest.param(WIDE, marks=pytest.mark.slow)])
def test_every_form_equals_golden_at_several_widths(designs):
    cases = [case(*each) for each in designs]
    for found in check_streams(cases):
        assert 0.2 < found["valid"].mean() < 1
        assert len(np.unique(found["b"])) > 20


def test_formats_that_are_too_tight_saturate_as_in_golden():
    """The library's own never do. Words this narrow also tie in the test for a singular window."""
    tight = SolverFormats(Format(3, 8), Format(3, 14), Format(3, 4))
    formats, window = FitFormats(Format(1, 5), tight, Floors(2, 4)), 6
    rows = random_codes(dict.fromkeys(COLUMNS, formats.row.word), 1500)
    found = GoldenFit(formats, window).step(np.stack(list(rows.values())))
    expected = dict(zip(("a", "b", "solved"), found, strict=True))
    assert 0.1 < expected["solved"].mean() < 0.9
    fit = PipelinedFit(formats, window, clocks=3, fixed=True)
    check_primitive([Primitive(fit, {f"row.{k}": v for k, v in rows.items()}, expected)])


def test_a_form_takes_no_more_clocks_than_it_is_given():
    serial = LeastSquares(folded=True).component().clocks_per_sample
    taken = [LeastSquares(clocks=n).component().clocks_per_sample for n in (0, 1, 7, serial, 999)]
    assert taken == [1, 1, 7, serial, serial]
