"""Backward and central differences over a settable span. Both are exact, one bit wider."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .delay import Delay


class BackwardDifference(wiring.Component):
    """x[n] - x[n - span] for each of `widths`; zero until x[n - span] exists.

    `change` is ready one clock after `valid`, and holds. Samples may come every second clock.
    Several `lanes` take turns, as in `Delay`.
    """

    latency = 1
    valid: Signal
    span: Signal
    value: data.View
    change: data.View

    def __init__(self, widths: tuple[int, ...], longest: int, lanes: int = 1) -> None:
        self._channels = range(len(widths))
        values = data.StructLayout({f"x{k}": signed(width) for k, width in enumerate(widths)})
        changes = data.StructLayout({f"x{k}": signed(width + 1) for k, width in enumerate(widths)})
        self._delay = Delay(values, longest, lanes)
        span = range(longest + 1)
        super().__init__(
            {"valid": In(1), "span": In(span), "value": In(values), "change": Out(changes)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.delay = delay = self._delay
        m.d.comb += [delay.store.eq(self.valid), delay.new.eq(self.value), delay.span.eq(self.span)]
        with m.If(self.valid & delay.filled):
            for name in (f"x{k}" for k in self._channels):
                m.d.sync += self.change[name].eq(self.value[name] - getattr(delay.old, name))
        return m


class CentralDifference(wiring.Component):
    """The pair x[n - span], x[n] - x[n - 2 span], each zero until its oldest sample exists.

    Both are ready one clock after `valid`, and hold. Samples may come every second clock.
    """

    latency = 1
    valid: Signal
    span: Signal
    value: Signal
    centre: Signal
    change: Signal

    def __init__(self, width: int, longest: int) -> None:
        self._delay = Delay(signed(width), longest)
        self._difference = BackwardDifference((width,), 2 * longest)
        super().__init__(
            {
                "valid": In(1),
                "span": In(range(longest + 1)),
                "value": In(signed(width)),
                "centre": Out(signed(width)),
                "change": Out(signed(width + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.delay = delay = self._delay
        m.submodules.difference = difference = self._difference
        m.d.comb += [
            delay.store.eq(self.valid),
            delay.new.eq(self.value),
            delay.span.eq(self.span),
            difference.valid.eq(self.valid),
            difference.value.x0.eq(self.value),
            difference.span.eq(self.span.shift_left(1)),
            self.change.eq(difference.change.x0),
        ]
        with m.If(self.valid):
            m.d.sync += self.centre.eq(Mux(delay.filled, delay.old, 0))
        return m
