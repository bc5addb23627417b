"""Pipelines that take new values every `clocks` clocks, and share multipliers in between.

Every value here is good for `clocks` clocks from its strobe. With one clock, nothing is shared and
these are plain pipeline registers.
"""

from collections.abc import Sequence
from itertools import product

from amaranth.hdl import Cat, Const, Module, Shape, Signal, Value

from . import waivers
from .multiplier import in_turn, multiply
from .pipeline import MULTIPLY_CLOCKS, Pipeline
from .strobes import strobes

# An ECP5's multiplier takes 18 signed bits: an unsigned limb of 17, or the signed top one.
_LIMB_BITS = 17


def register(m: Module, strobe: Value, value: Value, shape: Shape | None = None) -> Signal:
    """`value` as it was at the last `strobe`, from the next clock. Reset does not clear it."""
    held = Signal(shape or value.shape(), reset_less=True)
    with m.If(strobe):
        m.d.sync += held.eq(value)
    return held


def enable(strobe: Value, clocks: int) -> Value:
    """When a register must load, for its value to be good for `clocks` clocks after `strobe`.

    For one clock it may load always. Neighbouring flip-flops of an FPGA share their enable, so a
    long pipeline with an enable for each stage is far harder to place.
    """
    return strobe if clocks > 1 else Const(1)


def carry(m: Module, start: Value, value: Value, latency: int, clocks: int) -> Value:
    """`value`, which is good from `start`, so that it is good from `latency` clocks later."""
    carry_steps = strobes(m, start, latency)
    for good_from in range(0, latency, clocks):
        strobe = carry_steps[min(good_from + clocks, latency) - 1]
        value = register(m, enable(strobe, clocks), value)
    return value


class Products:
    """`count` products of signed `width`-bit factors, on the fewest multipliers that keep up."""

    def __init__(self, count: int, width: int, clocks: int) -> None:
        self._width, self._clocks = width, clocks
        self._limbs = max(1, -(-(width - 1) // _LIMB_BITS))
        multipliers = -(-count // clocks)
        self._turns = -(-count // multipliers)
        self._pipeline = Pipeline(
            choose=1, multiply=MULTIPLY_CLOCKS, add_limbs=int(self._limbs > 1), collect=self._turns
        )
        self.latency = self._pipeline.latency

    def of(self, m: Module, start: Value, factors: Sequence[tuple[Value, Value]]) -> list[Signal]:
        """The product of each pair, all good from `latency` clocks after `start`."""
        steps, results = self._pipeline.steps(m, start), []
        collect = [enable(each, self._clocks) for each in steps.turns("collect", self._turns)]
        for first in range(0, len(factors), self._turns):
            lefts, rights = zip(*factors[first : first + self._turns], strict=True)
            choose = [enable(each, self._clocks) for each in steps.turns("choose", len(lefts))]
            result = self._multiply(m, in_turn(m, choose, lefts), in_turn(m, choose, rights))
            for turn in range(len(lefts)):
                # An early product waits for the last, so that all of them change together.
                is_last = turn == self._turns - 1
                waiting = result if is_last else register(m, collect[turn], result)
                results.append(register(m, collect[-1], waiting))
        return results

    def _multiply(self, m: Module, left: Signal, right: Signal) -> Signal:
        """Long multiplication, with a register between the multipliers and the adders."""
        if self._limbs == 1:
            return multiply(m, left, right)
        pairs = product(enumerate(self._cut(m, left)), enumerate(self._cut(m, right)))
        parts = [multiply(m, a, b).shift_left(_LIMB_BITS * (j + k)) for (j, a), (k, b) in pairs]
        total = Signal(Shape(2 * self._width, signed=True), reset_less=True)
        waivers.bounded(total, "the products of the limbs add up to the product of the factors")
        m.d.sync += total.eq(sum(parts[1:], parts[0]))
        return total

    def _cut(self, m: Module, factor: Signal) -> list[Value]:
        low = [Signal(_LIMB_BITS, name=f"limb_{k}") for k in range(self._limbs - 1)]
        waivers.wraps(Cat(low), "long multiplication cuts its numbers into limbs")
        m.d.comb += [limb.eq(factor.word_select(k, _LIMB_BITS)) for k, limb in enumerate(low)]
        return [*low, factor.shift_right(_LIMB_BITS * len(low))]
