"""The means of one quantity over a step, and their baselines, for both poles in turn."""

from typing import NamedTuple

from amaranth.hdl import Module, Mux, ShapeLike, Signal, Value, signed

from ...dsp import waivers
from ...dsp.adder import add_or_subtract
from ...dsp.pipeline import Steps

POLES = 2


class Ring:
    """A word for each pole, in two registers that shift at each pole's turn.

    In a pole's turn `tail` is its last word, and a clock later `head` is its new one, so no
    multiplexer chooses the pole. At rest, `tail` is the positive pole's and `head` the negative's.
    """

    def __init__(self, shape: ShapeLike, name: str, *, reset_less: bool = True) -> None:
        self.head = Signal(shape, name=name, reset_less=reset_less)
        self.tail = Signal(shape, name=f"{name}_tail", reset_less=reset_less)

    def push(self, m: Module, turn: Value, word: Value) -> None:
        with m.If(turn):
            m.d.sync += [self.head.eq(word), self.tail.eq(self.head)]

    def clear(self, m: Module, now: Value) -> None:
        with m.If(now):
            m.d.sync += [self.head.eq(0), self.tail.eq(0)]


def either_turn(steps: Steps, name: str) -> Value:
    """High for the positive pole as step `name` begins, and for the negative a clock later."""
    return steps[name] | steps.after(name, 1)


class Orders(NamedTuple):
    """What the trial made of the latest step. Each holds, and acts as the next step passes."""

    rebase: Signal
    """Its means become the baseline at once."""
    renew: Signal
    """They queue for the baseline, which moves on."""
    release: Signal
    """Its current becomes the anchor, and the area empties."""


def sum_up(m: Module, steps: Steps, level: Value, first: Value, longest_bits: int) -> Signal:
    """Each pole's sum over the step so far, with the negative pole mirrored."""
    # Mirroring the most negative code takes one more bit.
    total = Ring(signed(len(level) + 1 + longest_bits), "total", reset_less=False)
    waivers.bounded(total.head, "a step has no more samples than the longest span")
    mirrored = steps.after("add", 1)
    total.push(m, either_turn(steps, "add"), add_or_subtract(total.tail, level, mirrored))
    total.clear(m, first)
    return total.head


def track(
    m: Module, turn: Value, new: Value, shape: ShapeLike, orders: Orders
) -> tuple[Ring, Signal]:
    """The means, which take in `new` at each turn, and the baseline that goes with their head."""
    mean, queued, baseline = (Ring(shape, name) for name in ("mean", "queued", "baseline"))
    waivers.bounded(mean.head, "the sum of 2**span samples, shifted by the span")
    mean.push(m, turn, new)
    queued.push(m, turn & (orders.rebase | orders.renew), mean.tail)
    kept = Mux(orders.renew, queued.tail, baseline.tail)
    baseline.push(m, turn, Mux(orders.rebase, mean.tail, kept))
    return mean, baseline.head
