"""The backward-wave element: four weighted sums on one multiplier, and the fit on another."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from ....golden.framework.assembly import Assembly
from ....golden.protection.backward_wave.element import BLOCK, weight_names
from ....golden.protection.backward_wave.window import ECHO_SEGMENTS, FRONT_SEGMENTS, ZONES, Window
from ...dsp import waivers
from ...dsp.delay import Delay
from ...dsp.fixed import round_to, shape_of
from ...dsp.multiplier import in_turn, multiply
from ...dsp.timers import drop_off
from ...framework.stage import Stage
from .fit import AmplitudeFit

_SEGMENTS = FRONT_SEGMENTS + ECHO_SEGMENTS
_CHANGE, _WAVE, _TABLE, _LIMIT, _WEIGHT, _SCORE = (
    f"backward_wave.{name}" for name in ("change", "wave", "table", "limit", "weight", "score")
)


class _Changes(NamedTuple):
    """What the changes over the span say of this sample."""

    start: Signal
    forward: Signal
    db1: Signal


class _Place(NamedTuple):
    """Where this sample lies in the window. All are zero outside it, as are `segment`'s bits."""

    first: Signal
    segment: Signal
    instant: Signal
    searching: Signal
    fitted: Signal
    front_ends: Signal
    window_ends: Signal


