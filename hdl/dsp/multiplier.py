"""One multiplier that works through several products on successive clocks."""

from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value, signed


def in_turn(m: Module, steps: Sequence[Value], values: Sequence[Value]) -> Signal:
    """A signed register that holds `values[k]` from the clock after `steps[k]`."""
    width = max(len(value) + (not value.shape().signed) for value in values)
    chosen = Signal(signed(width), reset_less=True)
    for step, value in zip(steps, values, strict=False):
        with m.If(step):
            m.d.sync += chosen.eq(value)
    return chosen


def multiply(m: Module, left: Value, right: Value) -> Signal:
    """The product of two registers, one clock later.

    Registers on both sides keep the path short, and let an iCE40's DSP take them in. Do not
    follow the product with a second bare register: Yosys 0.71 then drops an iCE40's multiplier.
    """
    exact = left * right
    product = Signal(exact.shape(), reset_less=True)
    m.d.sync += product.eq(exact)
    return product
