"""The pilot element: the transform's details are judged one by one as they come."""

from enum import IntEnum

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from ....golden.protection.pilot.element import (
    BLOCK,
    EARTH_SHIFT,
    FIRM_SHIFT,
    HOLD_SHIFT,
    LOST,
    OUTGOING_SHIFT,
)
from ....golden.protection.pilot.logic import State, Verdict
from ....golden.protection.pilot.settings import MEMORY_S, pace
from ...dsp import waivers
from ...dsp.compare import is_negative
from ...dsp.pipeline import Pipeline, Steps
from ...framework.stage import Stage
from ...frontend.wavelet import Wavelet, magnitude

# What each detail goes through, from the transform's `valid`. The state moves once it is done.
_DETAIL = Pipeline(subtract=1, rectify=1, compare=1)


class _Channel(IntEnum):
    """The waves, in the order in which the transform takes them."""

    INCOMING = 0
    OUTGOING = 1
    EARTH = 2


class Pilot(Stage):
    """Works on one step in the background, and publishes it when the next step begins.

    The far end's verdict acts within the `latency`.

    Ports:
        i: In. The waves `b1`, `f1` and `b0`; `i1`, `adc_ip` and `adc_in`, to tell a clipped
            current; the two `supervision_*_lost` and `wires_lost`; `remote_verdict` and
            `remote_alive`, from the far end.
        o: Out. `pilot_p` and `pilot_n`; `pilot_verdict`, `pilot_ready` and `pilot_station`, for the
            far end; `pilot_started` and `pilot_alarm`; details to look at: `wavelet_*`,
            `pilot_incoming`, `pilot_outgoing` and `pilot_earth`.
        settings: In. Those of `golden.protection.pilot.settings`.

    Latency: the steps of `pipeline`. Throughput: a group of samples for each run of the transform
    and of `_DETAIL`.
    """

    block = BLOCK
    pipeline = Pipeline(gather=1, publish=1, supervise=1, agree=1)
    latency = pipeline.latency

    @property
    def min_clocks_per_sample(self) -> int:
        own = pace(self.config)
        work = Wavelet.clocks(len(_Channel), own.levels) + _DETAIL.latency + 1
        return max(self.latency + 1, -(-work // own.group))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps, config = self.i, self.o, self.steps(m), self.config
        m.submodules.wavelet = wavelet = Wavelet(
            len(_Channel),
            pace(config).levels,
            config.format("pilot.approximation"),
            config.format("pilot.detail"),
        )
        begins = self._feed(m, wavelet, steps)
        filled = Signal()
        state, verdict = self._judge(m, wavelet, filled, self._pinned(m, steps["gather"], begins))
        self._tap_details(m, wavelet, begins, filled)

        ready, published = Signal(), Signal.like(o.pilot_verdict)
        with m.If(begins):
            m.d.sync += [
                filled.eq(wavelet.filled),
                ready.eq(filled),
                o.pilot_started.eq(state != State.WATCHING),
                published.eq(Mux(state == State.DECIDED, verdict, 0)),
            ]
        healthy = ~Cat(getattr(i, name) for name in LOST).any()
        with m.If(steps["supervise"]):
            m.d.sync += [
                o.pilot_ready.eq(ready & healthy),
                o.pilot_verdict.eq(Mux(healthy, published, 0)),
                o.pilot_alarm.eq(~i.remote_alive),
            ]
        agreed, either = o.pilot_verdict & i.remote_verdict, o.pilot_verdict | i.remote_verdict
        internal = (
            i.remote_alive
            & (agreed & int(Verdict.FALLING | Verdict.RISING)).any()
            & (either & int(Verdict.LASTING)).any()
        )
        # The paper exchanges only the polarity, and each end names its own poles.
        named = Mux(self.settings.published, o.pilot_verdict, agreed)
        with m.If(steps["agree"]):
            m.d.sync += [
                o.pilot_p.eq(internal & (named & int(Verdict.P)).any()),
                o.pilot_n.eq(internal & (named & int(Verdict.N)).any()),
            ]
        m.d.comb += o.pilot_station.eq(self.settings.station)
        return m

    def _feed(self, m: Module, wavelet: Wavelet, steps: Steps) -> Value:
        """Hand the transform each group's means, and return the strobe that begins a step."""
        group = pace(self.config).group
        sums, begins = [self.i.b1, self.i.f1, self.i.b0], steps["publish"]
        if group > 1:
            count = Signal(range(group))
            waivers.wraps(count, "counts the samples of a step, a power of two")
            waves, sums = sums, [Signal(signed(len(x) + len(count))) for x in sums]
            waivers.running_sum(Cat(sums), group, "the samples of a step")
            with m.If(steps["gather"]):
                m.d.sync += count.eq(count + 1)
                for total, wave in zip(sums, waves, strict=True):
                    m.d.sync += total.eq(Mux(count == 0, 0, total) + wave)
            begins = steps["publish"] & (count == 0)
        judged = Mux(self.settings.published, (sums[0] - sums[1]).shift_left(1), sums[0])
        bits = self.fraction_bits("wave") + group.bit_length() - 1
        for value, total in zip(wavelet.values, (judged, *sums[1:]), strict=True):
            m.d.comb += value.eq(self.quantise("pilot.approximation", total, bits))
        m.d.comb += wavelet.start.eq(begins)
        return begins

    def _pinned(self, m: Module, sample: Value, begins: Value) -> Signal:
        """Whether a sample of this step had current out of the line at the end of its range."""
        i, adc = self.i, self.config.format("adc").word
        at_rail = i.adc_ip.matches(adc.low, adc.high) | i.adc_in.matches(adc.low, adc.high)
        gathered, pinned = Signal(), Signal()
        with m.If(sample & at_rail & is_negative(i.i1)):
            m.d.sync += gathered.eq(1)
        with m.If(begins):
            m.d.sync += [pinned.eq(gathered), gathered.eq(0)]
        return pinned

    def _marks(self, m: Module, wavelet: Wavelet, channel: int, level: Value | int) -> Steps:
        """Strobes that follow one detail down the pipeline."""
        mark = wavelet.valid & (wavelet.channel == channel) & (wavelet.level == level)
        return _DETAIL.steps(m, mark)

    def _watched(self, m: Module, wavelet: Wavelet) -> list[Steps]:
        """The marks of the three details that are judged."""
        scale = self.settings.scale
        earth_scale = Mux(self.settings.published, scale, pace(self.config).levels)
        return [self._marks(m, wavelet, *each) for each in enumerate((scale, scale, earth_scale))]

    def _judge(
        self, m: Module, wavelet: Wavelet, filled: Signal, pinned: Signal
    ) -> tuple[Signal, Value]:
        """The state, and the verdict that the window's evidence gives."""
        settings, published = self.settings, self.settings.published
        incoming_steps, outgoing_steps, earth_steps = self._watched(m, wavelet)
        gradient_steps = self._marks(m, wavelet, _Channel.INCOMING, 1)

        # Kept inverted, the magnitude meets each limit in a bare carry chain: in n bits, ~x is
        # 2**n - 1 - x, so ~x + limit carries exactly when x < limit.
        inverted = Signal(len(wavelet.detail) - 1, reset_less=True)
        negative = Signal(reset_less=True)
        m.d.sync += [
            inverted.eq(~magnitude(wavelet.detail)),
            negative.eq(is_negative(wavelet.detail)),
        ]

        def reaches(limit: Value, shift: int = 0) -> Value:
            """`magnitude >> shift >= limit`."""
            width = max(len(inverted) - shift, len(limit))
            padded = Cat(inverted[shift:], Const(-1, width))[:width]
            return ~(padded + limit)[width]

        active = Signal()
        either_wave = incoming_steps["compare"] | outgoing_steps["compare"]
        starters = Mux(published, gradient_steps["compare"], either_wave)
        names_a_pole = reaches(settings.earth)
        earth_starts = earth_steps["compare"] & names_a_pole & ~published
        with m.If(filled & ((starters & reaches(settings.start)) | earth_starts)):
            m.d.sync += active.eq(1)
        last_steps = self._marks(m, wavelet, _Channel.EARTH, pace(self.config).levels)
        state, rising, holding, half_held = self._sequence(m, last_steps.done, active)

        maximum, base = Signal.like(inverted), Signal(wavelet.now.shape(), reset_less=True)
        fall = Signal(signed(len(base) + 1), reset_less=True)
        with m.If(incoming_steps["subtract"]):
            m.d.sync += fall.eq(base - wavelet.now)
        bits = self.fraction_bits
        finer = bits("pilot.detail") - bits("pilot.approximation")
        firm, loose = (maximum.shift_right(finer + each) for each in (FIRM_SHIFT, HOLD_SHIFT))
        down = (fall >= Mux(settings.firm, firm, loose)) | (settings.firm & rising)

        front, falling, vetoed, recovered, both, earthed, earth_falling = (
            Signal() for _ in range(7)
        )
        recovered_soon = Signal()
        with m.If(state == State.WATCHING):
            m.d.sync += maximum.eq(settings.front)
            m.d.sync += Cat(front, vetoed, recovered, recovered_soon, both, earthed).eq(0)
            with m.If(incoming_steps["subtract"]):
                m.d.sync += base.eq(wavelet.before)
        with m.Elif(state == State.MEASURING):
            with m.If(incoming_steps["compare"] & reaches(maximum)):
                m.d.sync += [maximum.eq(~inverted), front.eq(1)]
                with m.If(~front):
                    m.d.sync += [falling.eq(negative), vetoed.eq(vetoed | ~negative | ~rising)]
            with m.If(incoming_steps["compare"] & reaches(settings.both)):
                m.d.sync += both.eq(1)
            with m.If(incoming_steps.done & front & holding & ~down):
                m.d.sync += [recovered.eq(1), recovered_soon.eq(recovered_soon | ~half_held)]
            with m.If(outgoing_steps["compare"] & (reaches(maximum, OUTGOING_SHIFT) | pinned)):
                m.d.sync += vetoed.eq(1)
            clear = names_a_pole & (published | reaches(maximum[EARTH_SHIFT:]))
            with m.If(earth_steps["compare"] & clear & ~earthed):
                m.d.sync += [earthed.eq(1), earth_falling.eq(negative)]

        two_poles = both | published
        verdict = Cat(
            falling,
            ~falling,
            ~Mux(settings.firm & ~earthed, recovered_soon, recovered) & settings.vouches,
            Mux(earthed, earth_falling, two_poles),
            Mux(earthed, ~earth_falling, two_poles),
        )
        return state, Mux(front & (published | ~vetoed), verdict, 0)

    def _sequence(self, m: Module, ends: Value, active: Signal) -> tuple[Signal, ...]:
        """The state; whether this step is within the rise and the hold, and past half of it."""
        settings, memory = self.settings, pace(self.config).steps(MEMORY_S)
        state, was_active = Signal(State), Signal()
        waivers.wraps(state, "the last of four states leads to the first")
        age = Signal(range(memory + 1), init=1)
        waivers.bounded(age, "restarts with each state, of which none outlasts the memory time")
        rising, holding, half_held = Signal(), Signal(), Signal()
        early_age = age[: len(settings.window)]
        with m.If(ends):
            m.d.sync += [active.eq(0), was_active.eq(active), age.eq(age + 1)]
            with m.If(early_age == settings.rise):
                m.d.sync += rising.eq(0)
            with m.If(early_age == settings.hold):
                m.d.sync += holding.eq(0)
            with m.If(early_age == settings.hold[1:]):
                m.d.sync += half_held.eq(1)
            moves, restarts = Signal(), Signal()
            with m.Switch(state):
                with m.Case(State.WATCHING):
                    m.d.comb += [moves.eq(active & was_active), restarts.eq(1)]
                    m.d.sync += [rising.eq(settings.rise != 0), holding.eq(settings.hold != 0)]
                    m.d.sync += half_held.eq(settings.hold[1:] == 0)
                with m.Case(State.MEASURING):
                    m.d.comb += moves.eq(early_age == settings.window)
                with m.Case(State.DECIDED):
                    m.d.comb += moves.eq(age == memory)
                with m.Case(State.WAITING):
                    m.d.comb += [moves.eq((age == memory) & ~active), restarts.eq(active)]
            with m.If(moves):
                m.d.sync += state.eq(state + 1)
            with m.If(moves | restarts):
                m.d.sync += age.eq(1)
        return state, rising, holding, half_held

    def _tap_details(self, m: Module, wavelet: Wavelet, begins: Value, filled: Signal) -> None:
        """Nothing in the relay reads these, so synthesis keeps only those that a design uses."""
        names = ["pilot_incoming", "pilot_outgoing", "pilot_earth"]
        marks = dict(zip(names, self._watched(m, wavelet), strict=True))
        for level in range(1, pace(self.config).levels + 1):
            marks[f"wavelet_{level}"] = self._marks(m, wavelet, _Channel.INCOMING, level)
        for name, steps in marks.items():
            latest = Signal.like(wavelet.detail)
            with m.If(steps["rectify"] & filled):
                m.d.sync += latest.eq(wavelet.detail)
            with m.If(begins):
                m.d.sync += getattr(self.o, name).eq(latest)