class BackwardWave(Stage):
    """Clocks 0-2 find the start, 3-4 place the sample, 4-10 weigh it, and 12 decides.

    The weighted sums are exact. The fit takes one step of its search in each sample.
    """

    block = BLOCK
    latency = 13

    def __init__(self, config: Assembly) -> None:
        super().__init__(config)
        self._window = Window(config)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        o, settings, steps = self.o, self.settings, self.steps(m)
        changes = self._changes(m, steps)
        m.d.comb += o.backward_wave_started.eq(
            drop_off(m, steps[3], changes.start, self._window.quiet)
        )
        place = self._place(m, steps, changes.start & ~o.backward_wave_started)
        wave, zero_mode = self._waves(m, steps, place)

        total = Signal.like(o.backward_wave_sum, reset_less=True)
        waivers.running_sum(total, 5, "the five samples of the fit")
        zero_total = Signal.like(total)
        waivers.running_sum(zero_total, 5, "the five samples of the fit")
        with m.If(steps[4] & place.first):
            m.d.sync += [total.eq(0), zero_total.eq(0)]
        with m.Elif(steps[6] & place.instant):
            m.d.sync += [total.eq(total + wave), zero_total.eq(zero_total + zero_mode)]
        pole_limit = Signal(signed(len(total)), reset_less=True)
        positive, negative = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            pole_limit.eq(Mux(settings.supervised, total >> 1, settings.pole_limit)),
            positive.eq(~(zero_total + pole_limit)[-1]),
            negative.eq(zero_total <= pole_limit),
        ]

        amplitude = self._fit(m, steps, place, wave, total)
        lasts, within, limit = self._weigh(m, steps, place, wave, amplitude)
        plausible = lasts & self._plausible(m, steps, place, changes, wave, positive & negative)
        present, above = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += present.eq(amplitude > settings.floor)
        with m.If(steps[10]):
            m.d.sync += above.eq(total > limit)

        published = place.fitted & present & above
        with m.If(steps[12]):
            with m.If(place.fitted):
                m.d.sync += [o.backward_wave_amplitude.eq(amplitude), o.backward_wave_sum.eq(total)]
            with m.If(~o.backward_wave_started):
                m.d.sync += [o.backward_wave_p.eq(0), o.backward_wave_n.eq(0)]
            with m.Elif(Mux(settings.supervised, plausible & within, published)):
                m.d.sync += [o.backward_wave_p.eq(positive), o.backward_wave_n.eq(negative)]
        return m

    def _changes(self, m: Module, steps: list[Value]) -> _Changes:
        """Ready from clock 3."""
        bits, shape = self.fraction_bits, shape_of(self.config.format(_CHANGE))
        u1, b1 = Signal(shape, reset_less=True), Signal(shape, reset_less=True)
        m.submodules.delay = delay = Delay(2 * shape.width, self._window.span)
        du1, db1 = (Signal(signed(shape.width + 1), reset_less=True) for _ in range(2))
        z_di1 = Signal(signed(shape.width + 3), reset_less=True)
        m.d.comb += [delay.span.eq(self._window.span), delay.new.eq(Cat(u1, b1))]
        m.d.comb += delay.store.eq(steps[1])
        m.d.sync += [
            u1.eq(self.quantise(_CHANGE, self.i.u1, bits("voltage"))),
            b1.eq(self.quantise(_CHANGE, self.i.b1, bits("wave"))),
            z_di1.eq(du1 - (db1 << 1)),
        ]
        with m.If(steps[1]):
            old_u1, old_b1 = (delay.old.word_select(n, shape.width).as_signed() for n in range(2))
            m.d.sync += du1.eq(Mux(delay.filled, u1 - old_u1, 0))
            m.d.sync += db1.eq(Mux(delay.filled, b1 - old_b1, 0))

        limit = self.settings.start
        changes = _Changes(Signal(reset_less=True), Signal(reset_less=True), db1)
        wave_starts = self.settings.supervised & _beyond(db1, limit >> 1)
        m.d.sync += [
            changes.start.eq(_beyond(du1, limit) | wave_starts),
            changes.forward.eq((du1 + (limit >> 1))[-1] & (z_di1 > limit >> 1)),
        ]
        return changes

    def _place(self, m: Module, steps: list[Value], begins: Value) -> _Place:
        """`first`, `segment` and `searching` are ready from clock 4, the rest from clock 5."""
        window = self._window
        flags = {name: Signal(name=name) for name in _Place._fields}
        place = _Place(**flags | {"segment": Signal(_SEGMENTS)})
        waivers.wraps(place.segment, "a shift register: the oldest bit leaves")
        oldest = max(window.front, window.fitted + 1)
        age = Signal(range(oldest + 1), init=oldest)
        echo_age = Signal.like(self.settings.echo)
        waivers.wraps(echo_age, "restarts with each segment; it is not read between windows")
        segment_ends = Signal()
        with m.If(steps[3]):
            m.d.sync += [place.first.eq(begins), echo_age.eq(Mux(segment_ends, 1, echo_age + 1))]
            with m.If(begins):
                m.d.sync += [age.eq(0), place.segment.eq(1)]
            with m.Else():
                with m.If(age != oldest):
                    m.d.sync += age.eq(age + 1)
                with m.If(segment_ends):
                    m.d.sync += place.segment.eq(place.segment << 1)
            with m.If(age == window.instants[-1]):
                m.d.sync += place.searching.eq(1)
            with m.If(age == window.fitted - 1):
                m.d.sync += place.searching.eq(0)

        echo_ends = place.segment[FRONT_SEGMENTS:].any() & (echo_age == self.settings.echo)
        m.d.sync += [
            segment_ends.eq(
                age.matches(*(edge - 1 for edge in window.front_edges[1:])) | echo_ends
            ),
            place.instant.eq(age.matches(*window.instants)),
            place.fitted.eq(age == window.fitted),
        ]
        m.d.comb += [
            place.front_ends.eq(segment_ends & place.segment[FRONT_SEGMENTS - 1]),
            place.window_ends.eq(segment_ends & place.segment[-1]),
        ]
        return place

    def _waves(self, m: Module, steps: list[Value], place: _Place) -> tuple[Signal, Signal]:
        """The fall of the 1-mode wave, and of the 0-mode wave or voltage. Ready from clock 1."""
        block_bits, wave_bits = self._window.baseline_bits, self.fraction_bits("wave")
        position = Signal(block_bits)
        waivers.wraps(position, "counts the samples of a baseline, a power of two")
        block_ends = steps[-2] & position.all()
        with m.If(steps[-2]):
            m.d.sync += position.eq(position + 1)

        baselines = []
        for value in (self.i.b1, self.i.b0):
            running = Signal(signed(len(value) + block_bits))
            waivers.running_sum(running, 1 << block_bits, "the samples of a baseline")
            recent, baseline = (Signal.like(value, reset_less=True) for _ in range(2))
            with m.If(steps[0]):
                m.d.sync += running.eq(running + value)
            with m.If(block_ends):
                m.d.sync += [running.eq(0), recent.eq(running >> block_bits)]
                with m.If(~place.segment.any()):
                    m.d.sync += baseline.eq(recent)
            baselines.append(baseline)

        supervised = self.settings.supervised
        u0 = round_to(self.i.u0, self.fraction_bits("voltage"), self.config.format("wave"))
        level, now = Mux(supervised, baselines[1], 0), Mux(supervised, self.i.b0, u0)
        shape = shape_of(self.config.format(_WAVE))
        wave, zero_mode = Signal(shape, reset_less=True), Signal(shape, reset_less=True)
        m.d.sync += [
            wave.eq(self.quantise(_WAVE, baselines[0] - self.i.b1, wave_bits)),
            zero_mode.eq(self.quantise(_WAVE, level - now, wave_bits)),
        ]
        return wave, zero_mode

    def _fit(
        self, m: Module, steps: list[Value], place: _Place, wave: Signal, total: Signal
    ) -> Signal:
        formats = (self.config.format(point) for point in (_WAVE, _TABLE))
        m.submodules.fit = fit = AmplitudeFit(self._window.instants_s, *formats)
        m.d.comb += [
            fit.clear.eq(place.first),
            fit.store.eq(steps[6] & place.instant),
            fit.sample.eq(wave),
            fit.negative.eq(total[-1]),
            fit.step.eq(steps[4] & place.searching),
        ]
        return fit.amplitude

    def _weigh(
        self, m: Module, steps: list[Value], place: _Place, wave: Signal, amplitude: Signal
    ) -> tuple[Signal, Signal, Value]:
        """Whether the wave lasts; whether a zone ends here with it inside; equation 20's limit."""
        settings, bits, segment = self.settings, self.fraction_bits, place.segment
        minus_half = Const(-(1 << (bits(_WEIGHT) - 1)))
        columns = [[0] * (FRONT_SEGMENTS - 2) + [settings.hold, minus_half]]
        columns += [[getattr(settings, name) for name in weight_names(zone)] for zone in ZONES]
        weights = [
            _selected(segment, column, self.config.format(_WEIGHT).width) for column in columns
        ]
        weight = in_turn(m, steps[4:], [*weights, settings.sum_limit])
        product = multiply(m, in_turn(m, [steps[4], steps[8]], [wave, amplitude]), weight)

        # The four sums go round past one adder. A zone's starts at -1: a clear sign bit then
        # means "above zero".
        longest = self._window.front + ECHO_SEGMENTS * ((1 << len(settings.echo)) - 1)
        shape = signed(len(product) + longest.bit_length())
        ring = [Signal(shape, reset_less=True, name=f"sum{n}") for n in range(len(columns))]
        with m.If(steps[4] & place.first):
            m.d.sync += [each.eq(-1 if n else 0) for n, each in enumerate(ring)]
        with m.Elif(Cat(steps[6:10]).any()):
            following = [*ring[1:], ring[0] + product]
            waivers.running_sum(
                Cat(ring),
                longest,
                "the samples of the longest window; the weights are zero outside it",
            )
            m.d.sync += [each.eq(new) for each, new in zip(ring, following, strict=True)]

        lasts, within, latest = Signal(), Signal(), ring[-1]
        with m.If(steps[7]):
            m.d.sync += [lasts.eq(latest[-1]), within.eq(0)]
        judged = steps[8] & place.front_ends | (steps[9] | steps[10] & ~within) & place.window_ends
        with m.If(judged):
            score = self.quantise(_SCORE, latest, bits(_WAVE) + bits(_WEIGHT))
            m.d.sync += [within.eq(~latest[-1]), self.o.backward_wave_score.eq(score)]
        return lasts, within, product >> bits(_LIMIT)

    def _plausible(
        self,
        m: Module,
        steps: list[Value],
        place: _Place,
        changes: _Changes,
        wave: Signal,
        both_poles: Value,
    ) -> Value:
        """The wave came from the line, is large, and has neither had a second front nor turned."""
        segment, forward, spoilt, small = place.segment, Signal(), Signal(), Signal()
        each_pole, steep = Signal.like(changes.db1, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            small.eq(wave <= self.settings.floor),
            each_pole.eq(Mux(both_poles, changes.db1 >> 1, changes.db1)),
            steep.eq(
                (each_pole + self.settings.collapse)[-1] | (each_pole > self.settings.recovery)
            ),
        ]
        with m.If(steps[4] & place.first):
            m.d.sync += [forward.eq(0), spoilt.eq(0)]
        with m.If(steps[5]):
            with m.If(segment[: FRONT_SEGMENTS - 1].any() & changes.forward):
                m.d.sync += forward.eq(1)
            too_small = segment[2:FRONT_SEGMENTS].any() & small
            with m.If(too_small | segment[FRONT_SEGMENTS:].any() & (steep | wave[-1])):
                m.d.sync += spoilt.eq(1)
        return forward & ~spoilt


def _beyond(value: Value, limit: Value) -> Value:
    """|value| > limit."""
    return (value > limit) | (value + limit)[-1]


def _selected(one_hot: Signal, values: Sequence[Value | int], width: int) -> Value:
    """The signed value whose bit of `one_hot` is set, or zero."""
    chosen: Value = Const(0, width)
    for index, value in enumerate(values):
        extended = (Value.cast(value) | Const(0, signed(width)))[:width]
        chosen |= extended & one_hot[index].replicate(width)
    return chosen.as_signed()
