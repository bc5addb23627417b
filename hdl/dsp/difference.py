"""Backward and central differences over a span of samples."""

from collections.abc import Mapping

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.difference import CentralDifferenceParameters
from ...golden.dsp.fixed import Format
from .delay import Delay, FixedDelay
from .fixed import quantise, shape_of
from .pipeline import Pipeline
from .stream import StreamBlock


class BackwardDifference(wiring.Component):
    """x[n] - x[n - span] for each of `widths`, exactly; zero until x[n - span] exists.

    Samples may come every second clock, and several `lanes` take turns, as in `Delay`. If the span
    is `fixed`, at `longest`, they may come on every clock.

    Ports:
        valid: In. High for one clock with each sample.
        span: In. 1 to `longest` samples. It changes only under reset, and is unused if `fixed`.
        value: In. The fields x0, x1..., read with `valid`.
        change: Out. The same fields, a bit wider. Ready `latency` clocks after `valid`, and held.
    """

    latency = 1
    valid: Signal
    span: Signal
    value: data.View
    change: data.View

    def __init__(
        self, widths: tuple[int, ...], longest: int, lanes: int = 1, *, fixed: bool = False
    ) -> None:
        self._channels = range(len(widths))
        values = data.StructLayout({f"x{k}": signed(width) for k, width in enumerate(widths)})
        changes = data.StructLayout({f"x{k}": signed(width + 1) for k, width in enumerate(widths)})
        self._delay = (
            FixedDelay(values, longest * lanes) if fixed else Delay(values, longest, lanes)
        )
        self.clocks_per_sample = max(lanes, self._delay.clocks_per_sample)
        span = range(longest + 1)
        super().__init__(
            {"valid": In(1), "span": In(span), "value": In(values), "change": Out(changes)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.delay = delay = self._delay
        m.d.comb += [delay.store.eq(self.valid), delay.new.eq(self.value)]
        if isinstance(delay, Delay):
            m.d.comb += delay.span.eq(self.span)
        with m.If(self.valid & delay.filled):
            for name in (f"x{k}" for k in self._channels):
                m.d.sync += self.change[name].eq(self.value[name] - getattr(delay.old, name))
        return m


class CentralDifference(wiring.Component):
    """The pair x[n - span], x[n] - x[n - 2 span], each zero until its oldest sample exists.

    It is exact, and its span is settable. Samples may come every second clock.

    Ports:
        valid: In. High for one clock with each sample.
        span: In. 1 to `longest` samples. It changes only under reset.
        value: In. x[n], read with `valid`.
        centre: Out. x[n - span]. Ready `latency` clocks after `valid`, and held.
        change: Out. x[n] - x[n - 2 span], timed as `centre`.
    """

    latency = BackwardDifference.latency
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


class RoundedDifference(wiring.Component):
    """Backward differences that share one history, each brought to its own format.

    `formats` gives each channel's name, the format of its value and that of its change. `longest`
    and `fixed` are as in `BackwardDifference`.

    Ports:
        valid: In. High for one clock with each sample.
        span: In. As in `BackwardDifference`.
        value: In. A field for each channel, read with `valid`.
        done: Out. `valid`, `latency` clocks later.
        change: Out. A field for each channel. Ready with `done`, and held.
    """

    pipeline = Pipeline(subtract=BackwardDifference.latency, round=1)
    latency = pipeline.latency
    valid: Signal
    span: Signal
    value: data.View
    done: Signal
    change: data.View

    def __init__(
        self, formats: Mapping[str, tuple[Format, Format]], longest: int, *, fixed: bool = False
    ) -> None:
        self._formats = formats
        widths = tuple(source.width for source, _ in formats.values())
        self._exact = BackwardDifference(widths, longest, fixed=fixed)
        self.clocks_per_sample = self._exact.clocks_per_sample
        values = {name: shape_of(source) for name, (source, _) in formats.items()}
        changes = {name: shape_of(target) for name, (_, target) in formats.items()}
        super().__init__(
            {
                "valid": In(1),
                "span": In(range(longest + 1)),
                "value": In(data.StructLayout(values)),
                "done": Out(1),
                "change": Out(data.StructLayout(changes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.exact = exact = self._exact
        m.d.comb += [exact.valid.eq(self.valid), exact.span.eq(self.span)]
        steps = self.pipeline.steps(m, self.valid)
        m.d.comb += self.done.eq(steps.done)
        for index, (name, (source, target)) in enumerate(self._formats.items()):
            m.d.comb += exact.value[f"x{index}"].eq(self.value[name])
            rounded = quantise(exact.change[f"x{index}"], source.fraction_bits, target)
            with m.If(steps["round"]):
                m.d.sync += self.change[name].eq(rounded)
        return m


class CentralDifferenceStream(StreamBlock):
    """dx[n] = (x[n] - x[n - 2 span]) / 2, and zero until x[n - 2 span] exists.

    One subtractor leaves nothing to share, so the folded form is the same circuit.

    Ports:
        i: In. A stream of `x`.
        o: Out. A stream of `dx`.
    """

    def __init__(self, parameters: CentralDifferenceParameters) -> None:
        self._difference = difference = RoundedDifference(
            {"x": (parameters.halved, parameters.dx)},
            2 * parameters.span,
            fixed=True,
        )
        super().__init__(parameters, difference.latency, difference.clocks_per_sample)

    def datapath(self, m: Module, taken: Value) -> Value:
        m.submodules.difference = difference = self._difference
        m.d.comb += [
            difference.valid.eq(taken),
            difference.value.x.eq(self.i.payload.x),
            self.o.payload.dx.eq(difference.change.x),
        ]
        return difference.done
