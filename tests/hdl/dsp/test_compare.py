from itertools import product

import pytest
from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.sim import Simulator
from dcrelay.hdl.dsp.compare import below_minus, beyond, inside, is_negative, signs_differ


@pytest.mark.parametrize("limits", [range(16), range(-8, 8)])
def test_each_comparison_means_what_it_says_for_every_value(limits):
    m, value, limit, results = Module(), Signal(signed(4)), Signal(limits), Signal(5)
    against_limit = [each(value, limit) for each in (below_minus, beyond, inside)]
    m.d.comb += results.eq(Cat(*against_limit, is_negative(value), signs_differ(value, -limit)))

    async def bench(context):
        for x, y in product(range(-8, 8), limits):
            context.set(value, x)
            context.set(limit, y)
            expected = [x < -y, abs(x) > y, abs(x) < y, x < 0, (x < 0) != (-y < 0)]
            assert [context.get(bit) for bit in results] == expected, (x, y)

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()


def test_a_carry_is_not_taken_for_a_sign():
    with pytest.raises(TypeError, match="unsigned"):
        below_minus(Signal(4), Signal(4))
