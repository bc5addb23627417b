"""The backward-wave element: its parts put together, and the decision."""

from amaranth.hdl import Module, Mux, Signal, Value, signed

from ....golden.framework.assembly import Assembly
from ....golden.protection.backward_wave.element import BLOCK
from ....golden.protection.backward_wave.window import FIT_SAMPLES, FRONT_SEGMENTS, Window
from ...dsp import waivers
from ...dsp.compare import below_minus, is_negative
from ...dsp.pipeline import Steps
from ...dsp.timers import drop_off
from ...framework.stage import Stage
from .fit import AmplitudeFit
from .plan import PIPELINE, TABLE, WAVE
from .sums import weigh
from .waves import measure_waves
from .window import Changes, Place, find_changes, place_sample


class BackwardWave(Stage):
    """Four weighted sums on one multiplier, and the fit on another.

    The weighted sums are exact. The fit takes one step of its search in each sample.

    Ports:
        i: In. The voltages `u1` and `u0`, and the backward waves `b1` and `b0`.
        o: Out. `backward_wave_p` and `backward_wave_n`; `backward_wave_started`; what was judged,
            in `backward_wave_amplitude`, `backward_wave_sum` and `backward_wave_score`.
        settings: In. Those of `golden.protection.backward_wave.element`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = PIPELINE
    latency = pipeline.latency

    def __init__(self, config: Assembly) -> None:
        super().__init__(config)
        self._window = Window(config)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        o, settings, steps = self.o, self.settings, self.steps(m)
        changes = find_changes(m, self, steps)
        m.d.comb += o.backward_wave_started.eq(
            drop_off(m, steps["place"], changes.start, self._window.quiet)
        )
        place = place_sample(m, self, steps, changes.start & ~o.backward_wave_started)
        wave, zero_mode = measure_waves(m, self, steps, place)

        total = Signal.like(o.backward_wave_sum, reset_less=True)
        waivers.running_sum(total, FIT_SAMPLES, "the samples of the fit")
        zero_total = Signal.like(total)
        waivers.running_sum(zero_total, FIT_SAMPLES, "the samples of the fit")
        with m.If(steps["choose"] & place.first):
            m.d.sync += [total.eq(0), zero_total.eq(0)]
        with m.Elif(steps["add"] & place.instant):
            m.d.sync += [total.eq(total + wave), zero_total.eq(zero_total + zero_mode)]
        pole_limit = Signal(signed(len(total)), reset_less=True)
        positive, negative = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            pole_limit.eq(Mux(settings.supervised, total >> 1, settings.pole_limit)),
            positive.eq(~below_minus(zero_total, pole_limit)),
            negative.eq(zero_total <= pole_limit),
        ]

        amplitude = self._fit(m, steps, place, wave, total)
        lasts, within, limit = weigh(m, self, steps, place, wave, amplitude)
        plausible, smooth = self._plausible(m, steps, place, changes, wave, positive & negative)
        large = self._passes_ceiling(m, wave, zero_mode, positive, negative)
        internal = (within & smooth) | (large & place.segment[FRONT_SEGMENTS:].any())
        present, above = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += present.eq(amplitude > settings.floor)
        with m.If(steps["judge"]):
            m.d.sync += above.eq(total > limit)

        published = place.fitted & present & above
        with m.If(steps["decide"]):
            with m.If(place.fitted):
                m.d.sync += [o.backward_wave_amplitude.eq(amplitude), o.backward_wave_sum.eq(total)]
            with m.If(~o.backward_wave_started):
                m.d.sync += [o.backward_wave_p.eq(0), o.backward_wave_n.eq(0)]
            with m.Elif(Mux(settings.supervised, lasts & plausible & internal, published)):
                m.d.sync += [o.backward_wave_p.eq(positive), o.backward_wave_n.eq(negative)]
        return m

    def _fit(self, m: Module, steps: Steps, place: Place, wave: Signal, total: Signal) -> Signal:
        formats = (self.config.format(point) for point in (WAVE, TABLE))
        m.submodules.fit = fit = AmplitudeFit(self._window.instants_s, *formats)
        m.d.comb += [
            fit.clear.eq(place.first),
            fit.store.eq(steps["add"] & place.instant),
            fit.sample.eq(wave),
            fit.negative.eq(is_negative(total)),
            fit.step.eq(steps["choose"] & place.searching),
        ]
        return fit.amplitude

    def _plausible(
        self,
        m: Module,
        steps: Steps,
        place: Place,
        changes: Changes,
        wave: Signal,
        both_poles: Value,
    ) -> tuple[Value, Value]:
        """The wave came from the line, is large and has not turned; it has had no second front."""
        segment, echoing = place.segment, place.segment[FRONT_SEGMENTS:].any()
        forward, spoilt, small, broken = (Signal() for _ in range(4))
        each_pole, steep = Signal.like(changes.db1, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            small.eq(wave <= self.settings.floor),
            each_pole.eq(Mux(both_poles, changes.db1 >> 1, changes.db1)),
            steep.eq(
                below_minus(each_pole, self.settings.collapse)
                | (each_pole > self.settings.recovery)
            ),
        ]
        with m.If(steps["choose"] & place.first):
            m.d.sync += [forward.eq(0), spoilt.eq(0), broken.eq(0)]
        with m.If(steps["multiply"]):
            with m.If(segment[: FRONT_SEGMENTS - 1].any() & changes.forward):
                m.d.sync += forward.eq(1)
            too_small = segment[2:FRONT_SEGMENTS].any() & small
            with m.If(too_small | (echoing & is_negative(wave))):
                m.d.sync += spoilt.eq(1)
            with m.If(echoing & steep):
                m.d.sync += broken.eq(1)
        return forward & ~spoilt, ~broken

    def _passes_ceiling(
        self, m: Module, wave: Value, zero_mode: Value, positive: Value, negative: Value
    ) -> Value:
        """Every named pole's own wave is above the ceiling."""
        ceiling, passed = self.settings.ceiling, self.settings.ceiling.any()
        for named, exact in ((positive, wave + zero_mode), (negative, wave - zero_mode)):
            own, above = Signal(exact.shape(), reset_less=True), Signal(reset_less=True)
            m.d.sync += [own.eq(exact), above.eq(own > ceiling)]
            passed &= above | ~named
        return passed
