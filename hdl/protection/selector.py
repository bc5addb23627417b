"""Direction, persistence and poles of the first wave of a disturbance."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ...golden.dsp.fixed import Format
from ...golden.protection.selector import (
    BLOCK,
    EARTH_BLIND_S,
    EARTH_SHIFT,
    FRONT_S,
    POLE_TO_POLE_SHIFT,
    ROUGH_SHIFT,
    WARM_UP_S,
    decay_shifts,
)
from ..dsp import waivers
from ..dsp.adder import absolute
from ..dsp.fixed import limit
from ..dsp.timers import drop_off, pick_up
from ..framework.stage import Stage


class Selector(Stage):
    """Steps 0 to 3 weigh the fronts, 4 changes state, 5 and 6 follow the wave, 7 and 8 judge.

    The fall and the 0-mode sum saturate.
    """

    block = BLOCK
    latency = 9

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, age = self.steps(m), Signal.like(self.settings.window)
        fresh = self._follow(m, steps, age)
        self._judge(m, steps, age, fresh)
        return m

    def _weigh(self, m: Module, steps: list[Value]) -> tuple[Value, Value, Value, Value]:
        """Whether the sample is disturbed, is reverse, may open a window, or breaks a lock."""
        i, settings = self.i, self.settings
        incoming, outgoing = Signal(len(i.front_b1)), Signal(len(i.front_f1))
        # The three levels take turns at two comparators.
        level = Signal.like(settings.start)
        above, outgoing_above = incoming > level, outgoing > level.shift_left(1)
        rough_now, started, reverse, strong, spent, breaks = (Signal() for _ in range(6))
        with m.If(steps[0]):
            m.d.sync += [
                incoming.eq(absolute(i.front_b1)),
                outgoing.eq(absolute(i.front_f1)),
                level.eq(settings.strong.shift_right(ROUGH_SHIFT)),
            ]
        rough = drop_off(m, steps[1], above | outgoing_above, settings.hold)
        rough_is_old = pick_up(m, steps[2], rough, self.config.samples(FRONT_S))
        with m.If(steps[1]):
            m.d.sync += [rough_now.eq(above | outgoing_above), level.eq(settings.start)]
        with m.If(steps[2]):
            m.d.sync += [
                started.eq(above),
                reverse.eq(outgoing_above & (outgoing > incoming.shift_left(1))),
                level.eq(settings.strong),
            ]
        falling = i.front_b1[-1] & ~reverse & ~i.clipped
        m.d.comb += strong.eq(above & falling & ~rough_is_old)
        with m.If(steps[3]):
            m.d.sync += [
                breaks.eq(strong & ~spent),
                spent.eq(strong | (rough_now & ~falling) | (spent & rough)),
            ]
        warm = pick_up(m, steps[0], Const(1), self.config.samples(WARM_UP_S))
        return started | reverse | i.clipped, reverse, falling & warm, breaks

    def _follow(self, m: Module, steps: list[Value], age: Signal) -> Signal:
        """The state and the sums. Gives the condition, at step 4, that forgets the last wave."""
        i, o, settings = self.i, self.o, self.settings
        disturbed, reverse, opens, breaks = self._weigh(m, steps)
        unsettled = drop_off(m, steps[3], disturbed, settings.hold)
        fall, earth, envelope = o.selector_fall, o.selector_earth, o.selector_envelope
        coarse, fine = (envelope[:-1].shift_right(each) for each in decay_shifts(self.config))
        decay = Signal.like(envelope)
        waivers.bounded(decay, "the envelope is never negative: it decays by a fraction of itself")
        m.d.sync += decay.eq(coarse + fine)

        idle = ~o.selector_window & ~o.selector_locked
        opening, fresh = Signal(), Signal()
        m.d.comb += [
            opening.eq(breaks | (idle & disturbed & opens)),
            fresh.eq(opening | (o.selector_locked & ~unsettled)),
        ]
        sums = Format(len(fall), 0)
        with m.If(steps[4]):
            with m.If(fresh):
                cleared = (o.selector_locked, o.selector_reverse, fall, earth, envelope, age)
                m.d.sync += [o.selector_window.eq(opening), *(each.eq(0) for each in cleared)]
            with m.Elif(o.selector_window & (age == settings.window)):
                m.d.sync += [o.selector_window.eq(0), o.selector_locked.eq(1)]
            with m.Elif(o.selector_window):
                waivers.bounded(age, "the window closes when it reaches its setting")
                waivers.bounded(
                    envelope, "the envelope is never negative: it decays by a fraction of itself"
                )
                m.d.sync += [age.eq(age + 1), envelope.eq(envelope - decay)]
            with m.Elif(idle & disturbed):
                m.d.sync += [o.selector_locked.eq(1), o.selector_reverse.eq(reverse)]
        with m.If(steps[5] & o.selector_window):
            # A new wave starts its sums from zero, with the front as its first step.
            first = age == 0
            m.d.sync += [
                fall.eq(limit(fall - Mux(first, i.front_b1, i.step_b1), sums)),
                earth.eq(limit(earth + Mux(first, i.front_b0, i.step_b0), sums)),
            ]
        return fresh

    def _judge(self, m: Module, steps: list[Value], age: Signal, fresh: Signal) -> None:
        i, o, settings = self.i, self.o, self.settings
        fall, earth, envelope = o.selector_fall, o.selector_earth, o.selector_envelope
        pushes = Signal.like(settings.confirm)
        waivers.wraps(pushes, "`lasted` latches at the setting, before the count can wrap")
        lasted, waited, sighted, earth_p, earth_n, to_earth, clear = (Signal() for _ in range(7))
        waivers.bounded(clear, "the envelope is never negative: it decays by a fraction of itself")
        waivers.bounded(
            to_earth, "the envelope is never negative: it decays by a fraction of itself"
        )

        with m.If(steps[6] & o.selector_window):
            m.d.sync += [
                waited.eq(waited | (age == settings.pole_wait)),
                sighted.eq(sighted | (age == self.config.samples(EARTH_BLIND_S))),
            ]
            with m.If(fall >= envelope):
                m.d.sync += envelope.eq(fall)
                with m.If((fall > settings.start) & ~i.clipped):
                    enough = pushes == settings.confirm
                    m.d.sync += [pushes.eq(pushes + 1), lasted.eq(lasted | enough)]
        with m.If(steps[7]):
            size = envelope[:-1]
            bound = size.shift_right(EARTH_SHIFT) + settings.earth_floor
            # Inverting leaves a negative sum one short of its magnitude; the low bit makes it up.
            magnitude = Cat(earth[-1], earth[:-1] ^ earth[-1].replicate(len(earth) - 1))
            m.d.sync += [
                to_earth.eq(magnitude > bound.shift_left(1)),
                clear.eq(size.shift_right(POLE_TO_POLE_SHIFT) > settings.start),
            ]

        newly = to_earth & ~earth_p & ~earth_n
        pole_p, pole_n = earth_p | (newly & earth[-1]), earth_n | (newly & ~earth[-1])
        both = ~pole_p & ~pole_n & waited & clear
        undecided = ~o.selector_p & ~o.selector_n
        with m.If(steps[8] & o.selector_window & undecided & sighted & ~i.clipped):
            m.d.sync += [
                earth_p.eq(pole_p),
                earth_n.eq(pole_n),
                o.selector_p.eq(lasted & (pole_p | both)),
                o.selector_n.eq(lasted & (pole_n | both)),
            ]
        with m.If(steps[4] & fresh):
            state = (pushes, lasted, waited, sighted, earth_p, earth_n, o.selector_p, o.selector_n)
            m.d.sync += [each.eq(0) for each in state]
