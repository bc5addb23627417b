"""The distance element's equations: sums of past frames times coefficients, on one multiplier."""

from enum import IntEnum
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.distance.frames import CHANNELS, FrameTiming
from ....golden.protection.distance.loops import CURRENT_SHIFT, SLOPE_SHIFT
from ...dsp import waivers
from ...dsp.adder import add_or_subtract
from ...dsp.fixed import quantise, shape_of
from ...dsp.multiplier import multiply
from ...dsp.sequencer import START_CLOCKS, Schedule, play

_UP, _UN, _IP, _IN, _B1, _B0 = range(len(CHANNELS))
# One more channel of the history is never written, and holds one half.
_CONSTANT = len(CHANNELS)


class _Factor(IntEnum):
    HALF = 0
    ONE = 1
    TWO = 2
    FOUR = 3
    K_R = 4
    K_L = 5
    ADMITTANCE = 6
    TWICE_ADMITTANCE = 7
    SOURCE = 8


class _Term(NamedTuple):
    sign: int
    factor: _Factor
    channel: int
    age: int
    optional: bool = False


_Terms = list[_Term]


def _change(sign: int, factor: _Factor, channel: int, age: int, span: int) -> _Terms:
    return [_Term(sign, factor, channel, age), _Term(-sign, factor, channel, age + span)]


def _smoothed(sign: int, factor: _Factor, age: int, span: int) -> _Terms:
    return _change(sign, factor, _B1, age, span) + _change(sign, factor, _B1, age + 1, span)


def _terminal_loops(span: int) -> list[tuple[_Terms, _Terms, _Terms]]:
    """Table 1, as (i, di/dt, u). A result is half its sum, so voltages enter doubled."""

    def current(sign: int, factor: _Factor, channel: int) -> _Terms:
        load = _Term(-sign, factor, channel, 1 + span, optional=True)
        return [_Term(sign, factor, channel, 1), load]

    def pole(own: int, voltage: int) -> tuple[_Terms, _Terms, _Terms]:
        def parts(k: _Factor) -> tuple[tuple[_Factor, int], ...]:
            return (_Factor.ONE, own), (k, _IP), (k, _IN)

        return (
            [term for part in parts(_Factor.K_R) for term in current(1, *part)],
            [term for part in parts(_Factor.K_L) for term in _change(1, *part, 0, 2)],
            [_Term(1, _Factor.TWO, voltage, 1)],
        )

    mode_1 = (
        current(1, _Factor.HALF, _IP) + current(-1, _Factor.HALF, _IN),
        _change(1, _Factor.HALF, _IP, 0, 2) + _change(-1, _Factor.HALF, _IN, 0, 2),
        [_Term(1, _Factor.ONE, _UP, 1), _Term(-1, _Factor.ONE, _UN, 1)],
    )
    return [pole(_IP, _UP), pole(_IN, _UN), mode_1]


def _remote_end_loops(span: int) -> list[tuple[_Terms, _Terms, _Terms]]:
    source = [_Term(1, _Factor.SOURCE, _CONSTANT, 0, optional) for optional in (False, True)]

    def loop(to_current: _Factor, to_voltage: _Factor) -> tuple[_Terms, _Terms, _Terms]:
        return (
            _smoothed(-1, to_current, 1, span),
            _smoothed(-1, to_current, 0, span) + _smoothed(1, to_current, 2, span),
            _smoothed(1, to_voltage, 1, span) + source,
        )

    earth = loop(_Factor.TWICE_ADMITTANCE, _Factor.FOUR)
    return [earth, earth, loop(_Factor.ADMITTANCE, _Factor.TWO)]


def _results(loops: list[tuple[_Terms, _Terms, _Terms]], span: int) -> list[tuple[_Terms, dict]]:
    """Every result's terms and the strobes that announce it, in the order of work."""
    results: list[tuple[_Terms, dict]] = [(_smoothed(1, _Factor.TWO, 1, span), {"wave": 1})]
    for sign in (1, -1):
        terms = _change(1, _Factor.ONE, _B1, 1, span) + _change(sign, _Factor.TWO, _B0, 1, span)
        results.append((terms, {"pole_wave": 1}))
    for loop, columns in enumerate(loops):
        for column, terms in enumerate(columns):
            results.append((terms, {"equation": 1, "loop": loop, "column": column}))
    return results


def _schedule(results: list[tuple[_Terms, dict]]) -> Schedule:
    schedule, clock = Schedule(), 0
    for terms, strobes in results:
        for number, term in enumerate(terms):
            schedule.at(clock, channel=term.channel, age=term.age)
            schedule.at(clock + 1, factor=term.factor, optional=term.optional)
            schedule.at(clock + 3, keep=number > 0, subtract=term.sign < 0)
            clock += 1
        schedule.at(clock + 3, slope=strobes.get("column") == 1, gated="equation" in strobes)
        schedule.at(clock + 4, **strobes)
    schedule.at(schedule.last, done=True)
    return schedule


