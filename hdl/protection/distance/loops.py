"""The distance element's equations: sums of past frames times coefficients, on one multiplier."""

from enum import IntEnum
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.distance.frames import CHANNELS, FrameTiming
from ....golden.protection.distance.loops import (
    CURRENT_SHIFT,
    DERIVATIVE_FRAMES,
    RECOVERY_RATIO,
    SLOPE_SHIFT,
    flux_format,
)
from ...dsp import waivers
from ...dsp.compare import is_negative
from ...dsp.difference import RoundedDifference
from ...dsp.fixed import quantise, shape_of
from ...dsp.multiplier import multiply
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline
from ...dsp.sequencer import START_CLOCKS, Schedule, play

_UP, _UN, _IP, _IN, _B1, _B0 = range(len(CHANNELS))
# One more channel of the history is never written, and holds one half.
_CONSTANT = len(CHANNELS)
_TERM = Pipeline(read=1, choose=1, multiply=MULTIPLY_CLOCKS, add=1)
_MOST_TERMS = 6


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


def _recovery(timing: FrameTiming) -> _Terms:
    """The sum whose sign is `GoldenLoops.recovers`, halved. Repeats make up the large factor."""
    rise = _change(1, _Factor.FOUR, _B1, 1, timing.recovery_frames) * (RECOVERY_RATIO // 2 // 4)
    return rise + _change(1, _Factor.HALF, _B1, 1, timing.span)


class _Loop(NamedTuple):
    """`flux` is the current whose di/dt is taken. It is a frame newer than the others."""

    flux: _Terms
    current: _Terms
    voltage: _Terms


def _terminal_loops(span: int) -> list[_Loop]:
    """Table 1. A result is half its sum, so voltages enter doubled."""

    def current(sign: int, factor: _Factor, channel: int) -> _Terms:
        load = _Term(-sign, factor, channel, 1 + span, optional=True)
        return [_Term(sign, factor, channel, 1), load]

    def pole(own: int, voltage: int) -> _Loop:
        def parts(k: _Factor) -> tuple[tuple[_Factor, int], ...]:
            return (_Factor.ONE, own), (k, _IP), (k, _IN)

        return _Loop(
            [_Term(1, *part, 0) for part in parts(_Factor.K_L)],
            [term for part in parts(_Factor.K_R) for term in current(1, *part)],
            [_Term(1, _Factor.TWO, voltage, 1)],
        )

    mode_1 = _Loop(
        [_Term(1, _Factor.HALF, _IP, 0), _Term(-1, _Factor.HALF, _IN, 0)],
        current(1, _Factor.HALF, _IP) + current(-1, _Factor.HALF, _IN),
        [_Term(1, _Factor.ONE, _UP, 1), _Term(-1, _Factor.ONE, _UN, 1)],
    )
    return [pole(_IP, _UP), pole(_IN, _UN), mode_1]


def _remote_end_loops(span: int) -> list[_Loop]:
    source = [_Term(1, _Factor.SOURCE, _CONSTANT, 0, optional) for optional in (False, True)]

    def loop(to_current: _Factor, to_voltage: _Factor) -> _Loop:
        return _Loop(
            _smoothed(-1, to_current, 0, span),
            _smoothed(-1, to_current, 1, span),
            _smoothed(1, to_voltage, 1, span) + source,
        )

    earth = loop(_Factor.TWICE_ADMITTANCE, _Factor.FOUR)
    return [earth, earth, loop(_Factor.ADMITTANCE, _Factor.TWO)]


class _Plan:
    """The schedule of one form: a term a clock, in the order in which the results are needed."""

    def __init__(self, loops: list[_Loop], timing: FrameTiming) -> None:
        self.schedule, self._clock, self._pitch = Schedule(), 0, timing.pitch
        at, span = self.schedule.at, timing.span
        at(self._add_up(_recovery(timing)), recovery=True)
        at(self._add_up(_smoothed(1, _Factor.TWO, 1, span)) + 1, wave=True)
        for number, loop in enumerate(loops):
            flux_ready = self._add_up(loop.flux)
            at(flux_ready, flux=True)
            slope_ready = flux_ready + RoundedDifference.latency
            at(slope_ready, slope=True)
            columns = (self._add_up(loop.current), slope_ready, self._add_up(loop.voltage))
            for column, ready in enumerate(columns):
                at(ready, gated=True)
                at(ready + 1, equation=True, loop=number, column=column)
        self.equations_done = self.schedule.last
        at(self.equations_done, done=True)
        for sign in (1, -1):
            terms = _change(1, _Factor.ONE, _B1, 1, span) + _change(sign, _Factor.TWO, _B0, 1, span)
            at(self._add_up(terms) + 1, pole_wave=True)
        at(self.schedule.last, finished=True)

    def _add_up(self, terms: _Terms) -> int:
        """Plan a sum, and give the clock in which the total holds it.

        Taking away from a number is adding to its complement. So the negative terms go first, into
        an inverted total, and the adder never has to subtract.
        """
        at, starts, sign = self.schedule.at, _TERM.starts, 1
        for number, term in enumerate(sorted(terms, key=lambda term: term.sign)):
            at(self._clock + starts["read"], channel=term.channel, age=term.age * self._pitch)
            at(self._clock + starts["choose"], factor=term.factor, optional=term.optional)
            at(self._clock + starts["add"], keep=number > 0, invert=term.sign != sign)
            self._clock, sign = self._clock + 1, term.sign
        return self._clock - 1 + _TERM.latency


class Loops(wiring.Component):
    """Equal to `golden.protection.distance.loops.GoldenLoops`.

    Ports:
        store: In. Takes `frame` as the newest of `channel`.
        start: In. High for one clock once all are stored. Store nothing for `busy_clocks`.
        remote_end: In. Chooses that form's equations, and not the terminal's.
        omit: In. Leaves out the pre-fault load's terms, or with `remote_end` half the source.
        blank: In. Makes the equations zero.
        filled: Out. Every frame of an equation exists. Until then `value` is zero.
        value: Out. Each result in turn, with one of the next three strobes.
        wave: Out. `value` is the change of the incoming wave. It comes first.
        recovers: Out. That wave is on its way back. Ready before `wave`, and held.
        equation: Out. `value` is `column` 0, 1 or 2 (i, di/dt or u) of `loop`.
        pole_wave: Out. `value` is the wave of pole P, and then of pole N. They come last.
        done: Out. High with the last `equation`, at most `latency` clocks after `start`.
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
    recovers: Signal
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
        plans = [_Plan(loops, timing) for loops in forms]
        self._schedules = [plan.schedule for plan in plans]
        self.latency = START_CLOCKS + max(plan.equations_done for plan in plans)
        self.busy_clocks = START_CLOCKS + max(schedule.last for schedule in self._schedules)
        loop = config.format("distance.loop")
        # The loops take turns, so a loop's own earlier frames are that many times as far back.
        span = DERIVATIVE_FRAMES * timing.pitch * len(forms[0])
        self._derivative = RoundedDifference({"flux": (flux_format(loop), loop)}, span, fixed=True)
        super().__init__(
            {
                **dict.fromkeys(("store", "start", "remote_end", "omit", "blank"), In(1)),
                "channel": In(range(len(CHANNELS))),
                "frame": In(shape_of(config.format("distance.frame"))),
                **dict.fromkeys(("filled", "wave", "pole_wave", "equation", "done"), Out(1)),
                "recovers": Out(1),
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
        total = Signal(signed(len(product) - 1 + _MOST_TERMS.bit_length()), reset_less=True)
        waivers.bounded(total, f"no result in the schedule has more than {_MOST_TERMS} terms")
        so_far = Mux(control.keep, total, 0) ^ control.invert.replicate(len(total)).as_signed()
        m.d.sync += total.eq(so_far + product)
        with m.If(control.recovery):
            m.d.sync += self.recovers.eq(~is_negative(total))

        formats = self._config.format
        bits = sum(formats(f"distance.{n}").fraction_bits for n in ("frame", "coefficient"))
        loop = formats("distance.loop")
        m.submodules.derivative = derivative = self._derivative
        m.d.comb += [
            derivative.valid.eq(control.flux),
            derivative.value.flux.eq(quantise(total, bits - SLOPE_SHIFT, flux_format(loop))),
        ]
        rounded = quantise(total, bits + CURRENT_SHIFT, loop)
        value = Mux(control.slope, derivative.change.flux, rounded)
        m.d.sync += self.value.eq(Mux(self.filled & ~(control.gated & self.blank), value, 0))
        return m

    def _recall(self, m: Module, control: Any) -> Signal:
        """The frame that the schedule names, two clocks later."""
        newest = Signal(range(self._timing.oldest + 1))
        waivers.wraps(newest, "an address in a ring buffer")
        with m.If(self.start & (newest == self._timing.oldest)):
            m.d.sync += self.filled.eq(1)
        with m.If(control.finished):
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
