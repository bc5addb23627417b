# amaranth: UnusedElaboratable=no
"""The running least-squares fit: its serial form, and the stream block that picks a form."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.least_squares import COLUMNS, FitFormats, LeastSquaresParameters
from .fixed import quantise, shape_of
from .folding import register
from .pipeline import Pipeline
from .pipelined_fit import PipelinedFit
from .sliding_sums import SlidingSums
from .solver import Solver
from .stream import StreamBlock


class WordByWordFit(wiring.Component):
    """The ports of a fit that takes its rows, and gives its estimates, one word at a time.

    Ports:
        window: In. 1 to `longest` rows. It changes only under reset.
        store: In. Takes `value` as `column` 0, 1 or 2 (x1, x2 or y) of the row of `channel`.
        start: In. High for one clock, to fit the stored rows.
        valid: Out. High once for each `estimate`: a and then b (`unknown` 0 and 1) of each
            `estimate_channel`.
        solved: Out. With `valid`, whether that channel's window determines them.
        done: Out. High with the last estimate, `latency` clocks after `start`.
    """

    latency: int
    window: Signal
    store: Signal
    channel: Signal
    column: Signal
    value: Signal
    start: Signal
    valid: Signal
    estimate_channel: Signal
    unknown: Signal
    estimate: Signal
    solved: Signal
    done: Signal

    def __init__(self, formats: FitFormats, longest: int, channels: int) -> None:
        super().__init__(
            {
                **dict.fromkeys(("store", "start"), In(1)),
                "window": In(range(longest + 1)),
                "channel": In(range(channels)),
                "column": In(range(len(COLUMNS))),
                "value": In(shape_of(formats.row)),
                **dict.fromkeys(("valid", "unknown", "solved", "done"), Out(1)),
                "estimate_channel": Out(range(channels)),
                "estimate": Out(shape_of(formats.solver.estimate)),
            }
        )


class SerialFit(WordByWordFit):
    """Equal to `golden.dsp.least_squares.GoldenFit`, on two 16-bit multipliers and one divider.

    Store nothing from `start` until `done`.
    """

    def __init__(self, formats: FitFormats, longest: int, channels: int = 1) -> None:
        self._formats = formats
        self._sums = SlidingSums(formats.row.width, longest, channels)
        self._solver = Solver(formats.solver, channels, formats.floors)
        self.latency = self._sums.latency + self._solver.latency
        super().__init__(formats, longest, channels)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sums = sums = self._sums
        m.submodules.solver = solver = self._solver
        for name in ("window", "store", "channel", "column", "value", "start"):
            m.d.comb += getattr(sums, name).eq(getattr(self, name))
        formats = self._formats
        m.d.comb += [
            solver.store.eq(sums.valid),
            solver.channel.eq(sums.sum_channel),
            solver.index.eq(sums.sum_index),
            solver.sum.eq(quantise(sums.sum, formats.product_bits, formats.solver.sums)),
            solver.start.eq(sums.done),
        ]
        for name in ("valid", "estimate_channel", "unknown", "estimate", "solved", "done"):
            m.d.comb += getattr(self, name).eq(getattr(solver, name))
        return m


class LeastSquaresStream(StreamBlock):
    """The a and b that make a x1 + b x2 nearest to y over the last `window` rows.

    It is a pipeline over the parameters' `clocks`. If those are enough for the serial form, or if
    it is `folded` with no limit on them, it is serial.

    Ports:
        i: In. A stream of `y`, `x1` and `x2`.
        o: Out. A stream of `a`, `b` and `valid`. Without `valid`, `a` and `b` are zero.
    """

    def __init__(self, parameters: LeastSquaresParameters) -> None:
        formats, self._window = parameters.formats, parameters.window
        self._loading = Pipeline(take=1, store=len(COLUMNS))
        serial = SerialFit(formats, self._window)
        serial_clocks = self._loading.latency + serial.latency
        clocks = parameters.clocks or (serial_clocks if parameters.folded else 1)
        self._fit: SerialFit | PipelinedFit = serial
        if clocks >= serial_clocks:
            super().__init__(parameters, serial_clocks, serial_clocks)
        else:
            self._fit = PipelinedFit(formats, self._window, clocks, fixed=True)
            super().__init__(parameters, self._fit.latency, clocks)

    def datapath(self, m: Module, taken: Value) -> Value:
        m.submodules.fit = fit = self._fit
        row = [self.i.payload[name] for name in COLUMNS]
        if isinstance(fit, SerialFit):
            a, b = self._word_by_word(m, fit, taken, row)
        else:
            m.d.comb += [fit.valid.eq(taken), fit.row.eq(Cat(row))]
            a, b = fit.a, fit.b
        m.d.comb += [
            self.o.payload.a.eq(Mux(fit.solved, a, 0)),
            self.o.payload.b.eq(Mux(fit.solved, b, 0)),
            self.o.payload.valid.eq(fit.solved),
        ]
        return fit.done

    def _word_by_word(
        self, m: Module, fit: SerialFit, taken: Value, row: list[Value]
    ) -> tuple[Value, Value]:
        steps = self._loading.steps(m, taken)
        held = [register(m, steps["take"], value) for value in row]
        for column, step in enumerate(steps.turns("store", len(held))):
            with m.If(step):
                m.d.comb += [fit.store.eq(1), fit.column.eq(column), fit.value.eq(held[column])]
        m.d.comb += [fit.window.eq(self._window), fit.start.eq(steps.done)]
        return register(m, fit.valid, fit.estimate), fit.estimate