class Loops(wiring.Component):
    """Equal to `golden.protection.distance.loops.GoldenLoops`.

    Store a frame of each channel, then pulse `start`. `value` gives the wave, the two pole waves
    and the nine entries of the equations, each with its strobe. The last brings `done`, at most
    `latency` clocks after `start`. All are zero until `filled`, and the equations while `blank`.
    `omit` leaves out the pre-fault load's terms, or with `remote_end` half the source voltage.
    """

    store: Signal
    channel: Signal
    frame: Signal
    start: Signal
    remote_end: Signal
    omit: Signal
    blank: Signal
    filled: Signal
    value: Signal
    wave: Signal
    pole_wave: Signal
    equation: Signal
    loop: Signal
    column: Signal
    done: Signal

    def __init__(self, config: BaseConfig, settings: Any) -> None:
        """`settings` holds the block's registers."""
        self._config, self._settings = config, settings
        self._timing = timing = FrameTiming.of(config)
        forms = (_terminal_loops(timing.span), _remote_end_loops(timing.span))
        self._schedules = [_schedule(_results(loops, timing.span)) for loops in forms]
        self.latency = START_CLOCKS + max(schedule.last for schedule in self._schedules)
        super().__init__(
            {
                **dict.fromkeys(("store", "start", "remote_end", "omit", "blank"), In(1)),
                "channel": In(range(len(CHANNELS))),
                "frame": In(shape_of(config.format("distance.frame"))),
                **dict.fromkeys(("filled", "wave", "pole_wave", "equation", "done"), Out(1)),
                "value": Out(shape_of(config.format("distance.loop"))),
                "loop": Out(2),
                "column": Out(2),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control = play(m, self.start, *self._schedules, choice=self.remote_end)
        for name in ("wave", "pole_wave", "equation", "loop", "column", "done"):
            m.d.comb += getattr(self, name).eq(control[name])

        product = multiply(m, self._recall(m, control), self._coefficient(m, control))
        # No result has more than eight terms.
        total = Signal(signed(len(product) + 3), reset_less=True)
        waivers.running_sum(total, 8, "the longest result in the schedule")
        m.d.sync += total.eq(
            add_or_subtract(Mux(control.keep, total, 0), product, control.subtract)
        )

        formats = self._config.format
        bits = sum(formats(f"distance.{n}").fraction_bits for n in ("frame", "coefficient"))
        scaled = Mux(control.slope, total.shift_left(CURRENT_SHIFT + SLOPE_SHIFT), total)
        value = quantise(scaled, bits + CURRENT_SHIFT, formats("distance.loop"))
        m.d.sync += self.value.eq(Mux(self.filled & ~(control.gated & self.blank), value, 0))
        return m

    def _recall(self, m: Module, control: Any) -> Signal:
        """The frame that the schedule names, two clocks later."""
        newest = Signal(range(self._timing.oldest + 1))
        waivers.wraps(newest, "an address in a ring buffer")
        with m.If(self.start & (newest == self._timing.oldest)):
            m.d.sync += self.filled.eq(1)
        with m.If(control.done):
            m.d.sync += newest.eq(newest + 1)

        rows = 1 << len(newest)
        half = 1 << (self._config.format("distance.frame").fraction_bits - 1)
        init = [0] * (_CONSTANT * rows) + [half] * rows
        m.submodules.history = history = memory.Memory(
            shape=self.frame.shape(), depth=len(init) + rows, init=init
        )
        write, read = history.write_port(), history.read_port()
        recalled = Signal(self.frame.shape(), reset_less=True)
        waivers.wraps(read.addr, "an address in a ring buffer")
        m.d.comb += [
            write.addr.eq(Cat(newest, self.channel)),
            write.data.eq(self.frame),
            write.en.eq(self.store),
            read.addr.eq(Cat((newest - control.age)[: len(newest)], control.channel)),
            read.en.eq(~self.store),
        ]
        m.d.sync += recalled.eq(read.data)
        return recalled

    def _coefficient(self, m: Module, control: Any) -> Signal:
        """The factor that the schedule names, one clock later."""
        settings, target = self._settings, self._config.format("distance.coefficient")
        one = 1 << target.fraction_bits
        factors = {
            _Factor.HALF: one // 2,
            _Factor.ONE: one,
            _Factor.TWO: 2 * one,
            _Factor.FOUR: 4 * one,
            _Factor.K_R: settings.k_r,
            _Factor.K_L: settings.k_l,
            _Factor.ADMITTANCE: settings.admittance,
            _Factor.TWICE_ADMITTANCE: settings.admittance.shift_left(1),
            _Factor.SOURCE: settings.source,
        }
        coefficient = Signal(signed(max(target.width, target.fraction_bits + 4)), reset_less=True)
        m.d.sync += coefficient.eq(0)
        with m.If(~(control.optional & self.omit)), m.Switch(control.factor):
            for factor, value in factors.items():
                with m.Case(factor):
                    m.d.sync += coefficient.eq(value)
        return coefficient
