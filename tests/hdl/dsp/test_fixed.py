import numpy as np
from amaranth.hdl import Module, Shape, Signal
from dcrelay.cosim.bench import Primitive, check_primitive
from dcrelay.golden.dsp.fixed import Format, Overflow, Rounding
from dcrelay.hdl.dsp.fixed import quantise, shape_of


def test_every_mode_over_the_whole_range():
    cases = []
    for shape, fraction_bits in ((Shape(9, True), 5), (Shape(7), 1), (Shape(3, True), 6)):
        m, expected = Module(), {}
        m.value = Signal(shape)
        codes = np.arange(1 << shape.width) - (shape.signed << (shape.width - 1))
        for number, target in enumerate(Format(2, 2, r, o) for r in Rounding for o in Overflow):
            result = Signal(shape_of(target))
            m.d.comb += result.eq(quantise(m.value, fraction_bits, target))
            setattr(m, f"result{number}", result)
            expected[f"result{number}"] = target.quantise(codes, fraction_bits)
        cases.append(Primitive(m, {"value": codes}, expected))
    check_primitive(cases)
