from dcrelay.cosim.bench import Primitive, check_primitive
from dcrelay.cosim.stimulus import random_codes
from dcrelay.golden.dsp import difference as golden
from dcrelay.golden.dsp.fixed import Word
from dcrelay.hdl.dsp.difference import BackwardDifference, CentralDifference


def test_differences_equal_golden():
    cases = []
    for width, longest, span in ((4, 1, 1), (16, 24, 5), (25, 15, 15)):
        x = random_codes({"x": Word(width, signed=True)}, 300, seed=width)["x"]
        centre, change = golden.CentralDifference(span).step(x)
        cases += [
            Primitive(
                BackwardDifference((width,), longest),
                {"value.x0": x, "span": span},
                {"change.x0": golden.BackwardDifference(span).step(x)},
                latency=1,
            ),
            Primitive(
                CentralDifference(width, longest),
                {"value": x, "span": span},
                {"centre": centre, "change": change},
                latency=1,
            ),
        ]
    check_primitive(cases)
