"""The running least-squares fit as a pipeline: sums, Cramer's rule, and two divisions."""

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.dsp.fixed import Overflow
from ...golden.dsp.least_squares import COLUMNS, FitFormats
from ...golden.dsp.sliding_sums import FACTORS
from ...golden.dsp.solver import CONDITION_BITS, quotient_fraction_bits, unsolved_code
from . import waivers
from .compare import is_negative
from .delay import Delay, FixedDelay
from .divider import Divider
from .fixed import quantise, shape_of
from .folding import Products, carry, enable, register
from .pipeline import Pipeline, Steps

_CRAMER_PRODUCTS = 6


class PipelinedFit(wiring.Component):
    """Equal to `golden.dsp.least_squares.GoldenFit`, for a row every `clocks` clocks or slower.

    Several `channels` take turns, each with its own window. Unless the window is `fixed`, at
    `longest`, `clocks` must be 2 or more. Rows from before a reset count as zero.

    Ports:
        window: In. 1 to `longest` rows. It changes only under reset, and is unused if `fixed`.
        valid: In. High for one clock with each row.
        row: In. `x1`, `x2` and `y`, read with `valid`.
        done: Out. `valid`, `latency` clocks later.
        a, b: Out. The estimates. Ready with `done`, and held until the next.
        solved: Out. Timed as they are. While it is low they are `unsolved_code`.
    """

    window: Signal
    valid: Signal
    row: data.View
    done: Signal
    a: Signal
    b: Signal
    solved: Signal

    def __init__(
        self,
        formats: FitFormats,
        longest: int,
        clocks: int = 1,
        channels: int = 1,
        *,
        fixed: bool = False,
    ) -> None:
        if min(longest, channels) < 1 or clocks < (1 if fixed else Delay.clocks_per_sample):
            raise ValueError(f"no fit has {longest} rows, {channels} channels and {clocks} clocks")
        self._formats, self._longest, self._channels = formats, longest, channels
        self.clocks_per_sample = clocks
        row = data.StructLayout(dict.fromkeys(COLUMNS, shape_of(formats.row)))
        self._rows = FixedDelay(row, longest * channels) if fixed else Delay(row, longest, channels)

        sums, _, estimate = formats.solver
        self._row_products = Products(2 * len(FACTORS), formats.row.width, clocks)
        self._sum_products = Products(_CRAMER_PRODUCTS, sums.width, clocks)
        # Bits that saturation would take away again need not be made.
        range_bits = CONDITION_BITS
        if estimate.overflow != Overflow.WRAP:
            range_bits = min(range_bits, max(0, estimate.integer_bits - 1))
        self._divider = Divider(range_bits, quotient_fraction_bits(estimate), clocks)
        self.pipeline = Pipeline(
            take=1,
            row_products=self._row_products.latency,
            newest_less_oldest=1,
            accumulate=1,
            round_sums=1,
            sum_products=self._sum_products.latency,
            cramer=1,
            round_cramer=1,
            divide=self._divider.latency,
            round_estimates=1,
        )
        self.latency = self.pipeline.latency
        super().__init__(
            {
                "window": In(range(longest + 1)),
                "valid": In(1),
                "row": In(row),
                "done": Out(1),
                "a": Out(shape_of(estimate)),
                "b": Out(shape_of(estimate)),
                "solved": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.pipeline.steps(m, self.valid)
        m.d.comb += self.done.eq(steps.done)
        determinant, diagonal, *numerators = self._cramer(m, steps, self._sums(m, steps))

        divider, estimate = self._divider, self._formats.solver.estimate
        quotients = divider.of(m, steps["divide"], numerators, determinant)
        regular = ~is_negative(diagonal) & (diagonal.shift_right(CONDITION_BITS) < determinant)
        solved = carry(m, steps["divide"], regular, divider.latency, self.clocks_per_sample)
        with m.If(steps["round_estimates"]):
            m.d.sync += self.solved.eq(solved)
            for port, quotient in zip((self.a, self.b), quotients, strict=True):
                rounded = quantise(quotient, quotient_fraction_bits(estimate), estimate)
                m.d.sync += port.eq(Mux(solved, rounded, unsolved_code(estimate)))
        return m

    def _register(self, m: Module, step: Value, value: Value, shape: Shape | None = None) -> Signal:
        return register(m, enable(step, self.clocks_per_sample), value, shape)

    def _sums(self, m: Module, steps: Steps) -> list[Signal]:
        """aa, ab, bb, ac and bc. They are kept exactly, so they never drift."""
        m.submodules.rows = rows = self._rows
        m.d.comb += [rows.store.eq(self.valid), rows.new.eq(self.row)]
        if isinstance(rows, Delay):
            m.d.comb += rows.span.eq(self.window)
        newest = [self._register(m, steps["take"], self.row[name]) for name in COLUMNS]
        oldest = [
            self._register(m, steps["take"], Mux(rows.filled, getattr(rows.old, name), 0))
            for name in COLUMNS
        ]
        factors = [(row[left], row[right]) for left, right in FACTORS for row in (newest, oldest)]
        products = self._row_products.of(m, steps["row_products"], factors)

        formats, sums = self._formats, []
        exact = signed(2 * formats.row.width - 1 + self._longest.bit_length())
        for coming, leaving in zip(products[0::2], products[1::2], strict=True):
            change = self._register(m, steps["newest_less_oldest"], coming - leaving)
            # The channels' sums go round a ring of registers, and pass one adder.
            ring = [Signal(exact, name=f"sum_{k}") for k in range(self._channels)]
            waivers.bounded(ring[-1], "holds the exact products of one window, and no others")
            with m.If(steps["accumulate"]):
                m.d.sync += [ring[-1].eq(ring[0] + change), Cat(ring[:-1]).eq(Cat(ring[1:]))]
            rounded = quantise(ring[-1], formats.product_bits, formats.solver.sums)
            sums.append(
                self._register(m, steps["round_sums"], rounded, shape_of(formats.solver.sums))
            )
        return sums

    def _cramer(self, m: Module, steps: Steps, sums: list[Signal]) -> list[Signal]:
        """The determinant, the diagonal that it is tested against, and both numerators."""
        aa, ab, bb, ac, bc = sums
        start, products = steps["sum_products"], self._sum_products
        aa_bb, ab_ab, bb_ac, ab_bc, aa_bc, ab_ac = products.of(
            m, start, [(aa, bb), (ab, ab), (bb, ac), (ab, bc), (aa, bc), (ab, ac)]
        )
        floors = self._formats.floors
        noise = _times_floor(aa, floors.bb) + _times_floor(bb, floors.aa)
        noise = carry(m, start, noise, products.latency, self.clocks_per_sample)

        formats, results = self._formats.solver, []
        for value in (aa_bb - ab_ab, aa_bb + noise, bb_ac - ab_bc, aa_bc - ab_ac):
            exact = self._register(m, steps["cramer"], value)
            rounded = quantise(exact, 2 * formats.sums.fraction_bits, formats.determinant)
            shape = shape_of(formats.determinant)
            results.append(self._register(m, steps["round_cramer"], rounded, shape))
        return results


def _times_floor(value: Value, floor: int) -> Value:
    if floor.bit_count() > 1:
        raise ValueError(f"a floor must be a power of two, not {floor}")
    return value.shift_left(floor.bit_length() - 1) if floor else Const(0, signed(1))
