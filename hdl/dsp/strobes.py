"""A strobe that travels down a pipeline beside its data."""

from amaranth.hdl import Cat, Module, Signal, Value

from . import waivers


def strobes(m: Module, start: Value, clocks: int) -> list[Value]:
    """`start` delayed by 0, 1, ... `clocks` clocks."""
    delayed = Signal(clocks)
    waivers.wraps(delayed, "a shift register: the oldest bit leaves")
    m.d.sync += delayed.eq(Cat(start, delayed))
    return [start, *(delayed[index] for index in range(clocks))]


def delayed(m: Module, value: Value, clocks: int) -> Value:
    """Data as they were `clocks` clocks ago. Unlike a strobe, they are not cleared by reset."""
    for _ in range(clocks):
        later = Signal(value.shape(), reset_less=True)
        m.d.sync += later.eq(value)
        value = later
    return value
