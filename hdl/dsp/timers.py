"""Pick-up and drop-off timers, counted in samples."""

from amaranth.hdl import Module, Signal, Value, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import waivers


class _Timer(wiring.Component):
    """A timer that takes a sample in any clock.

    Ports:
        valid: In. High for one clock with each sample.
        i: In. The flag to time, read with `valid`.
        samples: In. The delay. It changes only under reset.
        o: Out. Ready `latency` clocks after `valid`, and held.
    """

    latency = 1
    valid: Signal
    i: Signal
    samples: Signal
    o: Signal

    def __init__(self, width: int) -> None:
        super().__init__({"valid": In(1), "i": In(1), "samples": In(width), "o": Out(1)})


class PickUpTimer(_Timer):
    """True once the input has been true for this sample and the `samples` before it."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        run = Signal.like(self.samples)
        waivers.bounded(run, "counts from 0 up to its setting, which changes only under reset")
        with m.If(self.valid):
            with m.If(run == self.samples):
                m.d.sync += self.o.eq(1)
            with m.Else():
                m.d.sync += run.eq(run + 1)
        # A clearing that comes last uses the flip-flops' own reset, and so no logic.
        with m.If(self.valid & ~self.i):
            m.d.sync += [run.eq(0), self.o.eq(0)]
        return m


class DropOffTimer(_Timer):
    """True while the input is true, and for `samples` more after it falls."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        age = Signal.like(self.samples)
        waivers.bounded(age, "counts from 0 up to its setting, which changes only under reset")
        with m.If(self.valid):
            with m.If(age == self.samples):
                m.d.sync += self.o.eq(0)
            with m.Elif(self.o):
                m.d.sync += age.eq(age + 1)
        with m.If(self.valid & self.i):
            m.d.sync += [age.eq(0), self.o.eq(1)]
        return m


def _add(
    m: Module, kind: type[PickUpTimer | DropOffTimer], valid: Value, flag: Value, samples: ValueLike
) -> Signal:
    timer = kind(len(Value.cast(samples)))
    m.submodules += timer
    m.d.comb += [timer.valid.eq(valid), timer.i.eq(flag), timer.samples.eq(samples)]
    return timer.o


def pick_up(m: Module, valid: Value, flag: Value, samples: ValueLike) -> Signal:
    """Add a `PickUpTimer` to `m` and give its output."""
    return _add(m, PickUpTimer, valid, flag, samples)


def drop_off(m: Module, valid: Value, flag: Value, samples: ValueLike) -> Signal:
    """Add a `DropOffTimer` to `m` and give its output."""
    return _add(m, DropOffTimer, valid, flag, samples)
