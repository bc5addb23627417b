"""Direction, persistence and poles of the first wave of a disturbance."""

from amaranth.hdl import Cat, Module, Signal, Value

from ..golden.fixed import Format
from ..golden.selector import BLOCK, EARTH_SHIFT, POLE_TO_POLE_SHIFT, decay_shifts
from .fixed import limit
from .stage import Stage
from .timers import drop_off

__all__ = ["Selector"]


class Selector(Stage):
    """Steps 0 and 1 weigh the fronts, 2 changes state, 3 moves the envelope, 4 and 5 judge.

    The fall and the 0-mode sum saturate.
    """

    block = BLOCK
    latency = 6

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.steps(m)
        age = Signal.like(self.settings.window)
        self._follow(m, steps, age)
        self._judge(m, steps, age)
        return m

    def _weigh(self, m: Module, steps: list[Value]) -> tuple[Signal, Signal]:
        """Whether the incoming front passes the start level, and whether the wave is reverse."""
        i, start = self.i, self.settings.start
        incoming, outgoing = Signal(len(i.front_b1)), Signal(len(i.front_f1))
        started, reverse = Signal(), Signal()
        with m.If(steps[0]):
            m.d.sync += [incoming.eq(abs(i.front_b1)), outgoing.eq(abs(i.front_f1))]
        with m.If(steps[1]):
            m.d.sync += [
                started.eq(incoming > start),
                reverse.eq((outgoing > start.shift_left(1)) & (outgoing > incoming.shift_left(1))),
            ]
        return started, reverse

    def _follow(self, m: Module, steps: list[Value], age: Signal) -> None:
        i, o, settings = self.i, self.o, self.settings
        started, reverse = self._weigh(m, steps)
        disturbed = started | reverse | i.clipped
        unsettled = drop_off(m, steps[2], disturbed, settings.hold)
        was_locked = Signal()
        sums = Format(len(o.selector_fall), 0)
        envelope = o.selector_envelope
        coarse, fine = (envelope[:-1].shift_right(each) for each in decay_shifts(self.config))
        decay = coarse + fine

        with m.If(steps[2]):
            m.d.sync += was_locked.eq(o.selector_locked)
            with m.If(o.selector_window & (age == settings.window)):
                m.d.sync += [o.selector_window.eq(0), o.selector_locked.eq(1)]
            with m.Elif(o.selector_window):
                m.d.sync += [
                    age.eq(age + 1),
                    envelope.eq(envelope - decay),
                    o.selector_fall.eq(limit(o.selector_fall - i.step_b1, sums)),
                    o.selector_earth.eq(limit(o.selector_earth + i.step_b0, sums)),
                ]
            with m.Elif(~o.selector_locked & disturbed):
                with m.If(reverse | i.clipped | ~i.front_b1[-1]):
                    m.d.sync += [o.selector_locked.eq(1), o.selector_reverse.eq(reverse)]
                with m.Else():
                    m.d.sync += [
                        o.selector_window.eq(1),
                        age.eq(0),
                        o.selector_fall.eq(limit(-i.front_b1, sums)),
                        o.selector_earth.eq(i.front_b0),
                    ]
        with m.If(steps[3] & was_locked & ~unsettled):
            cleared = (o.selector_locked, o.selector_reverse, o.selector_fall, o.selector_earth)
            m.d.sync += [each.eq(0) for each in (*cleared, envelope)]

    def _judge(self, m: Module, steps: list[Value], age: Signal) -> None:
        i, o, settings = self.i, self.o, self.settings
        fall, earth, envelope = o.selector_fall, o.selector_earth, o.selector_envelope
        pushes = Signal.like(settings.confirm)
        lasted, waited, earth_p, earth_n, to_earth, clear = (Signal() for _ in range(6))

        with m.If(steps[3] & o.selector_window):
            m.d.sync += waited.eq(waited | (age == settings.pole_wait))
            with m.If(fall >= envelope):
                m.d.sync += envelope.eq(fall)
                with m.If((fall > settings.start) & ~i.clipped):
                    m.d.sync += [
                        pushes.eq(pushes + 1),
                        lasted.eq(lasted | (pushes == settings.confirm)),
                    ]
        with m.If(steps[4]):
            size = envelope[:-1]
            bound = size.shift_right(EARTH_SHIFT) + settings.earth_floor
            # Inverting leaves a negative sum one short of its magnitude; the low bit makes it up.
            magnitude = Cat(earth[-1], earth[:-1] ^ earth[-1].replicate(len(earth) - 1))
            m.d.sync += [
                to_earth.eq(magnitude > bound.shift_left(1)),
                clear.eq(size.shift_right(POLE_TO_POLE_SHIFT) > settings.earth_floor),
            ]

        undecided = ~o.selector_p & ~o.selector_n
        newly = to_earth & ~earth_p & ~earth_n
        pole_p, pole_n = earth_p | (newly & earth[-1]), earth_n | (newly & ~earth[-1])
        both = ~pole_p & ~pole_n & waited & clear
        with m.If(steps[5]):
            with m.If(~o.selector_window & ~o.selector_locked):
                state = (pushes, lasted, waited, earth_p, earth_n, o.selector_p, o.selector_n)
                m.d.sync += [each.eq(0) for each in state]
            with m.Elif(o.selector_window & undecided & ~i.clipped):
                m.d.sync += [
                    earth_p.eq(pole_p),
                    earth_n.eq(pole_n),
                    o.selector_p.eq(lasted & (pole_p | both)),
                    o.selector_n.eq(lasted & (pole_n | both)),
                ]
