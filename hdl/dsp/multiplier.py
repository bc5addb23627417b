"""Products that share: several on one multiplier in turn, or one on an adder, bit by bit."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from .adder import add_or_subtract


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


def serial_clocks(width: int) -> int:
    """What `multiply_serially` takes: a clock to load, and one for each bit of `right`."""
    return 1 + width


def multiply_serially(m: Module, start: Value, last: Value, left: Value, right: Value) -> Value:
    """The product of two signed values by shift and add, good only in the clock after `last`.

    `last` comes `len(right)` clocks after `start`. `right` is read at `start`, and `left` holds
    until `last`. The product's low bits move into `low` as the bits of `right` leave it. The last
    of those is the sign, whose weight is negative, so that step subtracts.
    """
    high, low = Signal(left.shape(), reset_less=True), Signal(len(right), reset_less=True)
    total = add_or_subtract(high, Mux(low[0], left, 0), last)
    with m.If(start):
        m.d.sync += [high.eq(0), low.eq(right.as_unsigned())]
    with m.Else():
        m.d.sync += [high.eq(total[1:].as_signed()), low.eq(Cat(low[1:], total[0]))]
    return Cat(low, high).as_signed()
