# amaranth: UnusedElaboratable=no
"""The 2x2 solver and the sliding sums in gateware, against golden, under cocotb."""

import numpy as np
import pytest
from amaranth.hdl import Cat, Elaboratable, Module, Signal
from dcrelay.cosim.bench import Primitive, check_primitive
from dcrelay.cosim.stimulus import random_codes
from dcrelay.golden.dsp import sliding_sums, solver
from dcrelay.golden.dsp.fixed import Format, Word
from dcrelay.hdl.dsp.sliding_sums import SlidingSums
from dcrelay.hdl.dsp.solver import Solver
from dcrelay.hdl.framework.stage import strobes


class Parallel(Elaboratable):
    """Stores a whole set of inputs one a clock, starts the part, and collects what it gives."""

    def __init__(self, part, channels, inputs, outputs):
        """`inputs` is (count, index, data) and `outputs` is (count, channel, index, data...)."""
        self.part, self._inputs, self._outputs = part, inputs, outputs
        self.valid = Signal()
        self._stores = [(c, k) for c in range(channels) for k in range(inputs[0])]
        self._results = [(c, k) for c in range(channels) for k in range(outputs[0])]
        for c, k in self._stores:
            setattr(self, f"in_{c}_{k}", Signal.like(inputs[2]))
        for c, k in self._results:
            for number, port in enumerate(outputs[3:]):
                setattr(self, f"out{number}_{c}_{k}", Signal.like(port))
        self.latency = len(self._stores) + part.latency + 1
        self.done = Signal()

    def elaborate(self, platform):
        m = Module()
        m.submodules.part = part = self.part
        steps = strobes(m, self.valid, len(self._stores))
        _, index, data = self._inputs
        for step, (c, k) in zip(steps, self._stores, strict=False):
            with m.If(step):
                m.d.comb += [part.channel.eq(c), index.eq(k), data.eq(getattr(self, f"in_{c}_{k}"))]
        m.d.comb += [part.store.eq(Cat(steps[:-1]).any()), part.start.eq(steps[-1])]
        _, channel, index, *ports = self._outputs
        for c, k in self._results:
            with m.If(part.valid & (channel == c) & (index == k)):
                for number, port in enumerate(ports):
                    m.d.sync += getattr(self, f"out{number}_{c}_{k}").eq(port)
        with m.If(self.valid | part.done):
            m.d.sync += self.done.eq(part.done)
        return m


def named(prefix, values):
    return {f"{prefix}_{c}_{k}": row for k, rows in enumerate(values) for c, row in enumerate(rows)}


def corner_codes(width, rows, channels, samples, seed):
    codes = random_codes({str(n): Word(width, True) for n in range(rows * channels)}, samples, seed)
    return np.array(list(codes.values())).reshape(rows, channels, samples)


def solver_case(formats, channels):
    formats = solver.SolverFormats(*map(Format.parse, formats))
    width = formats.sums.width
    # Any codes at all, then true sums of squares of every size, which are mostly solvable.
    rng = np.random.default_rng(width)
    rows = rng.normal(size=(3, channels, 150, 4)) * 2 ** rng.uniform(-3, 0, (3, channels, 150, 1))
    grams = np.array([(rows[a] * rows[b]).sum(-1) for a, b in sliding_sums.FACTORS])
    grams *= 2.0 ** (width - 5 - rng.uniform(0, width / 3, 150))
    grams = np.clip(grams, formats.sums.low, formats.sums.high / 2).astype(np.int64)
    sums = np.concatenate((corner_codes(width, 5, channels, 250, width), grams), axis=-1)
    x, y, solved = solver.solve(sums, formats)
    assert 0.1 < solved.mean() < 0.9
    assert len(np.unique(x)) > 20

    part = Solver(formats, channels)
    outputs = (2, part.estimate_channel, part.unknown, part.estimate, part.solved)
    expected = named("out0", (x, y)) | named("out1", (solved, solved)) | {"done": np.ones(400, int)}
    return Primitive(
        Parallel(part, channels, (5, part.index, part.sum), outputs), named("in", sums), expected
    )


def sums_case(width, longest, window, channels):
    equations = corner_codes(width, 3, channels, 300, width)
    sums = sliding_sums.SlidingSums(window, width).step(equations).astype(np.int64)
    part = SlidingSums(width, longest, channels)
    outputs = (5, part.sum_channel, part.sum_index, part.sum)
    design = Parallel(part, channels, (3, part.column, part.value), outputs)
    expected = named("out0", sums) | {"done": np.ones(300, int)}
    return Primitive(design, named("in", equations) | {"part.window": window}, expected)


def test_solver_and_sums_equal_golden_at_several_widths():
    check_primitive(
        [
            solver_case(("Q7.24", "Q14.33", "Q9.7"), 3),
            solver_case(("Q4.8", "Q7.12 half-even symmetric", "Q3.5 to-zero symmetric"), 1),
            solver_case(("Q7.25", "Q10.22 half-up wrap", "Q16.16 half-up"), 2),
            solver_case(("Q7.40", "Q14.49 to-zero", "Q4.12 half-even wrap"), 1),
            sums_case(16, 63, 15, 3),
            sums_case(6, 15, 15, 1),
            sums_case(24, 100, 100, 2),
            sums_case(12, 1, 1, 1),
        ]
    )


def test_sizes_that_make_no_sense_are_refused():
    with pytest.raises(ValueError, match="at least 1"):
        SlidingSums(16, 0)
    with pytest.raises(ValueError, match="at least 1"):
        Solver(solver.SolverFormats(Format(7, 24), Format(14, 33), Format(9, 7)), 0)
