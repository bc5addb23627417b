"""The forward-wave integral."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import enum

from ...golden.protection.forward_wave import BLOCK, DIRECTION_S, HOLD_S, INTEGRAL_S
from ..dsp import waivers
from ..dsp.compare import below_minus
from ..dsp.fixed import shape_of
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage


class Phase(enum.Enum, shape=3):
    """One bit each, so that a shift moves to the next, and from the last to `IDLE`."""

    IDLE = 0
    WAITING = 1
    INTEGRATING = 2
    HOLDING = 4


class ForwardWave(Stage):
    """Starts, waits, integrates and holds its verdict. The waves are rounded once.

    Ports:
        i: In. `du_p` and `du_n`; `f1` and `f0`; `front_b1` and `front_f1`; `clipped`; the
            selector's first front and poles.
        o: Out. `forward_wave_p` and `forward_wave_n`, and the published `forward_wave_rule_*`;
            `forward_wave_started`; the exact `forward_wave_integral_*`.
        settings: In. The levels `start`, `earth` and `pole_to_pole`; `wait`, in samples;
            `supervised`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(try_start=1, advance=1, integrate=1, compare=1, decide=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, settings, steps = self.i, self.o, self.settings, self.steps(m)
        falls = Signal(2, reset_less=True)
        m.d.sync += falls.eq(Cat(below_minus(i.du_p, settings.start), i.du_n > settings.start))
        starts = falls.any() & (i.selector_first | ~settings.supervised)

        phase = Signal(Phase)
        waiting, integrating, holding = Value.cast(phase)
        first, early, ends = Signal(), Signal(), Signal()
        self._count(m, steps["advance"], Value.cast(phase), starts, first, early, ends)
        m.d.comb += o.forward_wave_started.eq(waiting | integrating | holding)

        fell = Signal(2)
        with m.If(steps["integrate"] & early):
            m.d.sync += fell.eq(Mux(first, 0, fell) | falls)
        backward, forward = (
            self._steepest(m, front, steps["integrate"] & first, steps["compare"] & early)
            for front in (i.front_b1, i.front_f1)
        )

        shape = shape_of(self.config.format("forward_wave.wave"))
        f1, f0 = Signal(shape, reset_less=True), Signal(shape, reset_less=True)
        areas = [Signal.like(f1 + f0, reset_less=True) for _ in range(2)]
        m.d.sync += [
            f1.eq(self.quantise("forward_wave.wave", i.f1, self.fraction_bits("wave"))),
            f0.eq(self.quantise("forward_wave.wave", i.f0, self.fraction_bits("wave"))),
            areas[0].eq(f1 + f0),
            areas[1].eq(f1 - f0),
        ]
        integrals = (o.forward_wave_integral_p, o.forward_wave_integral_n)
        for integral, area in zip(integrals, areas, strict=True):
            with m.If(steps["integrate"] & first):
                m.d.sync += integral.eq(0)
            with m.Elif(steps["integrate"] & integrating):
                waivers.running_sum(
                    integral, self.config.samples(INTEGRAL_S), "cleared at each start"
                )
                m.d.sync += integral.eq(integral + area)

        clipped = Signal()
        with m.If(steps["integrate"]):
            m.d.sync += clipped.eq(integrating & (clipped | i.clipped))

        selected = Cat(i.selector_p, i.selector_n)
        faulted = Mux(settings.supervised, selected, fell)
        limit = Signal.like(settings.earth, reset_less=True)
        low, from_line = Signal(2, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            limit.eq(Mux(faulted.all(), settings.pole_to_pole, settings.earth)),
            low.eq(Cat(integral < limit for integral in integrals)),
            from_line.eq(backward < forward),
        ]
        rule = Mux(from_line, fell & low, 0)
        confirmed = (low | ~selected).all() & ~clipped
        operate = Mux(settings.supervised, Mux(confirmed, selected, 0), rule)
        verdict = Cat(
            o.forward_wave_rule_p, o.forward_wave_rule_n, o.forward_wave_p, o.forward_wave_n
        )
        with m.If(steps["decide"] & integrating & ends):
            m.d.sync += verdict.eq(Cat(rule[:2], operate[:2]))
        with m.Elif(steps["decide"] & ~holding):
            m.d.sync += verdict.eq(0)
        return m

    def _count(
        self,
        m: Module,
        step: Value,
        phase: Value,
        starts: Value,
        first: Signal,
        early: Signal,
        ends: Signal,
    ) -> None:
        """Walk the one-hot `phase`. A sample is `early` while the direction is being found."""
        samples, wait = self.config.samples, self.settings.wait
        count = Signal(max(len(wait), samples(HOLD_S).bit_length()))
        waivers.bounded(count, "restarts at the end of each phase; it holds the longest")
        lengths = (wait, samples(INTEGRAL_S), samples(HOLD_S))
        m.d.sync += ends.eq(Cat(phase[n] & (count == each) for n, each in enumerate(lengths)).any())
        free = ~phase.any() | phase[-1] & ends
        with m.If(step):
            m.d.sync += [first.eq(free & starts), count.eq(Mux(free | ends, 1, count + 1))]
            with m.If(free):
                m.d.sync += [phase.eq(starts), early.eq(starts)]
            with m.Elif(ends):
                waivers.wraps(phase, "a shift register: the oldest bit leaves")
                m.d.sync += phase.eq(phase << 1)
                m.d.sync += early.eq(0)
            with m.Elif(count == samples(DIRECTION_S)):
                m.d.sync += early.eq(0)

    @staticmethod
    def _steepest(m: Module, front: Signal, clear: Value, take: Value) -> Signal:
        """The least of zero and the values of `front` taken since `clear`."""
        least = Signal.like(front)
        with m.If(clear):
            m.d.sync += least.eq(0)
        with m.Elif(take & (front < least)):
            m.d.sync += least.eq(front)
        return least
