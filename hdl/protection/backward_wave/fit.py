"""The amplitude of A (1 - exp(-t/tau)) by bisection over a ROM, on one multiplier."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ....golden.dsp.fixed import Format
from ....golden.protection.backward_wave.fit import fit_tables
from ....golden.protection.backward_wave.window import FIT_SAMPLES, FIT_STEPS
from ...dsp import waivers
from ...dsp.compare import is_negative
from ...dsp.fixed import quantise, shape_of
from ...dsp.multiplier import multiply
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline

_COLUMN_BITS = (FIT_SAMPLES - 1).bit_length()


class AmplitudeFit(wiring.Component):
    """Finds the time constant in `FIT_STEPS` steps, and the amplitude in one more.

    Ports:
        clear: In. Begins a new search.
        store, sample: In. Takes the `FIT_SAMPLES` samples in turn.
        negative: In. The sign of the samples' sum.
        step: In. Starts a step, which is one sum of a product for each sample.
        amplitude: Out. The result, which holds until the next search ends.

    Latency: the steps of `pipeline`, and a clock to act on their sum. Throughput: one step at a
    time.
    """

    pipeline = Pipeline(look_up=1, multiply=MULTIPLY_CLOCKS, add=FIT_SAMPLES)
    latency = pipeline.latency + 1
    clear: Signal
    store: Signal
    sample: Signal
    negative: Signal
    step: Signal
    amplitude: Signal

    def __init__(self, time_s: tuple[float, ...], wave: Format, table: Format) -> None:
        self._time_s, self._wave, self._table = time_s, wave, table
        flags = {name: In(1) for name in ("clear", "store", "negative", "step")}
        super().__init__(flags | {"sample": In(shape_of(wave)), "amplitude": Out(shape_of(wave))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = len(self._time_s)
        steps = self.pipeline.steps(m, self.step)

        # A one walks down `trial` as the bits of `row` are settled; then the gains are read.
        row, trial = Signal(FIT_STEPS), Signal(FIT_STEPS)
        column = Signal(_COLUMN_BITS)
        waivers.bounded(column, "counts the samples, then restarts")
        m.submodules.rom = rom = self._rom()
        entry = rom.read_port()
        m.d.comb += entry.addr.eq(Cat(column, row | trial, trial == 0))
        m.d.sync += column.eq(Mux(Cat(steps.turns("look_up", count - 1)).any(), column + 1, 0))

        # The samples go round once in each step, past the multiplier.
        ring = [Signal.like(self.sample, reset_less=True, name=f"sample{n}") for n in range(count)]
        with m.If(self.store | Cat(steps.turns("multiply", count)).any()):
            following = [*ring[1:], Mux(self.store, self.sample, ring[0])]
            m.d.sync += [each.eq(new) for each, new in zip(ring, following, strict=True)]
        product = multiply(m, ring[0], entry.data)
        total = Signal(signed(len(product) + _COLUMN_BITS), reset_less=True)
        waivers.running_sum(total, count, "a product for each sample; it is not read between steps")
        m.d.sync += total.eq(Mux(steps.after("add", -1), 0, total + product))

        with m.If(self.clear):
            m.d.sync += [row.eq(0), trial.eq(1 << (FIT_STEPS - 1))]
        with m.Elif(steps.done):
            m.d.sync += trial.eq(trial >> 1)
            with m.If(is_negative(total) == self.negative):
                m.d.sync += row.eq(row | trial)
            with m.If(trial == 0):
                fraction_bits = self._wave.fraction_bits + self._table.fraction_bits
                m.d.sync += self.amplitude.eq(quantise(total, fraction_bits, self._wave))
        return m

    def _rom(self) -> memory.Memory:
        padding = [0] * ((1 << _COLUMN_BITS) - len(self._time_s))
        tables = fit_tables(self._time_s, self._table)
        words = [word for table in tables for row in table.tolist() for word in row + padding]
        return memory.Memory(shape=shape_of(self._table), depth=len(words), init=words)
