"""The sums that follow a first wave, and what they prove."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ....golden.dsp.fixed import Format
from ....golden.protection.selector import rules
from ...dsp import waivers
from ...dsp.adder import add_or_subtract
from ...dsp.compare import below_minus, is_negative
from ...dsp.fixed import limit
from ...dsp.pipeline import Steps
from ...framework.stage import Stage

_NOT_NEGATIVE = "the envelope and the size start at zero and follow peaks, so are never negative"


class Sums:
    """`fall`, `earth` and `size` over a period, which is a window or as long as one.

    They saturate. Between windows they measure how the line drifts, which saves a second set.
    `age` counts the period's samples from 0, and `last` marks its end until the next sample.
    `sag` is how far the fall lies below its largest.
    """

    def __init__(self, m: Module, stage: Stage, steps: Steps, opening: Value) -> None:
        i, o, settings = stage.i, stage.o, stage.settings
        self.fall, self.earth, self.size = (Signal.like(o.selector_fall) for _ in range(3))
        self.age, self.last, opened = Signal.like(settings.window), Signal(init=1), Signal()
        waivers.bounded(self.age, "the period ends when it reaches its setting")
        with m.If(steps["advance"]):
            m.d.sync += [opened.eq(opening), self.age.eq(self.age + 1)]
            with m.If(opening | self.last):
                m.d.sync += [each.eq(0) for each in (self.fall, self.earth, self.size, self.age)]
        word = Format(len(self.fall), 0)
        with m.If(steps["add"]):
            # A new wave starts its sums from zero, with the front as its first step.
            m.d.sync += [
                self.fall.eq(limit(self.fall - Mux(opened, i.front_b1, i.step_b1), word)),
                self.earth.eq(limit(self.earth + Mux(opened, i.front_b0, i.step_b0), word)),
                self.last.eq(self.age == settings.window),
            ]
        self.sag = self.size - self.fall
        with m.If(steps["push"] & is_negative(self.sag)):
            m.d.sync += self.size.eq(self.fall)

    def reached(self, m: Module, steps: Steps, opening: Value, age: Value | int) -> Signal:
        """Whether this window has reached `age`, from the step "push" on."""
        reached = Signal()
        with m.If(steps["advance"] & opening):
            m.d.sync += reached.eq(0)
        with m.Elif(steps["add"] & (self.age == age)):
            m.d.sync += reached.eq(1)
        return reached


class Lasting:
    """The `envelope`, and whether the wave has `lasted` and `outlasted`, in the step "decide"."""

    def __init__(
        self, m: Module, stage: Stage, steps: Steps, sums: Sums, opening: Value, forget: Value
    ) -> None:
        i, o, settings, config = stage.i, stage.o, stage.settings, stage.config
        window, long_tails, fall = o.selector_window, settings.long_tails, sums.fall
        envelope = self.envelope = Signal.like(fall)
        waivers.bounded(envelope, "it decays by a share of itself, or follows the fall")
        decay = Signal.like(envelope)
        waivers.bounded(decay, _NOT_NEGATIVE)
        slow, fast = (rules.decay_shifts(config, each) for each in (True, False))
        coarse, fine = (
            Mux(long_tails, envelope[:-1].shift_right(a), envelope[:-1].shift_right(b))
            for a, b in zip(slow, fast, strict=True)
        )
        m.d.sync += decay.eq(coarse + fine)

        self.lasted, self.outlasted, follows_down, raised = (Signal() for _ in range(4))
        arrested = o.selector_arrested
        half_pushes = Signal(len(settings.confirm) + 1)
        waivers.wraps(half_pushes, "each flag latches at its setting, before the count can wrap")
        with m.If(steps["advance"]):
            m.d.sync += envelope.eq(envelope - decay)
            with m.If(opening):
                idle = ~window & ~o.selector_locked
                m.d.sync += follows_down.eq(long_tails & (idle | (window & follows_down)))
            with m.If(forget):
                m.d.sync += [x.eq(0) for x in (envelope, half_pushes, self.lasted, self.outlasted)]
        u_p, u_n = (each[-rules.COARSE_BITS :].as_signed() for each in (i.u_p, i.u_n))
        with m.If(steps["add"]):
            for flag, low, high in ((arrested, u_p, u_n), (raised, u_n, u_p)):
                far = below_minus(low, settings.arrester) | (high >= settings.arrester)
                m.d.sync += flag.eq(far & settings.arrester.any())

        late = sums.reached(m, steps, opening, config.samples(rules.PROOF_S))
        surges = below_minus(i.step_b1, fall.shift_right(rules.surge_shift(config)))
        sagged = sums.sag > sums.size.shift_right(rules.SAG_SHIFT)
        whole = ~long_tails | (follows_down & ~surges & ~sagged)
        holds, ceiling = fall >= envelope, fall + settings.earth_floor
        too_high = follows_down & ~is_negative(fall) & (envelope > ceiling)
        with m.If(steps["push"] & window):
            with m.If(holds | too_high):
                m.d.sync += envelope.eq(Mux(holds, fall, ceiling))
            counts = ~i.clipped & ~arrested & ~(raised & sagged) & ~(long_tails & late)
            with m.If(holds & (fall > settings.start) & counts):
                m.d.sync += half_pushes.eq(half_pushes + Cat(~whole, whole))
                for flag, time in (
                    (self.lasted, settings.confirm),
                    (self.outlasted, settings.outlast),
                ):
                    with m.If((half_pushes[1:] == time) & (whole | half_pushes[0])):
                        m.d.sync += flag.eq(1)


class Shares:
    """How the sums compare with each other and the levels, in the step "decide".

    In a window: `to_earth` rules out both poles, `one_pole` names one, `clear` and `large` allow
    both, and `stray` is more 0-mode than a fault has. Between windows: `swung` and `drifted`, in
    the period so far.
    """

    def __init__(self, m: Module, stage: Stage, steps: Steps, sums: Sums) -> None:
        settings, size = stage.settings, sums.size[:-1]
        # Inverting the floor gives -floor - 1, so this is one short of |earth| - floor, and every
        # "more than" below is written "at least".
        inverse = ~Cat(settings.earth_floor, Const(0, 1)).as_signed()
        exact = add_or_subtract(inverse, sums.earth, is_negative(sums.earth))
        excess = Signal(sums.earth.shape())
        waivers.bounded(excess, "a magnitude of the sum's word, less at least one")
        with m.If(steps["push"]):
            m.d.sync += excess.eq(exact)

        self.to_earth, self.one_pole, self.stray, self.clear, self.large, self.drifted = (
            Signal() for _ in range(6)
        )
        for each in (self.to_earth, self.one_pole, self.stray, self.clear, self.drifted):
            waivers.bounded(each, _NOT_NEGATIVE)
        swing = settings.start.shift_left(rules.POLE_TO_POLE_SHIFT)
        bound = Mux(stage.o.selector_window, size.shift_right(rules.POLE_SHIFT), swing)
        with m.If(steps["compare"]):
            m.d.sync += [
                self.to_earth.eq(excess >= size.shift_right(rules.EARTH_SHIFT)),
                self.one_pole.eq(excess >= bound),
                self.stray.eq(excess.shift_right(rules.STRAY_EARTH_SHIFT) >= size),
                self.clear.eq(size.shift_right(rules.POLE_TO_POLE_SHIFT) > settings.start),
                self.large.eq(settings.two_pole.any() & (sums.fall > settings.two_pole)),
                self.drifted.eq(size.shift_right(rules.DRIFT_SHIFT) > settings.start),
            ]
        self.swung = self.clear | self.one_pole
