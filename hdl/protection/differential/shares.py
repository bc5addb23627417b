"""This end's shares at any age, from a history of the running means and one multiplier."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.differential.settings import HISTORY, SHARE_FORMAT, SLOPE_BITS
from ....golden.protection.differential.shares import LANES, RISE_STEPS
from ...dsp import waivers
from ...dsp.adder import absolute, add_or_subtract
from ...dsp.delay import unchecked_ram
from ...dsp.fixed import quantise, shape_of
from ...dsp.multiplier import in_turn, multiply
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline, Steps

_READS = 16
"""Eight means of each mode make its four terms."""


class _Read(NamedTuple):
    """A mean of `lane`, `back` steps before the share's own, which counts `times` in its term."""

    lane: str
    back: Value
    times: int


class _Term(NamedTuple):
    """`weight` times the sum of `reads`. It adds `to_p` and `to_n` times to the poles' shares."""

    reads: tuple[_Read, ...]
    weight: Value
    to_p: int
    to_n: int
    restrains: bool = False


class Shares(wiring.Component):
    """Keeps the last 256 means of each lane, and works out the shares as they were at any step.

    The means are read one a clock. Those of a term are summed, and the sum is weighted once.

    Ports:
        store: In. Adds a step to the history, which takes `store_clocks`.
        smooth: In. Each lane's newest running mean in turn, from the clock after `store`.
        start: In. Begins a calculation.
        age: In. How many steps back, held until the result.
        shares: Out. P and N.
        restraint: Out. `slope` times the terms that rest on the line's data.
        rise: Out. The change of current over `RISE_STEPS`, on the pole that has more.

    `settings` are the stage's own. Results mean nothing until the history reaches back far enough.
    Latency: the steps of `pipeline`; the outputs then hold. Throughput: one calculation in flight.
    """

    # The reads follow each other down the first steps, and `drain` waits for the last of them.
    pipeline = Pipeline(
        choose=1,
        address=1,
        read=1,
        fetch=1,
        gather=1,
        load=1,
        weigh=MULTIPLY_CLOCKS,
        round=1,
        rectify=1,
        add=1,
        drain=_READS - 1,
        limit=1,
        slope=MULTIPLY_CLOCKS,
    )
    latency = pipeline.latency
    store_clocks = len(LANES) + 1
    store: Signal
    smooth: Signal
    start: Signal
    age: Signal
    shares: Any
    restraint: Signal
    rise: Signal

    def __init__(self, config: BaseConfig, settings: Any) -> None:
        self._settings = settings
        self._mean, self._weight, self._term = (
            config.format(f"differential.{name}") for name in ("mean", "weight", "term")
        )
        size = Out(SHARE_FORMAT.width - 1)
        super().__init__(
            {
                "store": In(1),
                "smooth": In(shape_of(self._mean)),
                "start": In(1),
                "age": In(range(HISTORY)),
                "shares": Out(data.ArrayLayout(shape_of(SHARE_FORMAT), 2)),
                "restraint": size,
                "rise": size,
            }
        )

    def _terms(self) -> list[_Term]:
        settings, terms = self._settings, []
        for mode, to_n in (("1", 1), ("0", -1)):
            u, i, centre = f"u{mode}", f"i{mode}", settings.centre
            span, bend, admittance = (
                getattr(settings, f"{name}{mode}") for name in ("span", "bend", "admittance")
            )
            later, earlier = centre - span, centre + span
            bent = _Read(i, later, 1), _Read(i, centre, -2), _Read(i, earlier, 1)
            charging = _Read(u, later, 1), _Read(u, earlier, -1)
            risen = _Read(i, Const(0), 1), _Read(i, Const(RISE_STEPS), -1)
            terms += [
                _Term((_Read(i, centre, 1),), settings.gain, 1, to_n),
                _Term(bent, bend, 1, to_n, restrains=True),
                _Term(charging, admittance, -1, -to_n, restrains=True),
                _Term(risen, settings.gain, 0, 0),
            ]
        return terms

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, terms = self.pipeline.steps(m, self.start), self._terms()
        mean = self._fetch(m, steps, [read for term in terms for read in term.reads])

        gathered = Signal(signed(len(mean) + 2), reset_less=True)
        waivers.bounded(gathered, "a term's reads count four means at most")
        lasts: list[int] = []
        for term in terms:
            first = lasts[-1] + 1 if lasts else 0
            lasts.append(first + len(term.reads) - 1)
        counted = [(k > 0, read.times) for term in terms for k, read in enumerate(term.reads)]
        goes_on = _any(steps, "gather", [k for k, (on, _) in enumerate(counted) if on])
        twice = _any(steps, "gather", [k for k, (_, n) in enumerate(counted) if abs(n) == 2])
        less = _any(steps, "gather", [k for k, (_, n) in enumerate(counted) if n < 0])
        m.d.sync += gathered.eq(
            add_or_subtract(Mux(goes_on, gathered, 0), Mux(twice, mean.shift_left(1), mean), less)
        )

        weight = _chosen(m, steps, "load", {k: t.weight for k, t in zip(lasts, terms, strict=True)})
        operand = Signal.like(gathered)
        m.d.sync += operand.eq(gathered)
        product = multiply(m, operand, weight)
        self._add_up(m, steps, product, dict(zip(lasts, terms, strict=True)))
        return m

    def _fetch(self, m: Module, steps: Steps, reads: list[_Read]) -> Signal:
        """Run the history. The result holds each of `reads` in turn, from step "gather" on."""
        assert len(reads) == _READS
        shape = shape_of(self._mean)
        m.submodules.history = history = unchecked_ram(shape, HISTORY * len(LANES))
        write, read = history.write_port(), history.read_port()
        newest = Signal(range(HISTORY))
        waivers.wraps(newest, "an address in a ring buffer")
        store_steps = Pipeline(advance=1, write=len(LANES)).steps(m, self.store)
        with m.If(store_steps["advance"]):
            m.d.sync += newest.eq(newest + 1)
        m.d.comb += write.data.eq(self.smooth)
        for lane, turn in enumerate(store_steps.turns("write", len(LANES))):
            with m.If(turn):
                m.d.comb += [
                    write.addr.eq(Cat(Const(lane, range(len(LANES))), newest)),
                    write.en.eq(1),
                ]

        back = _chosen(m, steps, "choose", {k: each.back for k, each in enumerate(reads)})
        lane, row = Signal(range(len(LANES))), Signal(range(HISTORY))
        waivers.wraps(row, "an address in a ring buffer")
        m.d.sync += row.eq(newest - self.age - back)
        for turn, each in zip(steps.turns("address", _READS), reads, strict=True):
            with m.If(turn):
                m.d.sync += lane.eq(LANES.index(each.lane))
        mean = Signal(shape, reset_less=True)
        m.d.comb += read.addr.eq(Cat(lane, row))
        m.d.sync += mean.eq(read.data)
        return mean

    def _add_up(self, m: Module, steps: Steps, product: Signal, terms: dict[int, _Term]) -> None:
        """`terms` are by the turn of their last read."""
        rounded, term = (Signal(shape_of(self._term), reset_less=True) for _ in range(2))
        size = Signal(self._term.width, reset_less=True)
        bits = self._mean.fraction_bits + self._weight.fraction_bits
        m.d.sync += [
            rounded.eq(quantise(product, bits, self._term)),
            term.eq(rounded),
            size.eq(absolute(rounded)),
        ]
        counts = {
            "share_p": (term, lambda each: each.to_p),
            "share_n": (term, lambda each: each.to_n),
            "charging": (size, lambda each: int(each.restrains)),
            "rise": (size, lambda each: int(not each.to_p)),
        }
        charging = Signal.like(self.rise)
        results = (*self.shares, charging, self.rise)
        for result, (name, (value, times)) in zip(results, counts.items(), strict=True):
            total = Signal(signed(len(value) + 4), name=f"{name}_total")
            waivers.running_sum(total, len(terms), "the terms of a share")
            with m.If(self.start):
                m.d.sync += total.eq(0)
            taken = [k for k, each in terms.items() if times(each) < 0]
            with m.Elif(_any(steps, "add", [k for k, each in terms.items() if times(each)])):
                subtracts = _any(steps, "add", taken)
                m.d.sync += total.eq(
                    add_or_subtract(total, value, subtracts) if taken else total + value
                )
            if value is size:
                waivers.bounded(result, "a sum of magnitudes is not negative")
            with m.If(steps["limit"]):
                m.d.sync += result.eq(quantise(total, self._term.fraction_bits, SHARE_FORMAT))
        m.d.comb += self.restraint.eq(multiply(m, charging, self._settings.slope)[SLOPE_BITS:])


def _any(steps: Steps, name: str, turns: list[int]) -> Value:
    return Cat(steps.after(name, turn) for turn in turns).any()


def _chosen(m: Module, steps: Steps, name: str, values: dict[int, Value]) -> Signal:
    """As `in_turn`, with one input of the multiplexer for a value that several turns share."""
    distinct = {repr(each): each for each in values.values()}
    turns = ([k for k, each in values.items() if repr(each) == key] for key in distinct)
    return in_turn(m, [_any(steps, name, each) for each in turns], list(distinct.values()))
